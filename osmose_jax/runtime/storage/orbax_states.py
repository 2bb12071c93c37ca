"""The folder `state` of a checkpoint: Orbax's pytree of Zarr arrays, one for each field.

Orbax writes it. TensorStore, the library under Orbax, reads it: that is quicker to import, and
also opens the OCDBT stores of format 1. Neither is imported until a checkpoint is used.
"""

import contextlib
import errno
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from osmose_jax.disk import files, links

Index: TypeAlias = dict[str, dict[str, Any]]  # the shape and dtype of each field

FILES_PER_FIELD = 4  # a folder, its metadata, its values, and a lock while they are written
BLOCK_BYTES = 4096
# TensorStore refuses a folder that ends like its own lock files, and Orbax takes "gs:" for a URL.
_MISREAD = re.compile(r"\.__lock|.[^/]:")


def write_state(folder: Path, fields: Mapping[str, np.ndarray]) -> Index:
    """Write fields such as `schools.length` to a new folder, and prove that they read back."""
    index: Index = {
        name: {"shape": list(values.shape), "dtype": values.dtype.name}
        for name, values in fields.items()
    }
    stored = {name: values for name, values in fields.items() if values.size}  # Orbax's rule
    folder.mkdir()
    _require_room(folder, sum(values.nbytes for values in stored.values()), len(stored))
    with _plain_name(folder) as plain, _system_errors():
        # Orbax replaces the event loop of the thread that calls it, so it gets one of its own.
        with ThreadPoolExecutor(1, "osmose-jax-orbax") as thread:
            thread.submit(_save, plain, _nested(stored)).result()
        for path in plain.glob("_*"):  # Orbax's own files; TensorStore has synced the arrays
            with path.open("rb+") as file:
                files.sync(file)
        for name, values in stored.items():
            found = _read_array(_files_in(plain), name)
            if found.shape != values.shape or found.tobytes() != values.tobytes():
                raise OSError(f"{name} does not read back as it was written")
    return index


def read_state(folder: Path, index: Index, is_ocdbt: bool = False) -> dict[str, np.ndarray]:
    """Return the fields that `index` lists."""
    # Under a name with brackets Orbax found nothing to merge, and left it all in this subfolder.
    if is_ocdbt and not (folder / "manifest.ocdbt").exists():
        folder /= "ocdbt.process_0"
    with _plain_name(folder) as plain, _system_errors():
        store = {"driver": "ocdbt", "base": _files_in(plain)} if is_ocdbt else _files_in(plain)
        return {
            name: np.zeros(**entry) if 0 in entry["shape"] else _read_array(store, name)
            for name, entry in index.items()
        }


def _save(folder: Path, tree: dict[str, Any]) -> None:
    """Use the handler alone: the caller makes the write atomic, and there is nothing to merge."""
    with _root_logger_kept():
        import orbax.checkpoint as ocp
        from etils import epath

        # OCDBT would take the path for a pattern. Compression gains little on random floats.
        handler = ocp.PyTreeCheckpointHandler(
            use_ocdbt=False, use_zarr3=False, use_compression=False
        )
        with contextlib.closing(handler):
            handler.save(epath.Path(folder), args=ocp.args.PyTreeSave(tree))


def _read_array(store: dict[str, Any], name: str) -> np.ndarray:
    import tensorstore

    spec = {"driver": "zarr", "kvstore": store, "path": name}
    return tensorstore.open(spec, read=True).result().read().result()


def _files_in(folder: Path) -> dict[str, Any]:
    return {"driver": "file", "path": f"{folder.as_posix()}/"}


def _nested(fields: Mapping[str, np.ndarray]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for name, values in fields.items():
        *parents, leaf = name.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = values
    return tree


def _plain_name(folder: Path) -> contextlib.AbstractContextManager[Path]:
    folder = folder.resolve()
    is_plain = links.is_plain(folder) and not _MISREAD.search(folder.as_posix())
    return contextlib.nullcontext(folder) if is_plain else links.linked(folder)


def _require_room(folder: Path, size: int, fields: int) -> None:
    """Meet a full disk here. In Orbax's threads it would print a traceback for each field."""
    entries = FILES_PER_FIELD * (fields + 1)
    size += entries * BLOCK_BYTES
    is_full = shutil.disk_usage(folder).free < size
    if hasattr(os, "statvfs") and (disk := os.statvfs(folder)).f_files:
        is_full |= disk.f_favail < entries
    if is_full:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if hasattr(os, "posix_fallocate"):  # only this meets a quota
        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
                    raise


@contextlib.contextmanager
def _system_errors() -> Iterator[None]:
    """TensorStore reports every failure as a ValueError, with the system's number in the text."""
    try:
        yield
    except ValueError as error:
        if found := re.search(r"os_error_code='(\d+)'", str(error)):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from error
        raise OSError(str(error).partition("\n")[0]) from error


@contextlib.contextmanager
def _root_logger_kept() -> Iterator[None]:
    """Orbax logs through absl, which calls `logging.basicConfig` if it finds no root handler."""
    root, handler = logging.getLogger(), logging.NullHandler()
    root.addHandler(handler)
    try:
        yield
    finally:
        root.removeHandler(handler)
