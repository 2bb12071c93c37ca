"""The states in checkpoints of format 1, which Orbax wrote: Zarr arrays in an OCDBT store.

They are read with TensorStore, the library under Orbax, which takes no path for a pattern.
"""

from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax.errors import InputError, Problem


def read_state(folder: Path, index: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return the fields that `index` lists with their shapes and types."""
    try:
        import tensorstore
    except ImportError:
        message = "a checkpoint of format 1 can be read only with TensorStore"
        raise InputError(Problem(message, "Run: pip install tensorstore", str(folder))) from None

    # Under a name with brackets Orbax found nothing to merge, and left it all in this subfolder.
    if not (folder / "manifest.ocdbt").exists():
        folder /= "ocdbt.process_0"
    store = {"driver": "ocdbt", "base": {"driver": "file", "path": f"{folder.as_posix()}/"}}

    def read(name: str, entry: dict[str, Any]) -> np.ndarray:
        if 0 in entry["shape"]:  # Orbax refused to store these
            return np.zeros(**entry)
        spec = {"driver": "zarr", "kvstore": store, "path": name}
        return tensorstore.open(spec, read=True).result().read().result()

    return {name: read(name, entry) for name, entry in index.items()}
