"""Measures of a model's skill, for each series of observations."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax.calibration.losses import FLOOR

if TYPE_CHECKING:
    import pandas as pd

SERIES = ["variable", "species", "survey"]
COLUMNS = (
    *SERIES, "held_out", "n", "catchability", "correlation", "rank_correlation", "mean_error",
    "mean_absolute_error", "rmse", "reliability_index", "efficiency", "log_rmse", "in_band",
    "naive_log_rmse", "forecast_skill",
)  # fmt: skip


def skill_table(fit: "pd.DataFrame") -> "pd.DataFrame":
    """Return a row for the fitted years of each series in fit.csv, and one for those held out."""
    import pandas as pd

    return pd.DataFrame(list(_rows(fit[fit["target"].notna()])), columns=list(COLUMNS))


def measures(observed: np.ndarray, simulated: np.ndarray) -> dict[str, float]:
    """Errors are simulated minus observed. Logarithms leave out the observations of 0."""
    from scipy.stats import rankdata

    errors, spread = simulated - observed, np.var(observed)
    log_rmse = _log_rmse(observed, simulated)
    return {
        "n": len(observed),
        "correlation": _correlation(observed, simulated),
        "rank_correlation": _correlation(rankdata(observed), rankdata(simulated)),
        "mean_error": errors.mean(),
        "mean_absolute_error": np.abs(errors).mean(),
        "rmse": math.sqrt(np.mean(errors**2)),
        "reliability_index": math.exp(log_rmse),
        "efficiency": 1 - np.mean(errors**2) / spread if np.ptp(observed) else math.nan,
        "log_rmse": log_rmse,
    }


def _rows(fit: "pd.DataFrame") -> Iterator[dict[str, Any]]:
    for labels, series in fit.groupby(SERIES, sort=False):
        is_held = series["held_out"].to_numpy(bool)
        for held_out, part in ((False, series[~is_held]), (True, series[is_held])):
            if part.empty or (len(series) == 1 and not held_out):
                continue
            observed, low, high = (part[name].to_numpy(float) for name in ("target", "low", "high"))
            row: dict[str, Any] = dict(zip(SERIES, labels, strict=True))
            row |= {"held_out": held_out, "catchability": part["catchability"].iloc[0]}
            row |= measures(observed, part["simulated"].to_numpy(float))
            if np.isfinite(low).all():
                row["in_band"] = np.mean((low <= observed) & (observed <= high))
            if held_out and not is_held.all():
                naive = _log_rmse(observed, _last_year(series[~is_held], part))
                skill = 1 - (row["log_rmse"] / naive) ** 2 if naive else math.nan
                row |= {"naive_log_rmse": naive, "forecast_skill": skill}
            yield row


def _last_year(fitted: "pd.DataFrame", held: "pd.DataFrame") -> np.ndarray:
    """Return the latest fitted observation of the same season, or else of any."""
    fitted = fitted.sort_values("from_year")
    latest = dict(zip((fitted["from_year"] % 1).round(4), fitted["target"], strict=True))
    seasons = (held["from_year"] % 1).round(4)
    return np.array([latest.get(season, fitted["target"].iloc[-1]) for season in seasons])


def _log_rmse(observed: np.ndarray, simulated: np.ndarray) -> float:
    if not (known := observed > 0).any():
        return math.nan
    return math.sqrt(np.mean(np.log(np.maximum(simulated[known] / observed[known], FLOOR)) ** 2))


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    varies = len(one) > 2 and np.ptp(one) > 0 and np.ptp(other) > 0
    return float(np.corrcoef(one, other)[0, 1]) if varies else math.nan
