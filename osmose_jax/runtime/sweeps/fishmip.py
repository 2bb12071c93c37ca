"""FishMIP's files for each point of a sweep."""

import logging
from pathlib import Path

from osmose_jax import recording
from osmose_jax.model import Model
from osmose_jax.runtime.sweeps.data_files import try_point
from osmose_jax.runtime.sweeps.designs import Design

logger = logging.getLogger("osmose_jax")


def warn_if_unwritten(model: Model, out: Path | None, has_window: bool) -> None:
    if model.structure.outputs.fishmip and (out is None or has_window):
        logger.warning("FishMIP's files are not written; they need --out DIR, and no --window.")


def write_points(model: Model, design: Design, out: Path) -> None:
    """Write those of point N to `out/point-N/fishmip`."""
    with recording.open_results(out) as results:
        if "biomass_log10_by_step" not in results or "window" in results.attrs:
            return
        for point in results["point"].values[results["failure"].values == ""].tolist():
            own = try_point(model, design[point])
            if (outputs := own.structure.outputs).fishmip is None:
                continue
            # Where the points differ in shape, NaN fills the rest.
            rows, columns = own.description.grid.sea.shape
            extent = {"step": outputs.record_steps, "row": rows, "column": columns}
            one = results.isel({"point": point} | {dim: slice(n) for dim, n in extent.items()})
            one = one.isel(time=one["biomass"].notnull().any(["replicate", "species"]).values)
            recording.write_fishmip_files(own, out / f"point-{point}", one)
