"""What the replicates of a study say about a value. Replicates are on the last axis."""

import numpy as np
from scipy import stats

LEVEL = 0.9
_ENOUGH = round(2 / (1 - LEVEL)) - 1  # replicates, whose extremes enclose a further one so often


def standard_error(values: np.ndarray) -> np.ndarray:
    """Of the mean; NaN with one replicate."""
    count = values.shape[-1]
    if count < 2:
        return np.full(values.shape[:-1], np.nan)
    return values.std(axis=-1, ddof=1) / np.sqrt(count)


def chance(values: np.ndarray) -> np.ndarray:
    """Return how far from its true value the mean may be by chance (95%); 0 with one replicate."""
    return np.nan_to_num(stats.t.ppf(0.975, values.shape[-1] - 1) * standard_error(values))


def spread(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the interval in which one more replicate would fall nine times out of ten.

    With parameter sets, that is the interval of the posterior. Few replicates have no such
    percentiles, so they get the prediction interval of a normal sample.
    """
    count, tail = values.shape[-1], (1 - LEVEL) / 2
    if count >= _ENOUGH:
        low, high = np.quantile(values, [tail, 1 - tail], axis=-1, method="weibull")
        return low, high
    reach = stats.t.isf(tail, count - 1) * standard_error(values) * np.sqrt(count + 1)
    return values.mean(axis=-1) - reach, values.mean(axis=-1) + reach
