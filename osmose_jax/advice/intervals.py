"""What the replicates of a study say about a value. Replicates are on the last axis."""

import numpy as np
from scipy import stats

LEVEL = 0.9
FALSE_ALARMS = 0.05  # how often noise alone may give a maximum, or a clear change
_ENOUGH = round(2 / (1 - LEVEL)) - 1  # replicates, whose extremes enclose a further one so often


def standard_error(values: np.ndarray) -> np.ndarray:
    """Of the mean; NaN with one replicate."""
    count = values.shape[-1]
    if count < 2:
        return np.full(values.shape[:-1], np.nan)
    return values.std(axis=-1, ddof=1) / np.sqrt(count)


def margin_of_error(values: np.ndarray) -> np.ndarray:
    """Return the half-width of Student's 95% interval of the mean; 0 with one replicate."""
    return np.nan_to_num(stats.t.ppf(0.975, values.shape[-1] - 1) * standard_error(values))


def adjusted_p_values(differences: np.ndarray) -> np.ndarray:
    """Test each row of paired differences against 0, allowing for the number of rows.

    These are two-sided t-tests with Benjamini and Hochberg's adjustment. If no row has a real
    effect, any value is below p in at most a share p of all studies. A row of zeros has 1.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.abs(differences.mean(axis=-1)) / standard_error(differences)
    p_values = 2 * stats.t.sf(t, differences.shape[-1] - 1)
    if (tested := ~np.isnan(p_values)).any():
        p_values[tested] = stats.false_discovery_control(p_values[tested])
    return np.where((differences == 0).all(axis=-1), 1.0, p_values)


def least_clear_difference(samples: np.ndarray) -> float:
    """Return by how much one row's mean must exceed another's, if the pair is chosen from all.

    The noise is the residual of a two-way table, since the rows share each replicate's random
    numbers and parameters. The one-sided test has Bonferroni's adjustment for all pairs.
    """
    rows, replicates = samples.shape
    residuals = samples - samples.mean(axis=0) - samples.mean(axis=1)[:, None] + samples.mean()
    freedom, pairs = (rows - 1) * (replicates - 1), rows * (rows - 1) / 2
    error = np.sqrt(2 * (residuals**2).sum() / freedom / replicates)
    return float(stats.t.isf(FALSE_ALARMS / pairs, freedom) * error)


def prediction_interval(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
