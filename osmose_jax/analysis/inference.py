"""What the replicates say about a statistic: its mean, an interval, and tests."""

import numpy as np
import xarray as xr
from scipy import stats

from osmose_jax.errors import InputError, Problem

__all__ = ["estimate", "stabilisation_tests"]

ESTIMATES = ("mean", "low", "high", "replicates", "needed")
PROPORTIONS = ("persistence", "all_persist")
EXACT_UP_TO = 20  # replicates; beyond, the normal approximation of U is good


def estimate(
    statistics: xr.Dataset, confidence: float = 0.95, precision: float = 0.05
) -> xr.Dataset:
    """Replace the `replicate` dimension of each variable by `estimate`.

    Replicates in which a value is missing, such as the CV of a collapsed species, are left out of
    it. A lone value has no interval.

    Args:
        statistics: Values by replicate, such as those of `variability`.
        confidence: Of the intervals: Student's t, or Clopper-Pearson for persistence.
        precision: The wanted half-width of an interval, as a share of the mean; for persistence,
            as a share of all replicates.

    Returns:
        `mean`; `low` and `high`; the `replicates` that have a value; and the replicates `needed`
        for that precision: (z sd / (precision mean))**2, over the share that have a value.
    """
    for name, value in (("confidence", confidence), ("precision", precision)):
        if not 0 < value < 1:
            remedy = "Give a share between 0 and 1, such as 0.95 or 0.05."
            raise InputError(Problem(f"the {name} is {value:g}", remedy))
    estimates = {
        name: xr.apply_ufunc(
            _estimate,
            values.astype(float),
            input_core_dims=[["replicate"]],
            output_core_dims=[["estimate"]],
            kwargs={"confidence": confidence, "precision": precision, "share": _is_share(values)},
        )
        for name, values in statistics.items()
    }
    attrs = statistics.attrs | {"confidence": confidence, "precision": precision}
    return xr.Dataset(estimates, {"estimate": list(ESTIMATES)}, attrs)


def stabilisation_tests(statistics: xr.Dataset) -> xr.Dataset:
    """Test whether the community varies less than independent species would: CV < CVe.

    Returns:
        `mann_whitney_u` and `mann_whitney_p`, the paper's test, which takes the two samples as
        unrelated; `wilcoxon_p`, the signed-rank test on the pair from each replicate; and in how
        many replicates CV is `below` CVe, out of those `tested`. Both tests are one-sided.
    """
    names = ("mann_whitney_u", "mann_whitney_p", "wilcoxon_p", "below", "tested")
    columns = xr.apply_ufunc(
        _rank_tests,
        statistics["total_cv"],
        statistics["expected_cv"],
        input_core_dims=[["replicate"]] * 2,
        output_core_dims=[[]] * len(names),
        vectorize=True,
    )
    return xr.Dataset(dict(zip(names, columns, strict=True)))


def _is_share(values: xr.DataArray) -> bool:
    """A difference or a sum of persistences keeps the name, but is no longer yes or no."""
    return values.name in PROPORTIONS and bool(values.fillna(0).isin([0, 1]).all())


def _rank_tests(cv: np.ndarray, expected: np.ndarray) -> tuple[float, float, float, int, int]:
    known = np.isfinite(cv + expected)
    cv, expected = cv[known], expected[known]
    # With one species the two are the same number, but for rounding.
    expected = np.where(np.isclose(cv, expected, rtol=1e-9, atol=0), cv, expected)
    if (cv == expected).all():
        return np.nan, np.nan, np.nan, 0, len(cv)
    exact = len(cv) <= EXACT_UP_TO and len(np.union1d(cv, expected)) == 2 * len(cv)
    method = "exact" if exact else "asymptotic"
    unpaired = stats.mannwhitneyu(cv, expected, alternative="less", method=method)
    paired = stats.wilcoxon(cv, expected, alternative="less")
    return unpaired.statistic, unpaired.pvalue, paired.pvalue, int((cv < expected).sum()), len(cv)


def _estimate(values: np.ndarray, confidence: float, precision: float, share: bool) -> np.ndarray:
    rows = values.reshape(-1, values.shape[-1])
    count = np.isfinite(rows).sum(axis=1)
    table = np.full((len(rows), len(ESTIMATES)), np.nan)
    table[:, 3] = count
    z = stats.norm.ppf(0.5 + confidence / 2)
    for size in np.unique(count[count > 0]):  # rows with equally many values are done together
        same = count == size
        known = rows[same][np.isfinite(rows[same])].reshape(-1, size)
        table[same, 0] = mean = known.mean(axis=1)
        if size == 1:
            continue
        table[same, 1:3] = (_exact_interval if share else _student_interval)(known, confidence)
        scale = 1.0 if share else np.where(mean != 0, np.abs(mean), np.nan)
        needed = (z * known.std(axis=1, ddof=1) / (precision * scale)) ** 2 * rows.shape[1] / size
        # A sample without variation says nothing of how much there is.
        table[same, 4] = np.where(needed > 1e-12, np.maximum(np.ceil(needed), 2), np.nan)
    return table.reshape(*values.shape[:-1], len(ESTIMATES))


def _student_interval(rows: np.ndarray, confidence: float) -> np.ndarray:
    count, mean = rows.shape[1], rows.mean(axis=1)
    margin = stats.t.ppf(0.5 + confidence / 2, count - 1) * rows.std(axis=1, ddof=1) / count**0.5
    return np.column_stack([mean - margin, mean + margin])


def _exact_interval(rows: np.ndarray, confidence: float) -> np.ndarray:
    """Student's interval would call persistence certain whenever every replicate persists."""
    hits, tail = rows.sum(axis=1), (1 - confidence) / 2
    misses = rows.shape[1] - hits
    low = np.where(hits > 0, stats.beta.ppf(tail, hits, misses + 1), 0.0)
    high = np.where(misses > 0, stats.beta.isf(tail, hits + 1, misses), 1.0)
    return np.column_stack([low, high])
