"""Values by species and age."""

from typing import Any

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.config.common import basics
from osmose_jax.config.formats import limits
from osmose_jax.config.lookup.reader import Reader, section


@section
def by_species(reader: Reader, stem: str) -> np.ndarray:
    """Return `<stem>.sp#` for each species, or `<stem>` where a species does not set it."""
    key, focal = f"{stem}.sp#", basics.focal_species(reader)
    lacking = any(reader.entry(key, index) is None for index in focal)
    if lacking and reader.configuration.keys.find(stem.lower()) and reader.has(stem):
        return reader.each(key, focal, reader.get(stem, default=reader.row(key).default))
    return reader.each(key, focal)


@section
def ages(reader: Reader) -> Int[np.ndarray, " age"]:
    """Return every age, in steps, that some species reaches."""
    count = by_species(reader, "species.lifespan").max() * basics.steps_per_year(reader)
    slots = int(count) * len(basics.focal_species(reader)) * cohort_slots(reader)
    if slots > limits.SCHOOLS:
        message = f"the cohorts need {slots:,} schools, and the limit is {limits.SCHOOLS:,}"
        reader.error("simulation.nschool", None, message, "Use fewer schools or time steps.")
    return np.arange(count)


def cohort_slots(reader: Reader) -> int:
    return int(by_species(reader, "simulation.nschool").max())


def first_age(reader: Reader, stem: str) -> Int[np.ndarray, " species"]:
    """Return an age in years as the first age, in steps, that has reached it."""
    return basics.first_step_at(by_species(reader, stem), basics.steps_per_year(reader))


def with_lists_by_age(reader: Reader, key: str, table: np.ndarray) -> np.ndarray:
    """Replace the rows of the species that give a list with a value for each year of age."""
    table, year = table.copy(), ages(reader) // basics.steps_per_year(reader)
    lifespans = by_species(reader, "species.lifespan")
    for index in basics.focal_species(reader):
        if not reader.has(key, index):
            continue
        values = reader.get(key, index)
        if len(values) > lifespans[index]:
            message = f"there are {len(values)} values for {lifespans[index]} years of life"
            reader.error(key, index, message, "Give one for each age from 0, or fewer.")
        if values is not None:
            table[index] = values[np.minimum(year, len(values) - 1)]
    return table


def curve_length(reader: Reader, years: np.ndarray) -> Float[np.ndarray, "species age"]:
    """Von Bertalanffy's length (cm) at some ages (equation 1)."""
    asymptote, rate, origin = (
        by_species(reader, f"species.{name}")[:, None] for name in ("lInf", "K", "t0")
    )
    return -asymptote * np.expm1(-rate * (years - origin))


def weight_of(reader: Reader, length: Float[np.ndarray, "species age"]) -> np.ndarray:
    """Tonnes per fish (equation 2)."""
    factor = by_species(reader, "species.length2weight.condition.factor")[:, None]
    power = by_species(reader, "species.length2weight.allometric.power")[:, None]
    return 1e-6 * factor * length**power


def single(values: Any) -> np.ndarray:
    return np.asarray(values, np.float32)
