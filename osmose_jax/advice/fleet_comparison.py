"""What scenarios do to fleets: their accounts, their quotas, and their maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from osmose_jax.advice.study import Study
from osmose_jax.analysis.studies import FLEET_VARIABLES

MAPS = ("effort_by_cell", "fleet_yield_by_cell")
OF_QUOTAS = ("choke", "quota_used", "fleet_quota_used", "over_quota")
VARIABLES = (*FLEET_VARIABLES, *OF_QUOTAS, *MAPS)

_MONEY = ("revenue", "cost", "profit")
_MAP_VALUES = 50_000_000  # in the yearly maps that are held at once


def sweep(study: Study, points: Sequence[Mapping[str, Any]]) -> xr.Dataset:
    """Run the points, so few at a time that their yearly maps fit in memory."""
    names, years = study.model.description, study.end - study.start
    values = len(MAPS) * len(names.fisheries) * names.grid.sea.size * years
    count = max(1, _MAP_VALUES // (values * study.ensemble.replicates))
    parts = [
        _with_mean_maps(study.sweep(points[first : first + count]), study.end - study.window)
        for first in range(0, len(points), count)
    ]
    return xr.concat(parts, "point", "minimal", "minimal", "override", join="override")


def compared_variables(results: xr.Dataset) -> list[str]:
    """Money is compared only if there is any."""
    if "effort" not in results:
        return []
    has_money = any(name in results and results[name].any() for name in _MONEY)
    return [name for name in FLEET_VARIABLES if has_money or name not in _MONEY]


def findings_of(results: xr.Dataset, burn_in: float) -> xr.Dataset:
    """Return the yearly records by fleet, and the window's means of quotas and maps."""
    results = _with_mean_maps(results, burn_in).rename(fishery="fleet")
    window = results[list(OF_QUOTAS)].sel(time=slice(burn_in + 0.5, None))
    means = window.mean(["replicate", "time"])
    is_bound = means["fleet_quota_used"].notnull() | (means["choke"] + means["over_quota"] > 0)
    findings = results[[*compared_variables(results), "choke", "quota_used", *MAPS]]
    return findings.drop_attrs(deep=False).assign(
        choked=means["choke"].where(is_bound),
        share_used=means["fleet_quota_used"],
        over_quota=means["over_quota"],
    )


def _with_mean_maps(results: xr.Dataset, burn_in: float) -> xr.Dataset:
    if "time" not in results[MAPS[0]].dims:
        return results
    maps = results[list(MAPS)].sel(time=slice(burn_in + 0.5, None))
    return results.assign(maps.mean(["replicate", "time"], skipna=False, keep_attrs=True))
