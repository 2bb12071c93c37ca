"""Which data files a job reads: those of its model, and those that its points name.

A configuration keeps every file that it, or one derived from it, has read. A job therefore works
on a copy, or the next job would see a point's file as it was before an edit.
"""

import contextlib
import copy
import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from osmose_jax import config
from osmose_jax.config.formats.files import DataFile, FileStore
from osmose_jax.errors import InputError
from osmose_jax.model import Model
from osmose_jax.runtime.sweeps.designs import Design


@dataclass(eq=False)
class _WatchedStore(FileStore):
    used: set[DataFile] = field(default_factory=set)

    def read(
        self, written: str, folders: Sequence[str], held: int | None = None
    ) -> DataFile | None:
        if (file := super().read(written, folders, held)) is not None:
            self.used.add(file)
        return file


def with_own_files(model: Model) -> Model:
    """Return the model with a store of its own, which holds just the files that it reads."""
    store = model.description.configuration.files
    watched = _WatchedStore(store.root, dict(store.files), dict(store.listings))
    if store.files:
        unread = _with_store(model, watched).description.configuration
        unread.memo = {}
        config.build(unread)
    files = {label: file for label, file in watched.files.items() if file in watched.used}
    return _with_store(model, FileStore(store.root, files, watched.listings))


def try_point(model: Model, overrides: dict[str, Any]) -> Model:
    """Return a point's model, and leave the files that it names out of the store of `model`."""
    store = model.description.configuration.files
    spare = FileStore(store.root, dict(store.files), dict(store.listings))
    return config.with_overrides(_with_store(model, spare), overrides)


def files_of_points(
    model: Model, design: Design
) -> Iterator[tuple[list[int], dict[str, DataFile]]]:
    """Yield groups of points, each with the files that it reads beyond those of the model.

    One point is built for each group. A group in which none can be built is left out.
    """
    known = model.description.configuration.files.files
    for points in _alike_in_files(design):
        for point in points:
            with contextlib.suppress(InputError):  # it will be recorded as that point's failure
                read = try_point(model, design[point]).description.configuration.files.files
                if named := {label: file for label, file in read.items() if label not in known}:
                    yield points, named
                break


def _alike_in_files(design: Design) -> list[list[int]]:
    """Points with the same words read the same files, but for a count or a rate that adds some."""
    columns = [values for _, values in design.coordinates().values()]
    words = [values for values in columns if values.dtype != float]
    groups: dict[tuple[str, ...], list[int]] = {}
    for point, row in enumerate(zip(*words, strict=True)):
        groups.setdefault(row, []).append(point)
    numbers = [each for each in columns if each.dtype == float and not np.isnan(each).all()]
    extremes = {int(pick(each)) for each in numbers for pick in (np.nanargmin, np.nanargmax)}
    return [*groups.values(), *([point] for point in sorted(extremes))]


def _with_store(model: Model, store: FileStore) -> Model:
    configuration = copy.copy(model.description.configuration)
    configuration.files, configuration.memo = store, dict(configuration.memo)
    description = dataclasses.replace(model.description, configuration=configuration)
    return dataclasses.replace(model, description=description)
