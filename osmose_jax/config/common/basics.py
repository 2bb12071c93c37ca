"""What every section needs: the calendar, the species, and Java's conversion of years to steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from osmose_jax.config.lookup.reader import Reader, section

NEVER = 2**24  # an age in steps that nothing reaches; exact in float32

_YEARS, _STEPS = "simulation.time.nyear", "simulation.time.nstep"
_COUNTS = {"focal": "nspecies", "background": "nbackground", "resource": "nresource"}


@section
def steps_per_year(reader: Reader) -> int:
    return reader.get("simulation.time.ndtPerYear")


@section
def run_steps(reader: Reader) -> int:
    """Return the step before which the run ends. Overridden years beat a file's count of steps."""
    if reader.reads("simulation.onestep") and reader.get("simulation.onestep"):
        return 1
    if reader.reads(_STEPS) and reader.has(_STEPS):
        overrides = reader.configuration.overrides
        if not (reader.has(_YEARS) and _YEARS in overrides and _STEPS not in overrides):
            return reader.get(_STEPS)
    return reader.get(_YEARS) * steps_per_year(reader)


def run_years(reader: Reader) -> int:
    """Return the years that the run lasts, the last perhaps in part."""
    return -(-run_steps(reader) // steps_per_year(reader))


@section
def focal_species(reader: Reader) -> tuple[int, ...]:
    """Return the # of each focal species, in the order of the model's arrays."""
    if reader.release.has_species_types:
        return species_of_type(reader, "focal")
    return tuple(range(reader.get("simulation.nspecies")))


@section
def species_of_type(reader: Reader, kind: str) -> tuple[int, ...]:
    """Return the # of the species of one `species.type` (OSMOSE 4)."""
    key = "species.type.sp#"
    if reader.release.types_by_count and not reader.indices(key):  # the types follow one another
        counts = [reader.get(f"simulation.{count}") for count in _COUNTS.values()]
        position = list(_COUNTS).index(kind)
        return tuple(range(sum(counts[:position]), sum(counts[: position + 1])))
    members = [index for index in reader.indices(key) if reader.get(key, index) == kind]
    return tuple(index for index in members if is_enabled(reader, index))


def is_enabled(reader: Reader, index: int) -> bool:
    key = "species.is.enabled.sp#"
    return not reader.reads(key) or reader.get(key, index)


@section
def names(reader: Reader, key: str, indices: tuple[int, ...]) -> tuple[str, ...]:
    """Return names, which must differ by more than their case: they become file names."""
    found = [reader.get(key, index) for index in indices]
    seen = set()
    for index, name in zip(indices, found, strict=True):
        if name.casefold() in seen:
            reader.error(key, index, f"the name {name!r} is used twice", "Choose another.")
        seen.add(name.casefold())
    return tuple(found)


def species_names(reader: Reader) -> tuple[str, ...]:
    return names(reader, "species.name.sp#", focal_species(reader))


def java_round(values: ArrayLike) -> Any:
    """Round half up, to whole numbers that fit an age."""
    return np.clip(np.floor(np.asarray(values, float) + 0.5), -NEVER, NEVER).astype(np.int32)


def nearest_step(years: ArrayLike, per_year: int) -> Any:
    """Return Java's round(years * steps per year), whose product is in float32."""
    return java_round(np.clip(years, -NEVER, NEVER).astype(np.float32) * np.float32(per_year))


def first_step_at(years: ArrayLike, per_year: int) -> Any:
    """Return the first age a, in steps, for which Java's float32 test a / n >= years holds."""
    threshold = np.clip(years, 0, NEVER / per_year).astype(np.float32)
    age = np.ceil(threshold.astype(float) * per_year)
    reached_sooner = (age - 1).astype(np.float32) / np.float32(per_year) >= threshold
    return (age - reached_sooner).astype(np.int32)


def padded(rows: Sequence[ArrayLike], fill: float, width: int = 0) -> np.ndarray:
    """Stack rows of unequal lengths as float32, filled up to the longest or to `width`."""
    arrays = [np.atleast_1d(row) for row in rows]
    table = np.full((len(arrays), max([width, *map(len, arrays)])), fill, np.float32)
    for target, row in zip(table, arrays, strict=True):
        target[: len(row)] = row
    return table
