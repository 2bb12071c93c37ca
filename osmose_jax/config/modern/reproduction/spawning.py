"""Maturity, spawning and seeding."""

import numpy as np

from osmose_jax.config.common.basics import first_step_at, focal_species, java_round, steps_per_year
from osmose_jax.config.common.series import (
    check_steps,
    for_the_run,
    labelled_table,
    stacked,
    step_series,
    table_numbers,
    warn_if_not_shares,
)
from osmose_jax.config.formats import limits
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import TONNES_PER_GRAM, lifespans, von_bertalanffy
from osmose_jax.config.modern.modules import budget
from osmose_jax.errors import InputError
from osmose_jax.model.modern import ReproductionParams

_SEASON = "reproduction.season.file.sp#"
_ALL_SEASONS = "reproduction.season.file"  # before OSMOSE 3.2
_MEDIAN, _MODE = "species.maturity.l50.sp#", "species.reproduction.mode.sp#"


@section
def reproduction(reader: Reader) -> ReproductionParams:
    species = focal_species(reader)
    maturity = [reader.attempt(_maturity, index) for index in species]
    schools = reader.attempt(schools_per_spawning)
    egg_length = [reader.attempt(budget.egg_length, index) for index in species]
    egg_weight = reader.each("species.egg.weight.sp#", species) * TONNES_PER_GRAM
    seeding_biomass = np.array([_seeding(reader, index) for index in species])
    seeding_years = reader.get("population.seeding.year.max")
    eggs = reader.map(_eggs_per_tonne, species)
    if seeding_years is None:
        seeding_end = lifespans(reader).max()
    else:
        seeding_end = java_round(seeding_years * steps_per_year(reader))
    return ReproductionParams(
        maturity_length=np.array([length for length, _ in maturity], np.float32),
        maturity_age=np.array([age for _, age in maturity], np.int32),
        eggs_per_tonne=stacked(reader, eggs),
        schools=schools,
        egg_length=np.array(egg_length, np.float32),
        egg_weight=egg_weight.astype(np.float32),
        seeding_biomass=seeding_biomass.astype(np.float32),
        seeding_end=np.array(seeding_end, np.int32),
    )


def draws_maturity(reader: Reader, index: int) -> bool:
    """Whether a species matures by an ogive (OSMOSE 4.4)."""
    if not reader.reads(_MEDIAN) or budget.has_budget(reader):
        return False
    mode = reader.get("species.maturity.mode.sp#", index) or reader.get("species.maturity.mode")
    return mode == "stochastic" if mode else reader.has(_MEDIAN, index)


def counts_spawners(reader: Reader, index: int) -> bool:
    """Whether the fecundity of a species is per fish, not per gram (OSMOSE 4.4)."""
    is_read = reader.reads(_MODE) and not budget.has_budget(reader)
    return is_read and reader.get(_MODE, index) != "oviparity"


def _seeding(reader: Reader, index: int) -> float:
    if counts_spawners(reader, index):
        return reader.get("population.seeding.abundance.sp#", index)
    unseeded = () if reader.release.needs_seeding_biomass else (0.0,)
    return reader.get("population.seeding.biomass.sp#", index, *unseeded)


@section
def schools_per_spawning(reader: Reader) -> np.ndarray:
    key, species = "simulation.nschool.sp#", focal_species(reader)
    given = [index for index in species if reader.has(key, index)]
    common = reader.get("simulation.nschool")
    by_species = len(given) == len(species) or not reader.release.schools_for_all_or_none
    schools = reader.each(key, species, common) if by_species else np.full(len(species), common)
    if given and not by_species:
        message = "as in Java, this is ignored because some species do not have it"
        reader.warn(key, given[0], message, "Give it for every species.")
    if reader.reads(multiplier := "simulation.nschool.multiplier"):
        schools = (schools * reader.get(multiplier)).astype(np.int64)
        if not schools.all():
            message = "it leaves a species with no school, as the product is rounded down"
            reader.error(multiplier, None, message, "Raise it.")
    if (most := int(schools @ lifespans(reader))) > limits.SCHOOLS:
        message = f"there could be {most:,} schools, above the limit of {limits.SCHOOLS:,}"
        reader.error("simulation.nschool", None, message, "Use fewer.")
    return schools.astype(np.int32)


@section
def _maturity(reader: Reader, index: int) -> tuple[float, int]:
    """Return the length and the age in steps at maturity; the one that is not tested is 0."""
    if budget.has_budget(reader):
        return 0.0, 0
    if draws_maturity(reader, index):
        return reader.get(_MEDIAN, index), 0
    size, age = "species.maturity.size.sp#", "species.maturity.age.sp#"
    if reader.has(size, index) or not reader.has(age, index):
        return reader.get(size, index), 0
    if reader.release.matures_by_age:
        return 0.0, int(first_step_at(reader.get(age, index), steps_per_year(reader)))
    return max(float(von_bertalanffy(reader, index).adult_length(reader.get(age, index))), 0.0), 0


@section
def spawning_season(reader: Reader, index: int) -> np.ndarray:
    """Return the share of a year's spawning at each step."""
    season = step_series(reader, _SEASON, index, lambda: _default_season(reader, index))
    if reader.accepts(key := "reproduction.normalisation.enabled") and reader.get(key):
        if budget.has_budget(reader):
            return budget.normalised_by_event(reader, season, steps_per_year(reader))
        season = _normalised(season, steps_per_year(reader))
    if not budget.has_budget(reader):  # shares of what is left in a gonad need not sum to 1
        warn_if_not_shares(reader, _SEASON, index, season)
    return season


@section
def _eggs_per_tonne(reader: Reader, index: int) -> np.ndarray:
    season = spawning_season(reader, index)
    if not season.any():
        return season
    females = reader.get("species.sexratio.sp#", index)
    if counts_spawners(reader, index):
        if not reader.has(key := "species.absolutefecundity.sp#", index):
            message = f"as in Java, any mode but oviparity needs {key[:-1]}{index}"
            raise InputError(reader.problem(_MODE, index, message, "Set it, or write oviparity."))
        return females * reader.get(key, index) * season
    return females * reader.get("species.relativefecundity.sp#", index) * season / TONNES_PER_GRAM


@section
def check_sex_ratios(reader: Reader) -> None:
    """The key's default in OSMOSE 4 is that of 4.4: earlier releases have none."""
    key = "species.sexratio.sp#"
    for index in focal_species(reader) if reader.release.needs_sex_ratio else ():
        if reader.has("species.relativefecundity.sp#", index) and not reader.entry(key, index):
            reader.report(reader.missing(key, index))


def _default_season(reader: Reader, index: int) -> np.ndarray | float:
    if reader.reads(_ALL_SEASONS) and reader.has(_ALL_SEASONS):
        if reader.release.seasons_in_one_file:
            table = labelled_table(reader, _ALL_SEASONS)
            check_steps(reader, _ALL_SEASONS, None, len(table.rows))
            columns = range(1, len(focal_species(reader)) + 1)
            seasons = table_numbers(table, columns, reader.row(_ALL_SEASONS))
            return for_the_run(reader, _ALL_SEASONS, None, seasons, steps_per_year(reader))[
                :, index
            ]
        message = "Java ignores this key from version 3.2 on, and so does osmose-jax"
        reader.warn(_ALL_SEASONS, None, message, f"Use {_SEASON}.")
    return 1 / steps_per_year(reader)


def _normalised(season: np.ndarray, per_year: int) -> np.ndarray:
    """Divide each complete year by its sum, unless that is 0."""
    whole = len(season) // per_year * per_year
    years = season[:whole].reshape(-1, per_year)
    sums = years.sum(axis=1, keepdims=True)
    return np.append(years / np.where(sums > 0, sums, 1), season[whole:])
