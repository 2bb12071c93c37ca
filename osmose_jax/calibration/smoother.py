"""An iterative ensemble smoother. It works on normal scores, in which the prior is Gaussian.

Each generation learns the slopes H of the misfits from all recent runs, and moves the mean by a
damped Gauss-Newton step. The next members are then drawn about it by randomised maximum likelihood
(Chen & Oliver 2013): with Q the prior's precision, a member lies

    (Q + H'H)^-1 (Q z - H' e)

from the mean. Here z is a draw from the prior, and e is an error of observation plus all that the
slopes left unexplained in a real run: the model's own noise, and curvature. Every generation starts
from the prior again, so the data count once however many there are.

A step weighs each datum by the model's noise as well as by its own error. If no step could bring
the misfits near the size of those errors, as with many real data, noise is not what limits the fit.
The step then goes down the loss itself.

The state follows from the calls to `tell`, which is how a calibration resumes.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float
from scipy import linalg, sparse

from osmose_jax.calibration.slopes import Layout, Runs, Slopes, learn_slopes, plain_equations

Scores: TypeAlias = Float[np.ndarray, "member parameter"]

FEWEST_MEMBERS = 3  # that must have run, for a generation to teach anything
_REMEMBERED, _REMEMBERED_RUNS = 6, 240  # generations, and the fewest runs
_FIRST_RADIUS = 3.0  # the longest step of any parameter, in first spreads
_DAMPINGS = (0.0, *(3.0**power for power in range(25)))
_WIDENING = 2.0
_WORSE = 1.2  # a step is taken back if the objective rises by this factor
_BETTER = 0.7  # the search has not settled while the objective falls by this factor
_LEAST_RADIUS = 1.0
_OUTLYING = 5.0  # standard deviations
_UNFIT = 3.0  # standard deviations: the RMS misfit beyond which the model cannot fit the data
_CLEARLY = 3.0  # standard errors


class _Place(NamedTuple):
    """A generation that has run."""

    mean: Float[np.ndarray, " parameter"]
    misfits: Float[np.ndarray, " datum"]  # their mean
    runs: Runs
    has_run: Bool[np.ndarray, " member"]


class Smoother:
    """Parameters are in units of their prior's standard deviation, and its mean is 0.

    Args:
        root: R, such that R'R is the prior's precision. It is lower triangular.
        layout: What can affect what.
        start: The centre of the first members.
        spread: Their standard deviation, as a share of the prior's.
    """

    def __init__(
        self, root: sparse.csr_array, layout: Layout, start: np.ndarray, spread: np.ndarray
    ) -> None:
        self._root, self._layout = root, layout
        self.mean, self._width = start.astype(float), np.minimum(spread, 1.0)
        self._damping, self._tempering, self._radius = 0.0, 0.0, _FIRST_RADIUS
        self._active = np.arange(0)
        self._recent: list[Runs] = []
        self._slopes: Slopes | None = None
        self._place: _Place | None = None
        self._is_comparable, self._is_falling, self._is_unfit = False, True, False
        self.is_accepted = False  # the generation last told is the one that it goes on from

    @property
    def result(self) -> np.ndarray:
        """The last step has not been run, so it counts only while steps still gain much."""
        return self.mean if self._is_falling or self._place is None else self._place.mean

    @property
    def has_settled(self) -> bool:
        """Whether the members are as far apart as the prior and the data ask, and stay there."""
        return not (self._is_falling or self._tempering or (self._width[self._active] < 1).any())

    def search(self, active: np.ndarray) -> None:
        """Vary these parameters from now on. What the runs have shown of the others is kept."""
        self._active, self._is_comparable, self._radius = active, False, _FIRST_RADIUS

    def ask(self, seed: int, count: int) -> Scores:
        """With the same `seed` each time, every member closes in on a fit of its own."""
        random, active, root = np.random.default_rng(seed), self._active, self._region()
        pull = root.T @ _centred(random.standard_normal((count, len(self.mean)))[:, active]).T
        precision = root.T @ root
        if self._slopes is not None and self._place is not None:
            slopes = self._slopes.slopes[:, active] / np.sqrt(1 + self._tempering)
            pull -= slopes.T @ _errors(self._slopes, self._place, count, random)
            precision = precision + slopes.T @ slopes
        members = np.tile(self.mean, (count, 1))
        members[:, active] += _solve(precision, pull).T
        return members

    def tell(
        self,
        members: Scores,
        misfits: Float[np.ndarray, "member datum"],
        has_run: Bool[np.ndarray, " member"],
    ) -> None:
        """Learn from the members that have run, and take a step."""
        self.is_accepted = False
        if has_run.sum() < FEWEST_MEMBERS:
            self._width[self._active] /= _WIDENING
            self._retreat(members.mean(axis=0))
            return
        members, misfits = members[has_run], _tamed(misfits[has_run])
        runs = Runs(_centred(members - members[0]), _centred(misfits - misfits[0]))
        self._recent = [*self._recent, runs][-max(_REMEMBERED, _REMEMBERED_RUNS // len(has_run)) :]
        self._slopes = slopes = learn_slopes(self._recent, self._layout)
        new, old = _Place(members.mean(axis=0), misfits.mean(axis=0), runs, has_run), self._place
        is_first = old is None or not self._is_comparable
        self._is_falling = is_first
        if old is not None and self._is_worse(new, old):
            self._retreat(new.mean)
            return
        if old is not None and not is_first:
            before, after = self._objective(old), self._objective(new)
            tried = self._radius if self._damping else self._length(new.mean - old.mean)
            self._radius = max(tried * (_WIDENING if after < before else 0.7), _LEAST_RADIUS)
            self._is_falling = after < _BETTER * before - 1
        self._place, self._is_comparable, self.is_accepted = new, True, True
        # While steps are damped the members stay as far apart as with fewer data, and so show more.
        self._step(slopes, new)
        self._tempering = self._damping if is_first else min(self._tempering, self._damping)
        self._width[self._active] = np.minimum(self._width[self._active] * _WIDENING, 1)

    def _is_worse(self, new: _Place, old: _Place) -> bool:
        before, after = self._objective(old), self._objective(new)
        if not self._is_unfit:
            noise = old.runs.misfits.var(axis=0).sum() / 2
            return self._is_comparable and after > _WORSE * before + noise + 1
        # Most of such a loss never goes away, so a share of it is no measure. After a short step,
        # a rise comes from members that are further apart, as in a new phase.
        error = np.sqrt(sum(_squared_error(place) for place in (old, new)))
        short = _LEAST_RADIUS / (_WIDENING**2 if self._is_comparable else 1)
        is_long = self._length(new.mean - old.mean) > short
        return bool(is_long and after > before + _CLEARLY * error)

    def _retreat(self, tried: np.ndarray) -> None:
        if self._place is not None and self._slopes is not None:
            self._radius = max(self._length(tried - self._place.mean), 0.1) / _WIDENING
            self._step(self._slopes, self._place)

    def _objective(self, place: _Place) -> float:
        terms = place.misfits, (self._root @ place.mean)[self._active]
        return float(sum((each**2).sum() for each in terms)) / 2

    def _step(self, slopes: Slopes, place: _Place) -> None:
        active, misfits = self._active, slopes.whiten @ place.misfits
        own = slopes.slopes[:, active]
        steps, self._damping = self._damped(own.T @ own, own.T @ misfits, place)
        self._is_unfit = bool(np.mean((misfits + slopes.slopes @ steps[0]) ** 2) > _UNFIT**2)
        if self._is_unfit:
            curvature, gradient = plain_equations(slopes, place.misfits, self._layout)
            curvature = sparse.csr_array(curvature[np.ix_(active, active)])
            steps, _ = self._damped(curvature, gradient[active], place)
        self.mean = place.mean + steps[-1]

    def _damped(
        self, curvature: sparse.csr_array, gradient: np.ndarray, place: _Place
    ) -> tuple[list[np.ndarray], float]:
        """Levenberg-Marquardt: return ever more damped steps, until one is within the radius."""
        active, region, steps = self._active, self._region(), []
        root = self._root[active][:, active]
        curvature = curvature + root.T @ root
        gradient = gradient + root.T @ (root @ place.mean[active])
        for damping in _DAMPINGS:
            steps.append(step := np.zeros(len(self.mean)))
            step[active] = -_solve(curvature + damping * (region.T @ region), gradient)
            if self._length(step) <= self._radius:
                break
        return steps, damping

    def _length(self, step: np.ndarray) -> float:
        return float(np.abs(self._region() @ step[self._active]).max())

    def _region(self) -> sparse.csr_array:
        """Return the root of the precision of the prior, narrowed to where members may go."""
        active = self._active
        return sparse.diags_array(1 / self._width[active]) @ self._root[active][:, active]


def _errors(slopes: Slopes, place: _Place, count: int, random: np.random.Generator) -> np.ndarray:
    """Return whitened errors on the axes (datum, member)."""
    runs = place.runs
    unexplained = slopes.whiten @ runs.misfits.T - slopes.slopes @ runs.parameters.T
    taken = np.resize(np.cumsum(place.has_run) - 1, count)
    observed = slopes.whiten @ random.standard_normal((len(unexplained), count))
    return _centred((slopes.optimism[:, None] * unexplained[:, taken] + observed).T).T


def _squared_error(place: _Place) -> float:
    """Of the objective, from that of the mean of the misfits."""
    return float(np.var(place.runs.misfits @ place.misfits) / len(place.runs.misfits))


def _tamed(misfits: np.ndarray) -> np.ndarray:
    """Draw outliers in, such as the runs in which a stock collapses, but never one that fits.

    A value that a run lacks, such as the size of fish that are gone, counts as the worst there is.
    """
    is_known = np.isfinite(misfits)
    misfits = np.clip(np.where(is_known, misfits, 0), -1e12, 1e12).astype(float)
    worst = np.take_along_axis(misfits, np.abs(misfits).argmax(axis=0)[None], axis=0)
    misfits = np.where(is_known, misfits, worst)
    median = np.median(misfits, axis=0)
    reach = _OUTLYING * np.maximum(1.4826 * np.median(np.abs(misfits - median), axis=0), 1)
    return np.clip(misfits, np.minimum(median - reach, 0), np.maximum(median + reach, 0))


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(axis=0)


def _solve(matrix: sparse.csr_array, right: np.ndarray) -> np.ndarray:
    dense = matrix.toarray()
    dense[np.diag_indices_from(dense)] *= 1 + 1e-12  # or rounding could leave it singular
    return linalg.cho_solve(linalg.cho_factor(dense, overwrite_a=True, check_finite=False), right)
