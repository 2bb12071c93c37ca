"""The traits of plankton groups and other resources."""

import math
from typing import NamedTuple

import numpy as np

from osmose_jax.config.common.series import stacked, step_series
from osmose_jax.config.lookup.reader import Reader, section


class Naming(NamedTuple):
    """How a version spells a resource's keys: `<prefix>.TL.<suffix>`."""

    prefix: str
    suffix: str

    def key(self, name: str) -> str:
        return f"{self.prefix}.{name}.{self.suffix}"


@section
def resource_traits(
    reader: Reader, naming: Naming, groups: tuple[int, ...]
) -> tuple[np.ndarray, ...]:
    """Return the fields of `ResourceParams` that follow its multiplier."""
    traits = reader.attempt(_sizes_and_levels, naming, groups)
    return stacked(reader, reader.map(_accessible_share, groups, naming)), *traits


@section
def _sizes_and_levels(
    reader: Reader, naming: Naming, groups: tuple[int, ...]
) -> tuple[np.ndarray, ...]:
    smallest, largest, level = (
        reader.each(naming.key(name), groups).astype(np.float32)
        for name in ("size.min", "size.max", "TL")
    )
    for position in np.flatnonzero(smallest >= largest):
        message = f"it must be above the smallest size, {smallest[position]:g}"
        reader.error(naming.key("size.max"), groups[position], message, "Correct one of the two.")
    return smallest, largest, level


@section
def _accessible_share(reader: Reader, index: int, naming: Naming) -> np.ndarray:
    def constant() -> float:
        key, logit = naming.key("accessibility2fish"), naming.key("accessibility2fish.logit")
        if not (reader.reads(logit) and reader.has(logit, index)):
            share = reader.get(key, index)
        else:
            share = math.exp(-np.logaddexp(0, -reader.get(logit, index)))
            if reader.has(key, index):
                reader.warn(key, index, "as in Java, this is not read, as its logit is set too")
        return share if share < 1 else reader.release.largest_accessible_share

    return step_series(reader, naming.key("accessibility2fish.file"), index, constant)
