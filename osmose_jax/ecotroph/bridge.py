"""From an OSMOSE ensemble to trophic spectra.

Each species is cut into the trophic classes that its schools occupied, and each part becomes a
row of an Ecopath table. Only the simulated fish are there: OSMOSE has no production of plankton.
"""

import logging
from pathlib import Path

import numpy as np
import xarray as xr

from osmose_jax.analysis.records import after_burn_in
from osmose_jax.ecotroph import grid
from osmose_jax.ecotroph.checks import check_range
from osmose_jax.ecotroph.groups import Groups, Smoothing, trophic_spectra
from osmose_jax.errors import InputError
from osmose_jax.recording import open_results

MEASURES = ("biomass", "production", "catch")
# The settings that make a run record what the bridge reads.
RUN_SETTINGS = {
    "output.variables": ",".join(f"{measure}_by_trophic_level" for measure in MEASURES),
}
_REMEDY = "Run again with " + " ".join(f"--set {k}={v}" for k, v in RUN_SETTINGS.items())


def groups_from_run(results: xr.Dataset | Path | str, burn_in: float | None = None) -> Groups:
    """Return the mean state of an ensemble as an Ecopath table, in tonnes.

    A species that is caught is wholly accessible, and any other is not at all.

    EcoTroph takes P/B for the sum of fishing and natural mortality (A11). That holds for a species,
    but not for its part in one class, as fish grow at one level and are caught at another. So each
    part gets its own catch, and the rest of the species' production in proportion to its biomass.

    Args:
        results: Of a run with `RUN_SETTINGS`, or its folder.
        burn_in: Years left out; by default the first half.
    """
    means = _yearly_means(results, burn_in).mean("replicate")
    totals = means.sum("trophic_class")
    surplus = totals["production"] - totals["catch"]
    if declining := ", ".join(map(str, means["species"].values[surplus.values < 0])):
        message = "the catch of %s exceeds its production: the run is not in a steady state"
        logging.getLogger("osmose_jax").warning(message, declining)
    natural_mortality = (surplus.clip(0) / totals["biomass"].where(totals["biomass"] > 0)).fillna(0)
    return _as_groups(
        means.assign(production=means["catch"] + natural_mortality * means["biomass"])
    )


def spectra_from_run(
    results: xr.Dataset | Path | str,
    burn_in: float | None = None,
    smoothing: Smoothing | str = "none",
    *,
    coverage: float = 0.95,
) -> xr.Dataset:
    """Return `biomass` (t), `production` and `catch` (t a year) on (statistic, trophic_level).

    The statistics are the `mean` of the replicates, and their `low` and `high` percentiles, which
    are the share `coverage` apart. With few replicates, a further one often falls outside them.
    Production is body growth, at the level where it took place.
    """
    check_range("The coverage of the interval", coverage, 0, 1)
    means = _yearly_means(results, burn_in)
    replicates = [
        trophic_spectra(_as_groups(means.isel(replicate=index)), smoothing)
        for index in range(means.sizes["replicate"])
    ]
    variables = {}
    for measure in MEASURES:
        values = np.array([getattr(spectra, measure) for spectra in replicates])
        ends = np.quantile(values, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
        units = {"units": "t" if measure == "biomass" else "t/year"}
        variables[measure] = ("statistic", "trophic_level"), [values.mean(axis=0), *ends], units
    coords = {"statistic": ["mean", "low", "high"], "trophic_level": grid.LEVELS}
    return xr.Dataset(variables, coords, {"coverage": coverage, "replicates": len(replicates)})


def _yearly_means(results: xr.Dataset | Path | str, burn_in: float | None) -> xr.Dataset:
    """Return biomass, and yearly production and catch, on (replicate, species, trophic_class)."""
    if not isinstance(results, xr.Dataset):
        with open_results(results) as opened:
            return _yearly_means(opened, burn_in)
    if "point" in results.dims:
        raise InputError("These are the results of a sweep. Give one run, or select one point.")
    names = {f"{measure}_by_trophic_level": measure for measure in MEASURES}
    if missing := [name for name in names if name not in results]:
        raise InputError(f"The results lack {', '.join(missing)}. {_REMEDY}")
    _check_classes(results["trophic_class"].values)
    records = after_burn_in(results[list(names)], burn_in).rename(names)
    means = records.mean("time", skipna=False, dtype=float)
    means = means.dropna("species", how="all", subset=["production"])  # background species
    if any(means[measure].isnull().any() for measure in MEASURES) or not means["biomass"].any():
        raise InputError("The results have gaps, or no fish after the burn-in. Check the run.")
    years = results.attrs["record_years"]
    return means.assign(production=means["production"] / years, catch=means["catch"] / years)


def _check_classes(edges: np.ndarray) -> None:
    """Every class of EcoTroph that a fish can reach must start at an edge of the run's classes."""
    needed = grid.LEVELS[(grid.LEVELS >= 2) & (grid.LEVELS <= 5)]
    if not np.isclose(edges[:, None], needed, atol=1e-5).any(axis=0).all():
        raise InputError(
            "The trophic classes of the results do not go by 0.1 from level 2 to 5. "
            "Run again without the keys output.distrib.byTL.*"
        )


def _as_groups(means: xr.Dataset) -> Groups:
    means = means.transpose("species", "trophic_class")
    biomass, production, catch = (means[measure].values for measure in MEASURES)
    # A school that is wiped out in a step leaves a catch, and no biomass at the end of the step.
    catch = np.where(biomass > 0, catch, 0.0)
    levels = np.clip(means["trophic_class"].values.astype(float).round(5), 1, 6.9)
    species = [str(name) for name in means["species"].values]
    return Groups(
        biomass=biomass.ravel(),
        production_rate=(production / np.where(biomass > 0, biomass, np.inf)).ravel(),
        accessibility=np.repeat(catch.any(axis=1), len(levels)).astype(float),
        catch=catch.reshape(1, -1),
        omnivory=None,
        names=tuple(np.repeat(species, len(levels)).tolist()),
        trophic_levels=tuple(np.tile(levels, len(species)).tolist()),
        fleets=("all",),
    )
