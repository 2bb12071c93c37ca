"""A linear model of the misfits, which is learnt from the runs of an ensemble.

Each datum is regressed on the parameters that can reach it, and on the data of its species that
come just before it. The earlier data stand for the state of the stock, and so take up the model's
own noise. What is left is nearly independent from datum to datum (Vecchia 1988), so no matrix of
data by data is ever needed.

The data of one series share their slopes against the parameters of the same year, of the year
before, and so on, as far as the runs bear that out. Slopes that are no larger than chance shrink
to 0, by automatic relevance determination (MacKay 1992).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse
from scipy.sparse.linalg import splu

_PIECE = 64  # data of a series that are fitted together
_SAME_SERIES, _OTHER_SERIES = 3, 6  # earlier data in a datum's regression
_CHOSEN = (24, 20)  # parameters that join it in each pass
# What speaks for a parameter before any run, in standard errors of its slope.
_OWN, _SHARED, _PER_YEAR, _FADES_BY, _ENOUGH = 5.0, 3.0, 0.4, 3.0, 3.0
_LEAST_VARIANCE = 0.01  # of the model's noise, beside an observation's of 1
_RELEVANCE_STEPS = 6


class Layout(NamedTuple):
    """What each datum observes, and what each parameter acts on. Times are in years."""

    series: Int[np.ndarray, " datum"]
    species: Int[np.ndarray, " datum"]  # -1 for several or none
    first: Float[np.ndarray, " datum"]
    last: Float[np.ndarray, " datum"]
    key: Int[np.ndarray, " parameter"]  # the same for the elements of one series in time
    begins: Float[np.ndarray, " parameter"]  # it cannot change what is over by then
    ends: Float[np.ndarray, " parameter"]  # from then on it acts only through the stocks
    acts_on: np.ndarray  # Bool["parameter species"]


class Runs(NamedTuple):
    """The members of one generation, less their mean."""

    parameters: Float[np.ndarray, "member parameter"]
    misfits: Float[np.ndarray, "member datum"]


class Slopes(NamedTuple):
    """whiten @ misfits = slopes @ parameters + a constant + independent errors of variance 1."""

    slopes: sparse.csr_array  # datum, parameter
    whiten: sparse.csr_array  # datum, datum
    optimism: Float[np.ndarray, " datum"]  # a new run's error, over that of a run that was fitted


class _Terms(NamedTuple):
    """The regressors of the data of one piece. -1 marks one that a datum lacks."""

    data: Int[np.ndarray, " datum"]
    earlier: Int[np.ndarray, "datum term"]
    parameters: Int[np.ndarray, "datum term"]
    merit: Float[np.ndarray, " term"]  # of each parameter's term


class _Fit(NamedTuple):
    coefficients: Float[np.ndarray, "datum term"]  # of the earlier data, then of the parameters
    residuals: Float[np.ndarray, "datum run"]
    variances: Float[np.ndarray, "datum generation"]  # of a new run's residual
    optimism: Float[np.ndarray, " datum"]


def learn_slopes(generations: Sequence[Runs], layout: Layout) -> Slopes:
    """Fit all the generations. Each has its own constant and its own noise."""
    # Row -1 is 0, for the terms that a datum lacks.
    parameters, misfits = (
        np.pad(np.concatenate(each).T, ((0, 1), (0, 0))).astype(np.float32, order="C")
        for each in zip(*generations, strict=True)
    )
    sizes = np.array([len(each.misfits) for each in generations])
    count, dimension = len(layout.series), len(layout.key)
    slopes, earlier = list[tuple[np.ndarray, ...]](), list[tuple[np.ndarray, ...]]()
    variance, optimism = np.ones(count), np.ones(count)
    varied, responds = (np.asarray(each[:-1].any(axis=1)) for each in (parameters, misfits))
    for terms in _pieces(layout, varied, responds):
        chosen, fit = _regress(terms, parameters, misfits, sizes)
        carried, direct = np.hsplit(fit.coefficients, [terms.earlier.shape[1]])
        slopes.append(_entries(terms.data, chosen, direct))
        earlier.append(_entries(terms.data, terms.earlier, carried))
        # The observations' own errors are carried over from the earlier data too.
        noise = fit.variances[:, -2:].mean(axis=1)
        variance[terms.data] = noise + 1 + (carried**2).sum(axis=1)
        optimism[terms.data] = fit.optimism
    scale = sparse.diags_array(variance**-0.5)
    whiten = sparse.eye_array(count) - _matrix(earlier, (count, count))
    return Slopes(
        (scale @ _matrix(slopes, (count, dimension))).tocsr(), (scale @ whiten).tocsr(), optimism
    )


def plain_equations(
    slopes: Slopes, misfits: np.ndarray, layout: Layout
) -> tuple[Float[np.ndarray, "parameter parameter"], Float[np.ndarray, " parameter"]]:
    """Return the curvature and the gradient of the loss itself, whose misfits are not whitened."""
    curvature, gradient = np.zeros((len(layout.key),) * 2), np.zeros(len(layout.key))
    for species in np.unique(layout.species):  # whitening does not mix them
        data = np.flatnonzero(layout.species == species)
        own = slopes.slopes[data]
        reach = np.unique(own.indices)
        plain = splu(slopes.whiten[data][:, data].tocsc()).solve(own[:, reach].toarray())
        curvature[np.ix_(reach, reach)] += plain.T @ plain
        gradient[reach] += plain.T @ misfits[data]
    return curvature, gradient


def _pieces(layout: Layout, varied: np.ndarray, responds: np.ndarray) -> Iterator[_Terms]:
    """Leave out the parameters and the data that are the same in every run."""
    order = np.argsort(layout.last, kind="stable")
    order = order[responds[order]]
    in_time = np.argsort(layout.begins, kind="stable")
    in_time = in_time[varied[in_time]]
    keys = [in_time[layout.key[in_time] == key] for key in np.unique(layout.key[in_time])]
    for species in np.unique(layout.species[order]):
        own = order[layout.species[order] == species]
        for series in np.unique(layout.series[own]):
            is_same = layout.series[own] == series
            same, others = np.flatnonzero(is_same), np.flatnonzero(~is_same)
            for places in np.array_split(same, -(-len(same) // _PIECE)):
                earlier = np.hstack(
                    [
                        _latest(own[same], np.searchsorted(same, places), _SAME_SERIES),
                        _latest(own[others], np.searchsorted(others, places), _OTHER_SERIES),
                    ]
                )
                earlier = earlier[:, (earlier >= 0).any(axis=0)]
                yield _Terms(own[places], earlier, *_in_reach(layout, keys, own[places]))


def _latest(items: np.ndarray, before: np.ndarray, count: int) -> np.ndarray:
    """Return, for each position, so many items before it, the nearest first."""
    return np.append(items, -1)[np.maximum(before[:, None] - 1 - np.arange(count), -1)]


def _in_reach(
    layout: Layout, keys: Sequence[np.ndarray], data: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the parameters that have begun by each datum's end, and each term's merit."""
    last, species = layout.last[data], layout.species[data[0]]
    latest = [_latest(each, np.searchsorted(layout.begins[each], last), len(each)) for each in keys]
    index = np.hstack([np.zeros((len(data), 0), int), *latest])
    index = index[:, (index >= 0).any(axis=0)]
    lags = np.where(index >= 0, layout.first[data, None] - layout.ends[index], np.inf).min(axis=0)
    acts_on = layout.acts_on[index.max(axis=0)]
    is_reached = acts_on[:, species] | (species < 0)
    merit = np.where(is_reached, np.where(acts_on.all(axis=1) | (species < 0), _SHARED, _OWN), 0)
    merit = merit - np.clip(_PER_YEAR * (lags + 1), 0, _FADES_BY)
    # A value that holds throughout acts on every species in the end, through the food web.
    return index, np.where(np.isinf(layout.ends[index.max(axis=0)]), merit + _ENOUGH, merit)


def _regress(
    terms: _Terms, parameters: np.ndarray, misfits: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, _Fit]:
    """Choose terms by their merit and by what they would explain. Return them, and their fit."""
    observed = misfits[terms.data]
    fit = _Fit(np.zeros(0), observed, _variances(observed, sizes), np.ones(0))
    is_chosen = np.zeros(len(terms.merit), bool)
    for number, count in enumerate(_CHOSEN, 1):
        score = np.where(is_chosen, 0, terms.merit + _evidence(terms, fit, parameters, sizes))
        best = np.argsort(-score, kind="stable")[:count]
        is_chosen[best[score[best] >= _ENOUGH]] = True
        chosen = terms.parameters[:, is_chosen]
        design = np.concatenate([misfits[terms.earlier], parameters[chosen]], axis=1)
        for _ in range(number):  # again, as the weights follow from the residuals
            fit = _fit(design, observed, terms.earlier >= 0, fit.variances, sizes)
    return chosen, fit


def _evidence(terms: _Terms, fit: _Fit, parameters: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return each term's slope against the residuals of the whole piece, in standard errors."""
    weights = (1 / fit.variances).astype(np.float32)
    products = (np.repeat(weights, sizes, axis=1) * fit.residuals) @ parameters.T
    squares = weights @ np.add.reduceat(parameters**2, np.cumsum(sizes) - sizes, axis=1).T
    pull, precision = (
        np.take_along_axis(each, terms.parameters, axis=1).sum(axis=0)
        for each in (products, squares)
    )
    return np.abs(pull) / np.sqrt(precision + 1e-30)


def _fit(
    design: Float[np.ndarray, "datum term run"],
    observed: Float[np.ndarray, "datum run"],
    is_observed: np.ndarray,
    variances: np.ndarray,
    sizes: np.ndarray,
) -> _Fit:
    """Fit the coefficients that the data share, and then how far each datum's differ."""
    weights = np.repeat(1 / variances, sizes, axis=1).astype(np.float32)
    weighted = design * weights[:, None]
    gram = (weighted @ design.swapaxes(1, 2)).astype(float)
    cross = (weighted @ observed[..., None])[..., 0].astype(float)
    # An earlier datum is known only to within its error, which is 1.
    earlier = np.arange(is_observed.shape[1])
    gram[:, earlier, earlier] += is_observed * weights.sum(axis=1, keepdims=True)
    shared, used = _shrunk(gram.sum(axis=0, keepdims=True), cross.sum(axis=0, keepdims=True))
    coefficients, used = np.repeat(shared, len(gram), axis=0), used.repeat(len(gram)) / len(gram)
    if len(gram) > 1:
        own, more = _shrunk(gram, cross - gram @ shared[0])
        coefficients, used = coefficients + own, used + more
    coefficients *= gram.diagonal(axis1=1, axis2=2) > 0
    residuals = observed - (coefficients.astype(np.float32)[:, None] @ design)[:, 0]
    optimism = 1 / np.maximum(1 - used / (sizes - 1).sum(), 0.25)
    return _Fit(coefficients, residuals, _variances(residuals * optimism[:, None], sizes), optimism)


def _shrunk(
    gram: Float[np.ndarray, "datum term term"], cross: Float[np.ndarray, "datum term"]
) -> tuple[np.ndarray, np.ndarray]:
    """Return ridge coefficients, and the degrees of freedom that each datum's use up.

    Each term has a prior variance, the same for all data, which maximises the evidence.
    """
    precision = gram.diagonal(axis1=1, axis2=2).mean(axis=0) + 1e-30
    size = np.mean(cross**2, axis=0) / precision
    ridge = precision / (1 + size)
    for _ in range(_RELEVANCE_STEPS):
        covariance = np.linalg.inv(gram + np.diag(ridge))
        coefficients = (covariance @ cross[..., None])[..., 0]
        used = 1 - ridge * covariance.diagonal(axis1=1, axis2=2)
        ridge = used.sum(axis=0) / ((coefficients**2).sum(axis=0) + 1e-30)
        ridge = np.clip(ridge, 1e-6 * precision, 1e6 * precision)
    return coefficients, used.sum(axis=1)


def _variances(residuals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    squares = np.add.reduceat(residuals.astype(float) ** 2, np.cumsum(sizes) - sizes, axis=1)
    return squares / (sizes - 1) + _LEAST_VARIANCE


def _entries(data: np.ndarray, columns: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    is_there = columns >= 0
    return values[is_there], np.repeat(data, is_there.sum(axis=1)), columns[is_there]


def _matrix(entries: Sequence[tuple[np.ndarray, ...]], shape: tuple[int, int]) -> sparse.csr_array:
    if not entries:
        return sparse.csr_array(shape)
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape)
