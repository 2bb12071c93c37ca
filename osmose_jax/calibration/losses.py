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
_DATA = (-2, -1)  # the axes of time and class


def lognormal(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """sum ln(s / o)^2. Times 1 / (2 cv^2), it is a log-normal negative log-likelihood."""
    return _total(np.log(np.maximum(simulated / observed, FLOOR)) ** 2)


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
    return _total(_log_ratio(observed, simulated) ** 2)


def lnorm3(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """`lnorm2` for an index of abundance, whose catchability is mean(o / s)."""
    catchability = _mean_ratio(observed, simulated)[0][..., None, None]
    return _total((_log_ratio(observed, simulated) - np.log(catchability)) ** 2)


def lnorm4(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    mean, count = _mean_ratio(observed, simulated)
    return lnorm3(observed, simulated) + count * _beyond_twofold(mean)


def lnorm4b(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    ratios = observed / simulated
    beyond = np.where(np.isnan(ratios), 0, _beyond_twofold(ratios)).sum(axis=_DATA)
    return lnorm3(observed, simulated) + beyond


def pois(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    terms = simulated - np.where(observed == 0, 0.0, observed * np.log(simulated))
    return np.where(np.isnan(observed), 0, terms).sum(axis=_DATA)


def multinom(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """A robust normal approximation to the likelihood of the proportions in each row."""
    classes, sampled = observed.shape[1], np.nansum(observed, axis=1) > 0
    observed, simulated = observed[sampled], simulated[..., sampled, :]
    simulated = np.where(simulated.sum(axis=-1, keepdims=True) > 0, simulated, 1.0)
    seen, expected = (x / np.nansum(x, axis=-1, keepdims=True) for x in (observed, simulated))
    variance = (seen * (1 - seen) + 1 / classes) / SAMPLE_SIZE
    likelihood = np.exp(-((seen - expected) ** 2) / (2 * variance)) + 0.001
    return -SAMPLE_SIZE * _total(np.log(likelihood))


def minmaxt(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return 1e6 * interval(observed + 1, simulated + 1)


def normp(_observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return np.sum(simulated**2, axis=_DATA)


def penalty(_observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return 100 * np.mean(simulated**2, axis=_DATA)


def _total(terms: np.ndarray) -> np.ndarray:
    return np.nansum(terms, axis=_DATA)


def _log_ratio(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return np.log(observed + OFFSET) - np.log(simulated + OFFSET)


def _index_misfits(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    misfits = -_log_ratio(observed, simulated)
    is_finite = np.isfinite(misfits)
    count = np.maximum(is_finite.sum(axis=_DATA, keepdims=True), 1)
    return misfits - np.where(is_finite, misfits, 0).sum(axis=_DATA, keepdims=True) / count


def _mean_ratio(observed: np.ndarray, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of o / s, and how many ratios there are.

    A simulated 0 gives an infinite ratio and loss. Only 0 / 0 says nothing, like a gap.
    """
    ratios = observed / simulated
    count = (~np.isnan(ratios)).sum(axis=_DATA)
    return np.asarray(_total(ratios) / count), count


def _beyond_twofold(ratios: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(np.log2(ratios)), 1) ** 2 - 1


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
LOSSES: dict[str, Loss] = {"lognormal": lognormal, "share": share, "interval": interval, **CALIBRAR}
WITHOUT_DATA = (normp, penalty)
OF_INTERVALS = (interval, minmaxt)
# For the losses that are, or nearly are, sums of squares: what they square.
MISFITS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "lognormal": lambda observed, simulated: np.log(np.maximum(simulated / observed, FLOOR)),
    "share": lambda observed, simulated: np.log((simulated + 1) / (observed + 1)),
    "norm2": lambda observed, simulated: simulated - observed,
    "lnorm2": lambda observed, simulated: -_log_ratio(observed, simulated),
    "pois": lambda observed, simulated: np.sqrt(2 * simulated) - np.sqrt(2 * observed),
    **dict.fromkeys(["lnorm3", "lnorm4", "lnorm4b"], _index_misfits),
}
