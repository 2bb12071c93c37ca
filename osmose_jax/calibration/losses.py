"""The losses. Each compares observed with simulated values, on the axes (time, class).

The simulated values may have leading axes of candidates, which the loss keeps.
A gap in the observations is NaN and is skipped. A NaN in the simulation never is: the caller
treats it as a failed run. The names in `CALIBRAR` are those of the R package calibrar.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

Loss: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray]

OFFSET = 0.01  # calibrar adds it before taking a logarithm
FLOOR = 1e-6  # of a target: what an extinct species counts as, so that its loss is finite
SAMPLE_SIZE = 20  # fish, in the multinomial likelihood
ROBUSTNESS = 0.001  # added to that likelihood, so that no one class can dominate
THRESHOLD_COST = 1e6  # of `minmaxt`, for each log unit
AXES = (-2, -1)  # the axes of time and class


def lognormal(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """sum ln(s / o)^2. Times 1 / (2 cv^2), it is a log-normal negative log-likelihood."""
    return _total(np.log(np.maximum(simulated / observed, FLOOR)) ** 2)


def index(
    observed: np.ndarray, simulated: np.ndarray, weights: np.ndarray | float = 1.0
) -> np.ndarray:
    """`lognormal` for an index of abundance, at the catchability that fits best."""
    return _total(weights * log_index(observed, simulated, weights)[0] ** 2)


def share(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """`lognormal` for per cents, each with one point added, so that rare prey count for little."""
    return _total(np.log((simulated + 1) / (observed + 1)) ** 2)


def interval(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """The log distance to the interval, whose ends are the two columns of `observed`."""
    below = np.log(np.maximum(simulated[..., 0] / observed[:, 0], FLOOR))
    above = np.log(np.maximum(simulated[..., 0] / observed[:, 1], FLOOR))
    return np.nansum(np.maximum(-below, 0), axis=-1) + np.nansum(np.maximum(above, 0), axis=-1)


def norm2(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return _total((observed - simulated) ** 2)


def lnorm2(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return _total(log_ratio(observed, simulated) ** 2)


def lnorm3(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """`lnorm2` for an index of abundance, whose catchability is mean(o / s)."""
    catchability = mean_ratio(observed, simulated)[0][..., None, None]
    return _total((log_ratio(observed, simulated) - np.log(catchability)) ** 2)


def lnorm4(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    mean, count = mean_ratio(observed, simulated)
    return lnorm3(observed, simulated) + count * beyond_twofold(mean)


def lnorm4b(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return lnorm3(observed, simulated) + _total(beyond_twofold(ratios(observed, simulated)))


def pois(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    terms = simulated - np.where(observed == 0, 0.0, observed * np.log(above_zero(simulated)))
    return np.where(np.isnan(observed), 0, terms).sum(axis=AXES)


def multinom(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """A robust normal approximation to the likelihood of the proportions in each row."""
    likelihood = np.exp(-(share_gaps(observed, simulated) ** 2) / 2) + ROBUSTNESS
    return -SAMPLE_SIZE * _total(np.log(likelihood))


def minmaxt(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return THRESHOLD_COST * interval(observed + 1, simulated + 1)


def normp(_observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return np.sum(simulated**2, axis=AXES)


def penalty(_observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return 100 * np.mean(simulated**2, axis=AXES)


def _total(terms: np.ndarray) -> np.ndarray:
    return np.nansum(terms, axis=AXES)


def log_ratio(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return np.log(observed + OFFSET) - np.log(simulated + OFFSET)


def above_zero(simulated: np.ndarray) -> np.ndarray:
    """calibrar's loss is infinite at 0, where no other target could rank the candidates."""
    return np.where(simulated == 0, FLOOR, simulated)


def ratios(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """Return o / s. Like a gap, 0 / 0 says nothing, and is NaN."""
    return observed / np.where(observed == 0, simulated, above_zero(simulated))


def mean_ratio(observed: np.ndarray, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of o / s, and how many ratios there are."""
    each = ratios(observed, simulated)
    count = (~np.isnan(each)).sum(axis=AXES)
    return np.asarray(_total(each) / count), count


def beyond_twofold(ratios: np.ndarray) -> np.ndarray:
    """An observed 0 would be infinitely far, whatever is simulated. It counts as within."""
    return np.maximum(np.abs(np.log2(np.where(ratios == 0, 1, ratios))), 1) ** 2 - 1


def shares(counts: np.ndarray) -> np.ndarray:
    """Return the proportions in each row. They are NaN in a row without fish."""
    with np.errstate(invalid="ignore"):
        return counts / np.nansum(counts, axis=-1, keepdims=True)


def share_gaps(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """Return simulated minus observed proportions, in standard deviations of the sample."""
    simulated = np.where(simulated.sum(axis=-1, keepdims=True) > 0, simulated, 1.0)
    seen = shares(observed)
    variance = (seen * (1 - seen) + 1 / observed.shape[1]) / SAMPLE_SIZE
    return (shares(simulated) - seen) / np.sqrt(variance)


def log_index(
    observed: np.ndarray, simulated: np.ndarray, weights: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return ln(q s / o), and the catchability q that makes its weighted mean 0."""
    floor = FLOOR * np.nanmax(np.where(np.isnan(observed), 0, simulated), AXES, keepdims=True)
    gaps = np.log(np.maximum(simulated, np.where(floor > 0, floor, FLOOR)) / observed)
    mean = _total(weights * gaps) / _total(weights * np.isfinite(observed))
    return gaps - np.asarray(mean)[..., None, None], np.exp(-mean)


CALIBRAR: dict[str, Loss] = {
    **{
        loss.__name__: loss
        for loss in (
            norm2,
            lnorm2,
            lnorm3,
            lnorm4,
            lnorm4b,
            pois,
            multinom,
            minmaxt,
            normp,
            penalty,
        )
    },
    "re": normp,
    "penalty2": penalty,
}
_OWN: tuple[Loss, ...] = (lognormal, index, share, interval)
LOSSES = {loss.__name__: loss for loss in _OWN} | CALIBRAR
WITHOUT_DATA = (normp, penalty)
OF_INTERVALS = (interval, minmaxt)
OF_INDICES = (index, lnorm3, lnorm4, lnorm4b)  # they fit a catchability
RELATIVE = ("index", "lnorm3")  # any catchability is free, so their data have no absolute unit
