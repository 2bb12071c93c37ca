"""What OSMOSE 4 adds to maturity, spawning and seeding."""

import dataclasses

import numpy as np

from osmose_jax.config.common.basics import NEVER, focal_species, java_round, steps_per_year
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.modules.budget import has_budget
from osmose_jax.config.modern.population.size_classes import SIZE_CLASSES
from osmose_jax.config.modern.reproduction.spawning import (
    counts_spawners,
    draws_maturity,
    reproduction,
)
from osmose_jax.model.modern import UPPER_QUARTILE, Ogive, ReproductionParams

_L50, _L75 = "species.maturity.l50.sp#", "species.maturity.l75.sp#"
_THRESHOLD, _STRATEGY = "species.maturity.size.sp#", "species.reproduction.strategy.sp#"
_SURVIVAL = "species.reproduction.postspawning.survivaltime.sp#"


@section
def read_reproduction(reader: Reader) -> ReproductionParams:
    """Java 4 does not refresh a school's biomass after growth, and its models are fitted so."""
    ogive, last_spawning = reader.attempt(_ogive), reader.attempt(_spawning_steps)
    params = reproduction(reader)
    per_fish = np.array([counts_spawners(reader, index) for index in focal_species(reader)])
    replaced = reader.release.size_classes_replace_seeding and reader.get(SIZE_CLASSES)
    unseeded = replaced and not reader.has("population.seeding.year.max")
    return dataclasses.replace(
        params,
        weighs_before_growth=True,
        seeding_end=np.zeros((), np.int32) if unseeded else params.seeding_end,
        ogive=ogive,
        per_fish=per_fish if per_fish.any() else None,
        spawning_steps=last_spawning,
    )


@section
def _ogive(reader: Reader) -> Ogive | None:
    species = focal_species(reader)
    drawn = np.array([draws_maturity(reader, index) for index in species])
    if not drawn.any():
        return None
    median, spread = np.zeros(len(species), np.float32), np.ones(len(species), np.float32)
    for position in np.flatnonzero(drawn):
        l50, l75 = (reader.get(key, species[position]) for key in (_L50, _L75))
        if l75 <= l50:
            message = f"it is {l75:g}, and must be above l50, which is {l50:g}"
            remedy = "For a threshold, use species.maturity.size.sp# instead of both."
            reader.error(_L75, species[position], message, remedy)
        if reader.has(_THRESHOLD, species[position]):
            message = "this key is not read, as maturity is drawn from l50 and l75"
            reader.warn(_THRESHOLD, species[position], message, "See species.maturity.mode.")
        median[position], spread[position] = l50, (l75 - l50) / UPPER_QUARTILE
    if reader.get("output.ssb.enabled"):
        message = "maturity is drawn once a step, whereas this output makes Java draw it again"
        reader.warn(_L50, species[drawn.argmax()], message, "In Java, fish then mature earlier.")
    return Ogive(drawn, median, spread)


@section
def _spawning_steps(reader: Reader) -> np.ndarray | None:
    """Return the steps for which a school of each species spawns, or None if none is limited."""
    species = focal_species(reader) if reader.reads(_STRATEGY) else ()
    once = [index for index in species if reader.get(_STRATEGY, index) == "semelparous"]
    if not once:
        return None
    if has_budget(reader):
        reader.warn(_STRATEGY, once[0], "as in Java, spawners do not die under an energy budget")
        return None
    steps = np.full(len(species), NEVER, np.int32)
    for index in once:
        years = reader.get(_SURVIVAL, index)
        if years:
            message = "this time is used as the release notes say, but Java 4.4.1 may not read it"
            remedy = f"It is reported to read only {_SURVIVAL[:-1]}, without a number."
            reader.warn(_SURVIVAL, index, message, remedy)
        years = reader.get(_SURVIVAL[:-1]) if years is None else years
        steps[species.index(index)] = max(java_round(years * steps_per_year(reader)), 1)
    return steps
