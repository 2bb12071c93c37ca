"""The residuals of each loss: signed numbers whose squares add up to it, less a constant.

An ensemble smoother regresses each of them on the parameters. They rise with the simulated value.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from osmose_jax.calibration import losses
from osmose_jax.calibration.losses import AXES, FLOOR
from osmose_jax.calibration.penalties import Part, Penalty
from osmose_jax.calibration.quantities import OfFishery, Sample
from osmose_jax.calibration.targets import INTERVAL_PENALTY, Target


class Data(NamedTuple):
    """Arrays with one entry for each residual."""

    target: np.ndarray  # its position in `Objective.targets`
    species: np.ndarray  # among the focal species; -1 for none or several
    fishery: np.ndarray  # -1 unless it is one fishery's catch
    first: np.ndarray  # steps, the first included and the last not
    last: np.ndarray
    one_sided: np.ndarray  # it is 0 within a limit, or cannot change its sign
    parameter: np.ndarray  # if it is slope * ln(a parameter), the name of that; otherwise ""
    slope: np.ndarray


class Term(NamedTuple):
    """Some residuals of a loss. `roots` takes the loss's arguments."""

    roots: Callable[..., np.ndarray]
    of_each: str = "value"  # or "time" or "series": the axes that it sums over have the length 1
    one_sided: bool = False


def of(target: Target, sample: Sample) -> np.ndarray:
    """Return the residuals of a target, in standard deviations, on a last axis."""
    quantity, scale = target.quantity, np.sqrt(2 * target.weight)
    with np.errstate(all="ignore"):
        if isinstance(quantity, Penalty):
            return _slope(target, quantity.count) * quantity.parts(sample)
        simulated = quantity(sample)
        if losses.LOSSES[target.loss] in losses.WITHOUT_DATA:
            count = simulated.shape[-2] * simulated.shape[-1]
            return _slope(target, count) * np.sqrt((simulated**2).sum(axis=-1))
        parts = [
            term.roots(observed, simulated, *target.weighting)[..., known]
            for term, observed, known in _terms(target)
        ]
        return scale * np.concatenate([np.zeros((*sample.candidates, 0)), *parts], axis=-1)


def describe(targets: Sequence[Target], steps: int) -> Data:
    """Return what the residuals of these targets are about, in their order."""
    rows = []
    for number, target in enumerate(targets):
        quantity = target.quantity
        fishery = quantity.fishery if isinstance(quantity, OfFishery) else -1
        slope = _slope(target, quantity.count) if isinstance(quantity, Penalty) else 0.0
        for (species, span, name), one_sided in _labels(target):
            about = -1 if fishery >= 0 else species, fishery, *(span or (0, steps))
            rows.append((number, *about, one_sided, name, slope if name else 0.0))
    kinds = (int, int, int, int, int, bool, str, float)
    return Data(*(np.array([row[k] for row in rows], kind) for k, kind in enumerate(kinds)))


def _labels(target: Target) -> list[tuple[Part, bool]]:
    quantity = target.quantity
    if isinstance(quantity, Penalty):
        return [(label, quantity.one_sided) for label in quantity.labels]
    species, spans = getattr(quantity, "species", -1), quantity.spans
    if losses.LOSSES[target.loss] in losses.WITHOUT_DATA:
        return [(Part(species, span), True) for span in spans]
    whole = [(spans[0][0], spans[-1][1])]
    return [
        (Part(species, (whole if term.of_each == "series" else spans)[row]), term.one_sided)
        for term, _, known in _terms(target)
        for row in np.nonzero(known)[0]
    ]


def _slope(target: Target, count: int) -> float:
    is_mean = losses.LOSSES[target.loss] is losses.penalty
    return float(np.sqrt(2 * target.weight * (100 / max(count, 1) if is_mean else 1)))


def _terms(target: Target) -> list[tuple[Term, np.ndarray, np.ndarray]]:
    """Return each term with its observations, and where these are known."""
    if not target.is_fitted:
        return []
    pairs = [(term, target.observed) for term in TERMS[target.loss]]
    if not np.isnan(target.interval).all():
        pairs.append((_outside(INTERVAL_PENALTY), np.array([target.interval])))
    terms = []
    for term, observed in pairs:
        known = np.isfinite(losses.shares(observed) if term.roots is _multinom else observed)
        summed = {"value": (), "time": -1, "series": AXES}[term.of_each]
        terms.append((term, observed, np.asarray(known.any(axis=summed, keepdims=True))))
    return terms


def _root(loss: np.ndarray, sign: np.ndarray) -> np.ndarray:
    return np.sign(sign) * np.sqrt(np.maximum(loss, 0))


def _outside(cost: float, added: float = 0.0) -> Term:
    """The loss of an interval grows with the distance, so its residual does with the root."""

    def roots(ends: np.ndarray, simulated: np.ndarray) -> np.ndarray:
        ratios = (simulated[..., :1] + added) / (ends + added)
        below, above = np.split(np.log(np.maximum(ratios, FLOOR)), 2, axis=-1)
        distance = np.fmin(below, 0) + np.fmax(above, 0) + 0 * simulated[..., :1]  # NaN stays
        return _root(cost * np.abs(distance), distance)

    return Term(roots, "time", one_sided=True)


def _index(
    observed: np.ndarray, simulated: np.ndarray, weights: np.ndarray | float = 1.0
) -> np.ndarray:
    return np.sqrt(weights) * losses.log_index(observed, simulated, weights)[0]


def _lnorm2(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return -losses.log_ratio(observed, simulated)


def _mean_gap(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    gaps = np.where(np.isnan(observed), 0, _lnorm2(observed, simulated))
    return gaps.sum(axis=AXES, keepdims=True) / np.isfinite(observed).sum()


def _centred(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return _lnorm2(observed, simulated) - _mean_gap(observed, simulated)


def _off_centre(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """calibrar's q is an arithmetic mean, so the log ratios of `lnorm3` do not average 0."""
    log_q = np.log(losses.mean_ratio(observed, simulated)[0])[..., None, None]
    return np.sqrt(np.isfinite(observed).sum()) * (_mean_gap(observed, simulated) + log_q)


def _q_beyond(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    q, count = losses.mean_ratio(observed, simulated)
    return np.asarray(_root(count * losses.beyond_twofold(q), 1 - q))[..., None, None]


def _each_beyond(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    ratios = np.where(observed == 0, 1, losses.ratios(observed, simulated))
    return _root(losses.beyond_twofold(ratios), 1 - ratios)


def _deviance(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    logs = np.where(observed == 0, 0, np.log(observed / losses.above_zero(simulated)))
    return _root(simulated - observed + observed * logs, simulated - observed)


def _multinom(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    gaps = losses.share_gaps(observed, simulated) + 0 * simulated  # a NaN stays one
    likelihood = (np.exp(-(gaps**2) / 2) + losses.ROBUSTNESS) / (1 + losses.ROBUSTNESS)
    return _root(-losses.SAMPLE_SIZE * np.log(likelihood), gaps)


_LNORM3 = (Term(_centred), Term(_off_centre, "series", one_sided=True))
TERMS: dict[str, tuple[Term, ...]] = {
    "lognormal": (Term(lambda o, s: np.log(np.maximum(s / o, FLOOR))),),
    "index": (Term(_index),),
    "share": (Term(lambda o, s: np.log((s + 1) / (o + 1))),),
    "interval": (_outside(1),),
    "norm2": (Term(lambda o, s: s - o),),
    "lnorm2": (Term(_lnorm2),),
    "lnorm3": _LNORM3,
    "lnorm4": (*_LNORM3, Term(_q_beyond, "series", one_sided=True)),
    "lnorm4b": (*_LNORM3, Term(_each_beyond, one_sided=True)),
    "pois": (Term(_deviance),),
    "multinom": (Term(_multinom),),
    "minmaxt": (_outside(losses.THRESHOLD_COST, added=1),),
}
