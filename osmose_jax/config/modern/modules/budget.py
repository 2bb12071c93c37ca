"""What an energy budget changes in the keys of the other processes."""

import numpy as np

from osmose_jax.config.formats.netcdf import NetCDF
from osmose_jax.config.lookup.reader import Reader, section

SWITCH, GENETICS = "simulation.bioen.enabled", "simulation.genetic.enabled"


def has_budget(reader: Reader) -> bool:
    """Whether an energy budget replaces the growth curve, starvation and the size at maturity."""
    return reader.reads(SWITCH) and reader.get(SWITCH)


def ration_key(reader: Reader) -> str:
    own_key = has_budget(reader) and reader.release.budget_has_own_ration
    return f"predation.ingestion.rate.max{'.bioen' * own_key}.sp#"


@section
def egg_length(reader: Reader, index: int) -> float:
    """Centimetres. With a budget, Java 4.4 raises a volume to the integer 1 / 3, which gives 1."""
    if not has_budget(reader):
        return reader.get("species.egg.size.sp#", index)
    if reader.release.budget_egg_is_1_cm:
        return 1.0
    grams = reader.get("species.egg.weight.sp#", index)
    factor = reader.get("species.length2weight.condition.factor.sp#", index)
    return (grams / factor) ** (1 / reader.get("species.length2weight.allometric.power.sp#", index))


def stored_variables(reader: Reader, source: NetCDF) -> tuple[str, ...]:
    """Return the variables that a budget needs from a Java restart file."""
    if not has_budget(reader):
        return ()
    if reader.get(GENETICS) and "genotype" in source.dataset.variables:
        message = "these genotypes cannot be read, as the file does not say which trait is which"
        remedy = "Delete the variable to draw new genotypes, or go on from a checkpoint instead."
        raise source.error("genotype", message, remedy)
    return "gonadWeight", "maturity"


def normalised_by_event(reader: Reader, season: np.ndarray, per_year: int) -> np.ndarray:
    """Scale each run of spawning steps to a sum of 1, as Java does for a series of several years.

    Java looks for the start of a run at every other step only, so it may leave out the first.
    """
    if len(season) <= per_year:
        message = "as in Java, a season of one year is not normalised under an energy budget"
        reader.warn("reproduction.normalisation.enabled", None, message, "Scale the file itself.")
        return season
    season, step = np.array(season, float), 0
    while step < len(season):
        start = step
        while step < len(season) and season[step] > 0:
            step += 1
        season[start:step] /= season[start:step].sum()
        step += 2
    return season
