"""What a process may set by name, and the checks that keep the sea sound when it does."""

from __future__ import annotations

import dataclasses
from dataclasses import replace
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from osmose_jax.model import Model
from osmose_jax.processes.protocol import Field
from osmose_jax.state import NOWHERE, Schools

if TYPE_CHECKING:
    from osmose_jax.processes.sea import Sea

DTYPES = {float: jnp.float32, int: jnp.int32, bool: jnp.bool_}
# What one stage hands to the next: its declaration, and the stages in which a change has effect.
STEP_VALUES = {
    "effort": (Field("species"), ("arrive", "move", "hazards")),
    "success": (Field("school"), ("feed_and_die",)),
    "mature": (Field("school", dtype=bool), ("mature",)),
    "spawning_biomass": (Field("species"), ()),
    "eggs": (Field("species"), ("spawn",)),
}
_FIXED_IN_2001 = ("success", "mature")  # it grows as it feeds, and matures at a given age
_SCHOOL_TRAITS = ("cell", "length", "weight", "trophic_level")


def declared_fields(model: Model) -> dict[str, Field]:
    """Return the fields of all the model's processes."""
    fields: dict[str, Field] = {}
    for process in model.structure.processes:
        fields |= process.fields
        if process.replaces == "maturity":  # kept, so that outputs do not use the thresholds
            fields["mature"] = STEP_VALUES["mature"][0]
    return fields


def with_declared_fields(sea: Sea) -> Sea:
    """Return the sea with every declared field at its first value."""
    usual: dict = {}
    of_schools: dict = {}
    of_sea: dict = {}
    names = [each.name for each in dataclasses.fields(Schools)]
    for name, field in declared_fields(sea.model).items():
        home = usual if name in names else of_schools if field.per == "school" else of_sea
        home[name] = _filled(sea.shape(field.per), field)
    schools = replace(sea.schools, **usual, own=of_schools or None)
    return sea.with_state(schools=schools, own=of_sea or None)


def with_first_values(schools: Schools, is_new: Array, model: Model) -> Schools:
    """Return the schools with the user's fields of the new ones at their first values."""
    if schools.own is None:
        return schools
    fields = declared_fields(model)
    own = {name: jnp.where(is_new, _filled((), fields[name]), x) for name, x in schools.own.items()}
    return replace(schools, own=own)


def with_value(sea: Sea, name: str, value: ArrayLike) -> Sea:
    """Return the sea with one value set, as `Sea.set` describes."""
    schools, of_schools, of_sea = sea.schools, sea.schools.own or {}, sea.state.own or {}
    if name in STEP_VALUES:
        return _with_step_value(sea, name, value)
    if name in _SCHOOL_TRAITS:
        return _with_trait(sea, name, value)
    if name not in of_schools and name not in of_sea:
        choices = ", ".join([*of_schools, *of_sea, *_SCHOOL_TRAITS])
        remedy = f"Declare it in `fields`, or set one of {choices}."
        if name == "abundance":
            remedy = "Use `with_hazard`, `kill` or `add_schools`, which count the fish."
        raise sea.process.error(f"{name!r} cannot be set", remedy)
    values = _as_declared(sea, name, value, declared_fields(sea.model)[name])
    if name in of_sea:
        return sea.with_state(own={**of_sea, name: values})
    values = jnp.where(schools.alive, values, of_schools[name])
    return sea.with_schools(replace(schools, own={**of_schools, name: values}))


def _with_trait(sea: Sea, name: str, value: ArrayLike) -> Sea:
    schools, structure = sea.schools, sea.model.structure
    values = _as_declared(sea, name, value, Field(dtype=int if name == "cell" else float))
    old, valid = getattr(schools, name), schools.alive
    if name == "cell":  # the kernels index their tables with it
        can_leave = structure.schedule == "modern"
        valid &= (values >= (NOWHERE if can_leave else 0)) & (values < structure.cells)
        old = jnp.where(schools.alive, old, NOWHERE) if can_leave else old
    changed: dict = {name: jnp.where(valid, values, old)}
    return sea.with_schools(replace(schools, **changed))


def _with_step_value(sea: Sea, name: str, value: ArrayLike) -> Sea:
    field, stages = STEP_VALUES[name]
    if not stages or (sea.model.structure.schedule == "classic" and name in _FIXED_IN_2001):
        raise sea.process.error(f"{name!r} cannot be set in this model")
    sea.require_stage(f"{name!r} can be set", stages)
    values, schools = _as_declared(sea, name, value, field), sea.schools
    if name == "mature":
        values &= schools.alive
        if schools.mature is not None:  # the schools remember it
            sea = sea.with_schools(replace(schools, mature=values))
    elif name == "success":
        values = jnp.where(schools.alive, jnp.clip(values, 0.0, 1.0), 0.0)
    else:
        values = jnp.maximum(values, 0.0)
    return sea.with_values(**{name: values})


def _as_declared(sea: Sea, name: str, value: ArrayLike, field: Field) -> Array:
    values, dtype = sea.shaped(repr(name), value, field.per), DTYPES[field.dtype]
    if field.dtype is not float and not jnp.can_cast(values.dtype, dtype, "same_kind"):
        message = f"{name!r} holds values of type {field.dtype.__name__}"
        raise sea.process.error(message, f"Convert these, whose type is {values.dtype}.")
    return values.astype(dtype)


def _filled(shape: tuple[int, ...], field: Field) -> Array:
    return jax.tree.map(lambda start: jnp.full(shape, start, DTYPES[field.dtype]), field.start)
