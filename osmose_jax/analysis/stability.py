"""Temporal stability of a community (Shin & Cury 2001, section 3.1)."""

import warnings

import numpy as np
import xarray as xr

from osmose_jax.analysis.records import (
    after_burn_in,
    blocks_of_points,
    by_year,
    default_burn_in,
    ratio,
    require,
)
from osmose_jax.errors import InputError, Problem

__all__ = ["variability"]

BLOCK_VALUES = 2**23  # a large sweep is read in blocks of about this many values


def variability(
    results: xr.Dataset,
    burn_in: float | None = None,
    *,
    threshold: float = 0.0,
    yearly: bool = True,
) -> xr.Dataset:
    """Return the statistics of each replicate's biomass over time.

    A species has collapsed if it ends at or below `threshold`. It then has no CV of its own, but
    its biomass still counts in its mean and in the community's figures. Those have no value when
    every species has collapsed. A failed point of a sweep has none at all.

    Args:
        results: Of a run, or of a sweep, whose `point` dimension is kept.
        burn_in: Years left out, except from the time of collapse. By default the first half of
            the run, and at most 20 years in the 2001 model.
        threshold: Tonnes.
        yearly: Average the records of each year first, so that seasons do not count as variation.

    Returns:
        By species: `biomass` (t), `cv`, `persistence` (1 or 0) and `collapse_time` (year).
        For the community: `total_biomass`, `total_cv`, `expected_cv` (CVe: what independent
        species would give), `cv_ratio`, `synchrony` (Loreau & de Mazancourt 2008: 1 when all
        species move together) and `all_persist`.
    """
    if not threshold >= 0:
        raise InputError(Problem(f"the threshold is {threshold:g} t", "It must be 0 or more."))
    if "window" in results.attrs:
        burn_in = _window_start(results, burn_in)
        statistics = _from_moments(_window_moments(results.astype(float), threshold))
    else:
        burn_in = default_burn_in(results) if burn_in is None else burn_in
        parts = [
            _from_moments(_moments(block.astype(float), burn_in, threshold, yearly))
            for block in blocks_of_points(require(results, "biomass"), BLOCK_VALUES)
        ]
        statistics = xr.concat(parts, "point") if len(parts) > 1 else parts[0]
    statistics.attrs = {"burn_in": burn_in, "threshold": threshold}
    return statistics


def _moments(results: xr.Dataset, burn_in: float, threshold: float, yearly: bool) -> xr.Dataset:
    biomass = after_burn_in(results, burn_in)["biomass"]
    recorded = biomass.notnull().all("species")  # the points of a sweep may differ in length
    last = biomass["time"].where(recorded).max("time")
    persists = ((biomass["time"] == last) & (biomass > threshold)).any("time")
    biomass = by_year(biomass) if yearly else biomass
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of failed points
        moments = {
            "mean": biomass.mean("time"),
            "deviation": biomass.std("time"),
            "total_deviation": biomass.sum("species", skipna=False).std("time"),
            "persists": persists,
            "collapse_time": _collapse_time(results["biomass"], threshold).where(~persists),
        }
    varies = biomass.notnull().all("species").sum("time") > 1  # one value has no variance
    for name in ("deviation", "total_deviation"):
        moments[name] = moments[name].where(varies)
    return xr.Dataset(moments)


def _window_moments(results: xr.Dataset, threshold: float) -> xr.Dataset:
    """A sweep with a window has kept these moments in place of its records."""
    summary = results.isel(time=0, drop=True)
    return xr.Dataset(
        {
            "mean": summary["biomass"],
            "deviation": summary["biomass_sd"],
            "total_deviation": summary["total_biomass_sd"],
            "persists": summary["biomass_min"] > threshold,
            "collapse_time": summary["biomass"] * np.nan,
        }
    )


def _window_start(results: xr.Dataset, burn_in: float | None) -> float:
    start, end = map(float, results.attrs["window"])
    if burn_in not in (None, start):
        message = f"this sweep kept only a summary of years {start:g} to {end:g}"
        raise InputError(Problem(message, "Leave out the burn-in, or sweep without a window."))
    return start


def _from_moments(moments: xr.Dataset) -> xr.Dataset:
    mean, deviation, persists = moments["mean"], moments["deviation"], moments["persists"]
    total_mean, alive = mean.sum("species"), persists.any("species")
    total_deviation = moments["total_deviation"].where(alive)
    independent = ((deviation**2).sum("species", skipna=False) ** 0.5).where(alive)
    statistics = {
        "biomass": mean,
        "cv": ratio(deviation, mean).where(persists),
        "persistence": persists,
        "collapse_time": moments["collapse_time"],
        "total_biomass": total_mean,
        "total_cv": ratio(total_deviation, total_mean),
        "expected_cv": ratio(independent, total_mean),
        "cv_ratio": ratio(total_deviation, independent),
        "synchrony": ratio(total_deviation, deviation.sum("species")) ** 2,
        "all_persist": persists.all("species"),
    }
    return xr.Dataset(statistics).where(mean.notnull().all("species")).drop_attrs()


def _collapse_time(biomass: xr.DataArray, threshold: float) -> xr.DataArray:
    """The end of the first record from which biomass never exceeds the threshold again."""
    time = biomass["time"]
    last_seen = time.where(biomass > threshold, -np.inf).max("time")
    return time.where(time > last_seen, np.inf).min("time")
