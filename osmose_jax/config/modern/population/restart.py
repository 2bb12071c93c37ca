"""The first schools, from the restart files of Java OSMOSE."""

import dataclasses
import posixpath
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from osmose_jax.config.common.basics import nearest_step, run_steps, steps_per_year
from osmose_jax.config.common.series import as_float32, check_size
from osmose_jax.config.formats import limits
from osmose_jax.config.formats.files import DataFile
from osmose_jax.config.formats.netcdf import open_netcdf
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import TONNES_PER_GRAM, lifespans
from osmose_jax.config.modern.modules.budget import stored_variables
from osmose_jax.config.modern.movement.placing import moves_at_random
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Grid
from osmose_jax.model.modern import InitialSchools
from osmose_jax.state import NOWHERE

RESTART = "simulation.restart.file"
INITIALIZATION = "population.initialization.file"

_VARIABLES = ("species", "x", "y", "abundance", "age", "length", "weight", "trophiclevel")
_KEEP_CLOCK = "simulation.restart.clock.kept"
_WHOLE = ("species", "age", "cell")


@section
def stored_schools(reader: Reader, grid: Grid) -> InitialSchools | None:
    """Read `simulation.restart.file`, or else `population.initialization.file`, if one is set."""
    if (key := _key_in_use(reader)) is None:
        return None
    snapshots = reader.map(_snapshot, _replicate_files(reader, key), grid, key)
    steps = [step for _, step in snapshots]
    keeps_clock = key == RESTART and _keeps_clock(reader)
    if key == RESTART and not keeps_clock and set(steps) != {"-1"}:
        message = "as in Java 4.4, the run starts at step 0, whatever the step of this file"
        reader.warn(key, None, message, f"To go on from that step, set {_KEEP_CLOCK} to true.")
    step = _first_step(reader, steps) if keeps_clock else 0
    initial = initial_schools(reader, [schools for schools, _ in snapshots], step)
    ranks, has_common = _files_beside(reader, key)
    return dataclasses.replace(initial, goes_round=not (ranks and has_common))


def initial_schools(
    reader: Reader, variants: Sequence[dict[str, np.ndarray]], step: int = 0
) -> InitialSchools:
    """Pad and stack sets of schools, each a dict of the fields of `InitialSchools`."""
    width = max(1, *(len(variant["species"]) for variant in variants))
    check_size(reader, width * len(variants))
    fields: dict[str, Any] = {}
    for name in variants[0]:
        rows = np.array([np.pad(v[name], (0, width - len(v[name]))) for v in variants])
        fields[name] = rows.astype(np.int32) if name in _WHOLE else as_float32(rows)
    return InitialSchools(**fields, step=np.array(step, np.int32))


def shortage_of_files(reader: Reader, replicates: int) -> list[Problem]:
    """Return a warning if this many replicates have too few restart files for one each."""
    if (key := _key_in_use(reader)) is None:
        return []
    ranks, has_common = _files_beside(reader, key)
    if has_common or not 0 < len(ranks) < replicates:
        return []
    message = "there are fewer files than replicates, so they are used in turn"
    return [reader.problem(key, None, message, f"There are {len(ranks)} for {replicates}.")]


def _key_in_use(reader: Reader) -> str | None:
    key = reader.first_set(filter(reader.accepts, [RESTART, INITIALIZATION]))
    if key == INITIALIZATION and reader.release.biomass_method_skips_file:
        method = reader.get("population.initialization.method") or ""
        return None if method.lower() == "biomass" else key
    return key


def _keeps_clock(reader: Reader) -> bool:
    return not reader.release.restart_resets_clock or reader.get(_KEEP_CLOCK)


def _replicate_files(reader: Reader, key: str) -> list[DataFile]:
    """Replicate k has `<file>.k`, or else `<file>`. Without that, the numbered ones go round."""
    path = reader.get(key).replace("\\", "/")
    ranks, has_common = _files_beside(reader, key)
    if not ranks:
        return [_held(reader, key)]
    if has_common:  # which comes last too, for all further replicates
        count = min(max(ranks) + 1, limits.PARAMETER_FILES)
        paths = [f"{path}.{rank}" if rank in ranks else path for rank in range(count)] + [path]
    else:
        paths = [f"{path}.{rank}" for rank in range(max(ranks) + 1)]
    return [_held(reader, key, path) for path in paths]


def _held(reader: Reader, key: str, path: str | None = None) -> DataFile:
    """A later run may replace a restart file, so a checkpoint holds even a large one."""
    return reader.file(key, None, path, held=limits.NETCDF_BYTES)


def _files_beside(reader: Reader, key: str) -> tuple[set[int], bool]:
    """Return each k for which there is a `<file>.k`, and whether there is a plain `<file>`."""
    folder, name = posixpath.split(reader.get(key).replace("\\", "/"))
    beside = reader.names_in(folder or ".", key)
    matches = (re.fullmatch(re.escape(name) + r"\.(0|[1-9][0-9]{0,5})", other) for other in beside)
    ranks = {int(match[1]) for match in matches if match}
    try:
        return ranks, name in beside and bool(_held(reader, key))
    except InputError:  # an older checkpoint lists the file, and holds it only if it was used
        return ranks, False


@section
def _snapshot(
    reader: Reader, file: DataFile, grid: Grid, key: str
) -> tuple[dict[str, np.ndarray], str]:
    """Return the living schools of a file, and its `step` attribute."""
    with open_netcdf(file) as source:
        names = (*_VARIABLES, *stored_variables(reader, source))
        stored = {name: source.values(name) for name in names}
        step = str(source.attributes().get("step", ""))
    lifespan = lifespans(reader)
    _check_snapshot(file.name, stored, len(lifespan))
    species = stored["species"].astype(int)
    age = nearest_step(stored["age"], steps_per_year(reader))
    if (too_old := age >= lifespan[species]).any():
        message = "schools that are older than their lifespan are left out"
        reader.warn(key, None, message, f"{file.name} has {too_old.sum()}.")
    cell = _cells(stored["x"], stored["y"], grid)
    if key == INITIALIZATION or not _keeps_clock(reader):
        # At step 0, Java places every school that has maps afresh.
        cell = np.where(np.array(moves_at_random(reader))[species], cell, NOWHERE)
    schools = {
        "species": species,
        "age": age,
        "cell": cell,
        "abundance": stored["abundance"],
        "length": stored["length"],
        "weight": stored["weight"].astype(float) * TONNES_PER_GRAM,
        "trophic_level": stored["trophiclevel"],
        "length_spread": np.zeros(len(age)),
    }
    if "maturity" in stored:
        gonad = stored["gonadWeight"].astype(float) * TONNES_PER_GRAM
        schools["gonad"] = np.where(stored["maturity"] > 0, gonad, np.nan)
    living = ~too_old & (stored["abundance"] >= 1)
    return {name: values[living] for name, values in schools.items()}, step


def _check_snapshot(name: str, stored: dict[str, np.ndarray], species: int) -> None:
    def refuse(variable: str, message: str) -> InputError:
        return InputError(Problem(message, "Use a restart file of this model.", name, key=variable))

    for variable, values in stored.items():
        if values.ndim != 1 or values.shape != stored["species"].shape:
            raise refuse(variable, "the variable must have one value for each school")
        if not np.isfinite(values).all() or (variable not in "xy" and (values < 0).any()):
            raise refuse(variable, "the variable has values that are negative or not finite")
    if len(stored["species"]) > limits.SCHOOLS:
        raise refuse("species", f"there are more than {limits.SCHOOLS:,} schools")
    if (stored["species"] >= species).any():
        raise refuse("species", f"the file has more species than the model's {species}")
    for variable in ("length", "weight"):
        if ((stored[variable] == 0) & (stored["abundance"] >= 1)).any():
            raise refuse(variable, "it is 0 for a living school")


def _cells(x: np.ndarray, y: np.ndarray, grid: Grid) -> np.ndarray:
    """A position off the grid or on land is nowhere, and the school is placed afresh."""
    number = np.full(grid.sea.shape, NOWHERE)
    number[grid.sea] = np.arange(grid.sea.sum())
    framed = np.pad(number, 1, constant_values=NOWHERE)
    row, column = (
        np.clip(np.floor(position + 0.5), -1, size).astype(int) + 1
        for position, size in zip((y, x), grid.sea.shape, strict=True)
    )
    return framed[row, column]


def _first_step(reader: Reader, steps: list[str]) -> int:
    if len(set(steps)) > 1 or not re.fullmatch(r"[0-9]{1,9}", steps[0].strip()):
        message = "every restart file needs the same whole number as its global attribute `step`"
        raise InputError(reader.problem(RESTART, None, message, f"Or use {INITIALIZATION}."))
    first = int(steps[0]) + 1
    if first >= run_steps(reader):
        message = f"the file is from year {first / steps_per_year(reader):g}, when the run is over"
        remedy = f"Raise simulation.time.nyear, or use {INITIALIZATION} to start from year 0."
        raise InputError(reader.problem(RESTART, None, message, remedy))
    return first
