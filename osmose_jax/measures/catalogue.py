"""All measures by name: ours, and those that a model's processes declare."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.errors import InputError, Problem
from osmose_jax.measures import catches, deaths, energy, feeding, fishmip, fleets, genetics, stocks
from osmose_jax.measures.census import Census
from osmose_jax.measures.measure import Measure, Quantity
from osmose_jax.model import Structure
from osmose_jax.model.variables import BACKGROUND, GROUPINGS, Variable

MEASURES: dict[str, Measure] = {
    name: measure
    for subject in (stocks, catches, deaths, feeding, energy, genetics, fishmip, fleets)
    for name, measure in subject.MEASURES.items()
}

# What else has a name in a record, or in the results of a run or a sweep.
_RESERVED = {
    *(dim for dims in GROUPINGS.values() for dim in dims),
    *(dim for each in MEASURES.values() for dim in f"{each.rows} {each.axis or ''}".split()),
    "time", "replicate", "point", "failure", "step", "steps", "step_places", "background",
    "latitude", "longitude", "predator_species", "prey_species",
}  # fmt: skip
_NAME = re.compile(rf"(?!{BACKGROUND}|.*_by(_|$))[a-z][a-z0-9_]{{0,99}}")


def measures_with(processes: Sequence[Any]) -> dict[str, Measure]:
    """Return our measures, then those in the `outputs` of these processes."""
    measures = dict(MEASURES)
    fields = {name: field for each in processes for name, field in each.fields.items()}
    for process in processes:
        for name, measure in process.outputs.items():
            about = f"the output {name!r} of the process {process.name}"
            if not isinstance(measure, Measure):
                raise InputError(Problem(f"{about} is not a Measure", "Declare it as one."))
            _check_name(name, about, measures)
            if isinstance(measure.value, str) and measure.per == "school":
                per: Any = getattr(fields.get(measure.value), "per", "school")  # checked later
                measure = dataclasses.replace(measure, per=per)
            values = tuple(_checked(value, measure, about) for value in measure.values)
            measures[name] = dataclasses.replace(measure, value=values, process=process.name)
    return measures


def recorded(structure: Structure) -> dict[Variable, Measure]:
    """Return the variables that a run records, each with its measure."""
    measures = measures_with(structure.processes)
    own = [Variable(name) for name, measure in measures.items() if measure.process]
    return {each: measures[each.measure_name] for each in (*structure.outputs.variables, *own)}


def _check_name(name: str, about: str, measures: dict[str, Measure]) -> None:
    if name in measures or name in _RESERVED:
        owner = measures[name].process if name in measures else None
        where = f"by the process {owner}" if owner else "in results.nc"
        raise InputError(Problem(f"{about} has a name that is taken {where}", "Rename it."))
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        remedy = (
            f"Use lower-case letters, digits and _, without {BACKGROUND} or _by_. "
            "For a table such as load_by_age, declare load and name the table in output.variables."
        )
        raise InputError(Problem(f"{about} cannot have this name", remedy))


def _checked(value: Quantity | str, measure: Measure, about: str) -> Quantity:
    """Return a process's value as a function that gives float32 of the declared shape."""

    def quantity(step: Census) -> Array:
        given = step.own(value) if isinstance(value, str) else value(step)
        if given is None:
            message = f"{about} reads something that this model does not report"
            raise InputError(Problem(message, "Return an array, and check the measure's `needs`."))
        values, structure = jnp.asarray(given, jnp.float32), step.model.structure
        shapes = {
            "school": [step.species.shape],
            "species": [(structure.species,), step.limits.cutoff_age.shape],
            "cell": [(structure.cells,)],
            "sea": [()],
        }
        if values.shape not in shapes.get(measure.per, ()):
            fits = [per for per in shapes if values.shape in shapes[per]]
            message = f"{about} has the shape {values.shape}, not one value per {measure.per}"
            remedy = "Give one value per school, species or cell, or one for the whole sea."
            raise InputError(Problem(message, f'Set per="{fits[0]}".' if fits else remedy))
        # A value for each fish is often 0 / 0 in a school that has just died out.
        return jnp.where(measure.weight(step) != 0, values, 0.0) if measure.weight else values

    return quantity
