"""Choosing and regrouping the records of a run or a sweep."""

import numpy as np
import xarray as xr

from osmose_jax.config.formats.entries import parse_entries
from osmose_jax.errors import InputError, Problem
from osmose_jax.model.dates import Dates
from osmose_jax.recording.cf import without_dates

CLASSIC_BURN_IN = 20.0  # years
_ROUNDING = 1e-4  # years; times are multiples of a time step, up to rounding


def require(results: xr.Dataset, *names: str) -> xr.Dataset:
    """Return these variables, or say how to record them."""
    if missing := [name for name in names if name not in results]:
        remedy = f"Run again with --set output.variables={','.join(names)}"
        raise InputError(Problem(f"the results have no {' and no '.join(missing)}", remedy))
    return without_dates(results[list(names)])


def chosen_point(results: xr.Dataset, point: int | None) -> xr.Dataset:
    """Return one point of a sweep as if it were a run, or the whole results for None."""
    if point is None:
        return results
    points = results.sizes.get("point", 0)
    if not 0 <= point < points:
        remedy = f"The points are 0 to {points - 1}." if points else "This is a run, not a sweep."
        raise InputError(Problem(f"there is no point {point}", remedy, key="--point"))
    chosen = results.isel(point=point)
    if "failure" in chosen.coords and (cause := chosen["failure"].item()):
        raise InputError(Problem(f"point {point} failed: {cause}", key="--point"))
    return chosen


def settings(results: xr.Dataset) -> dict[str, str]:
    """Return the configuration that the results record, with keys in lower case."""
    entries, _ = parse_entries(results.attrs.get("configuration", "").encode(), "configuration")
    return {entry.key: entry.scalar for entry in entries if not entry.is_null}


def default_burn_in(results: xr.Dataset) -> float:
    """Return the year at which statistics begin: half-way, or 20 in the 2001 model if sooner."""
    if "window" in results.attrs:
        return float(results.attrs["window"][0])
    half_way = float(np.floor(results["time"].values.max(initial=0) / 2))
    classic = settings(results).get("simulation.schedule", "").lower() == "classic"
    burn_in = min(CLASSIC_BURN_IN, half_way) if classic else half_way
    # The points of a sweep share the records of their spin-up.
    return max(burn_in, float(results.attrs.get("spin_up_years", 0)))


def after_burn_in(results: xr.Dataset, burn_in: float | None = None) -> xr.Dataset:
    """Return the records that end later than year `burn_in`."""
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    time = results["time"].values
    if not (burn_in >= 0 and (time > burn_in + _ROUNDING).any()):
        message = f"a burn-in of {burn_in:g} years leaves no record"
        raise InputError(Problem(message, f"Choose one from 0 to below {time.max(initial=0):g}."))
    return results.isel(time=slice(int(np.searchsorted(time, burn_in + _ROUNDING)), None))


def period_after(results: xr.Dataset, burn_in: float, word: str = "years") -> str:
    """Name the time from `burn_in` to the end of the results."""
    return Dates.of_results(results.attrs).period(burn_in, results["time"].values[-1], word)


def by_year(values: xr.DataArray, total: bool = False) -> xr.DataArray:
    """Average, or `total`, the records of each year. Years cut short at either end are left out."""
    year = np.ceil(values["time"].values - _ROUNDING)
    _, first, count = np.unique(year, return_index=True, return_counts=True)
    if count.max() == 1:
        return values
    whole = count == count.max()
    whole[1:-1] = True
    series = values.transpose(..., "time")
    combined = np.add.reduceat(series.values, first, axis=-1) / (1 if total else count)
    return series.isel(time=(first + count - 1)[whole]).copy(data=combined[..., whole])


def blocks_of_points(results: xr.Dataset, values: int) -> list[xr.Dataset]:
    """Split a sweep so that a block holds about so many values. A run is one block."""
    points = results.sizes.get("point")
    if not points:
        return [results]
    size = max(1, values * points // max(1, sum(each.size for each in results.values())))
    return [results.isel(point=slice(first, first + size)) for first in range(0, points, size)]


def ratio(numerator: xr.DataArray, denominator: xr.DataArray) -> xr.DataArray:
    """NaN, without a warning, where the denominator is not positive."""
    return numerator / denominator.where(denominator > 0)
