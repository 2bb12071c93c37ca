"""The first cohorts (Shin & Cury 2001, Appendix 2)."""

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.config.classic.biology import mean_sizes
from osmose_jax.config.classic.species import ages, by_species, curve_length, single
from osmose_jax.config.common import basics
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.model.classic import InitialCohorts

FIRST_YEAR_MORTALITY, LATER_MORTALITY = 5.0, 0.5  # per year, of the pseudo-cohorts
MOST_FISH = 1e25  # in a cohort; float32 must hold their eggs

ByYear = Float[np.ndarray, "species year"]


@section
def cohorts(reader: Reader) -> InitialCohorts:
    """There is one cohort for each year of age, whatever the time step."""
    length, weight = mean_sizes(reader)
    abundance = np.zeros((len(length), len(ages(reader))))
    abundance[:, :: basics.steps_per_year(reader)] = _abundance(reader)
    return InitialCohorts(single(abundance), single(length[:, :-1:2]), single(weight[:, :-1:2]))


@section
def _abundance(reader: Reader) -> ByYear:
    lifespan = by_species(reader, "species.lifespan")
    years = np.arange(lifespan.max())
    exists = years < lifespan[:, None]
    if reader.get("population.initialization.method") == "abundance":
        return from_totals(by_species(reader, "population.initialization.abundance"), exists)
    stem = "population.initialization.spectrum"
    line = [reader.get(f"{stem}.{part}") for part in ("slope", "intercept", "range")]
    abundance = from_spectrum(curve_length(reader, years), exists, *line)
    if not abundance.max() <= MOST_FISH:
        message = f"the spectrum gives a cohort more than {MOST_FISH:g} fish"
        reader.error(f"{stem}.intercept", None, message, "Lower it, or the slope.")
    return abundance


def from_totals(totals: Float[np.ndarray, " species"], exists: Bool[np.ndarray, "..."]) -> ByYear:
    """Share each species' fish among its ages as constant recruitment would."""
    older = np.arange(exists.shape[1]) - 1
    survival = exists * np.where(
        older < 0, 1, np.exp(-FIRST_YEAR_MORTALITY - LATER_MORTALITY * older)
    )
    return totals[:, None] * survival / survival.sum(axis=1, keepdims=True)


def from_spectrum(
    length: ByYear, exists: Bool[np.ndarray, "..."], slope: float, intercept: float, width: float
) -> ByYear:
    """Share the fish of each length class equally among the cohorts whose length is in it.

    No cohort outnumbers a younger one of its species. What it cannot take goes to the others of
    its class, as far as they can take it.
    """
    size_class = np.floor(length / width)
    abundance, ceiling = np.zeros_like(length), np.full(len(length), np.inf)
    for number in np.unique(size_class[exists]):
        species, year = np.nonzero(exists & (size_class == number))
        fish = np.exp(slope * np.log((number + 0.5) * width) + intercept)
        ceiling[species] = np.minimum(ceiling[species], _level(fish, ceiling[species]))
        abundance[species, year] = ceiling[species]
    return abundance


def _level(total: float, ceilings: np.ndarray) -> float:
    """The x at which min(x, ceiling) adds up to `total`; above every ceiling if it cannot."""
    filled = np.concatenate([[0], np.cumsum(np.sort(ceilings)[:-1])])
    return float(((total - filled) / np.arange(len(ceilings), 0, -1)).max())
