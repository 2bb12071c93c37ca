"""Restart files that Java OSMOSE and osmose-jax can both start from."""

import os
from pathlib import Path

import jax
import numpy as np

from osmose_jax.model import Model
from osmose_jax.recording.results import new_netcdf
from osmose_jax.state import State

_GRAMS_PER_TONNE = 1e6


def restart_steps(model: Model, java_files: bool) -> list[int]:
    """Return the values of `State.step` at which a restart file is due.

    Java writes one unless told not to. That default holds only along with its other files.
    """
    files, run = model.structure.outputs.files, model.description
    if not (java_files if files.restart is None else files.restart):
        return []
    every = files.restart_every or run.steps
    if files.style.restarts_count_from_spinup:
        due = range(files.restart_from, run.steps, every)
        return [*(step for step in due if step > run.first_step), run.steps]
    first = max(run.first_step, files.restart_from)
    return [*range(every * (first // every + 1), run.steps, every), run.steps]


def write_restart(
    model: Model, state: State, replicate: int, directory: str | os.PathLike[str]
) -> Path:
    """Write the living schools of one replicate under `directory`/restart, and return the file."""
    names, last_step = model.description, int(state.step) - 1
    prefix = model.structure.outputs.files.prefix
    stem = f"{prefix}_snapshot_step{last_step}.nc.{replicate}"
    path = Path(directory) / "restart" / stem
    path.parent.mkdir(parents=True, exist_ok=True)
    with new_netcdf(path, classic=True) as file:
        columns = _columns(model, state)
        file.createDimension("nschool", len(columns["species"][0]))
        for name, (values, units) in columns.items():
            variable = file.createVariable(name, values.dtype, ("nschool",))
            variable.units = units
            variable[:] = values
        file.step = str(last_step)
        file.species = indexed_names(names.species)
    return path


def indexed_names(names: tuple[str, ...]) -> str:
    """List names as the attributes of Java's NetCDF files do."""
    return "".join(f"{index}={name} " for index, name in enumerate(names))


def _columns(model: Model, state: State) -> dict[str, tuple[np.ndarray, str]]:
    """Java's reader insists on these types."""
    schools = jax.tree.map(np.asarray, state.schools)
    living = jax.tree.map(lambda field: field[schools.alive], schools)
    # The cell NOWHERE, -1, picks the appended -1.
    y, x = (np.append(axis, -1)[living.cell] for axis in model.description.grid.sea.nonzero())
    columns = {
        "species": (living.species.astype("i4"), "index"),
        "x": (x.astype("f4"), "column"),
        "y": (y.astype("f4"), "row"),
        "abundance": (living.abundance.astype("f8"), "fish"),
        "age": ((living.age / model.structure.steps_per_year).astype("f4"), "year"),
        "length": (living.length, "cm"),
        "weight": ((living.weight.astype("f8") * _GRAMS_PER_TONNE).astype("f4"), "g"),
        "trophiclevel": (living.trophic_level, "1"),
    }
    if living.reserves is not None:
        grams = living.reserves.gonad.astype("f8") * _GRAMS_PER_TONNE
        columns["gonadWeight"] = (grams.astype("f4"), "g")
        columns["maturity"] = (living.mature.astype("i4"), "1")
    return columns
