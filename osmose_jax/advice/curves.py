"""Yield and biomass against a multiplier on fishing: their peak and fall, and what to try next.

Nothing here runs the model. Distances between multipliers are ratios.
"""

import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float
from scipy.interpolate import PchipInterpolator

from osmose_jax.advice.intervals import least_clear_difference, margin_of_error

PRETTY_GOOD = 0.95  # of the largest yield
COLLAPSED = 0.1  # of the unfished biomass

STRIDE = 2.5  # by which the grid grows beyond its ends
LOWEST = 1e-4  # of the highest multiplier; the grid stops there
# The widest gaps that are left.
_BESIDE_PEAK, _BESIDE_SHARP_PEAK, _AT_COLLAPSE, _AT_RANGE = 1.45, 1.15, 1.3, 1.7
_ROUNDING = 1e-3  # a smaller share of the yield is no difference
_NEAR_TOP = 0.5  # of the largest yield; the points above it show the noise at the top


@dataclass(frozen=True)
class Curve:
    """Equilibrium values at ascending multipliers, the first of which is 0."""

    multipliers: Float[np.ndarray, " point"]
    yields: Float[np.ndarray, "point replicate"]
    biomass: Float[np.ndarray, "point replicate"]

    @property
    def best(self) -> int:
        return int(self.yields.mean(axis=1).argmax())

    @property
    def is_worse(self) -> np.ndarray:
        """Whether each point, tested alone, yields less than the best. It guides the search."""
        losses = self.yields[self.best] - self.yields
        return (
            losses.mean(axis=1)
            > margin_of_error(losses) + _ROUNDING * self.yields[self.best].mean()
        )

    @property
    def seems_to_peak(self) -> bool:
        return self.best > 1 and bool(self.is_worse[self.best :].any())

    @property
    def has_peak(self) -> bool:
        """Whether the yield falls beyond the best point by more than noise could explain.

        The best of several points on a plateau is above the others by luck, so the test allows
        for that choice. A lone replicate cannot show its noise, since the slow swings of a stock
        outlast the window, so its yield must collapse.
        """
        replicates, means = self.yields.shape[1], self.yields.mean(axis=1)

        def is_lower(point: int) -> bool:
            if replicates == 1:
                return bool(means[point] < COLLAPSED * means.max())
            compared = (means >= _NEAR_TOP * means.max()) | (np.arange(len(means)) == point)
            noise = least_clear_difference(self.yields[compared])
            return bool(means[point] < (1 - _ROUNDING) * means.max() - noise)

        return self.seems_to_peak and any(map(is_lower, range(self.best + 1, len(means))))

    def replicate(self, number: int) -> "Curve":
        return Curve(self.multipliers, self.yields[:, [number]], self.biomass[:, [number]])

    def peak(self) -> float:
        """Return the top of a parabola through the best point and its neighbours.

        Further points join in for as long as they cannot be told from the best, so noise is
        smoothed and a curve without noise is not.
        """
        best, last, is_worse = self.best, len(self.multipliers) - 1, self.is_worse
        if not 1 < best < last:
            return float(self.multipliers[best])
        left, right = best - 1, best + 1
        while left > 1 and not (is_worse[left] or is_worse[left - 1]):
            left -= 1
        while right < last and not (is_worse[right] or is_worse[right + 1]):
            right += 1
        logs = np.log(self.multipliers[left : right + 1] / self.multipliers[best])
        bend, slope, _ = np.polyfit(logs, self.yields[left : right + 1].mean(axis=1), 2)
        top = np.clip(-slope / (2 * bend), logs[0], logs[-1]) if bend < 0 else 0.0
        return float(self.multipliers[best] * np.exp(top))

    def pretty_good(self, largest: float) -> tuple[float, float]:
        """Return the multipliers on either side of the peak at which yield is 95% of `largest`."""
        means, level = self.yields.mean(axis=1), PRETTY_GOOD * largest
        below, above = (_first_below(means, level, self.best, step) for step in (-1, 1))
        return self._crossing(means, level, below), self._crossing(means, level, above)

    def collapse(self) -> float:
        """Return the lowest multiplier that leaves a tenth of the unfished biomass, or NaN."""
        means = self.biomass.mean(axis=1)
        level = COLLAPSED * means[0]
        return self._crossing(means, level, _first_below(means, level, 0, 1))

    def wanted(self, highest: float, to_collapse: bool = True) -> list[float]:
        """Return the multipliers that would sharpen the curve: none once it is sharp enough."""
        grid, best, yields = self.multipliers, self.best, self.yields.mean(axis=1)
        if not yields.any():  # the first points may all be too high for a frail stock
            return self._within(0, highest) if self.biomass[0].any() else []
        biomass = self.biomass.mean(axis=1)
        below, above = (_first_below(yields, PRETTY_GOOD * yields[best], best, k) for k in (-1, 1))
        collapse = _first_below(biomass, COLLAPSED * biomass[0], 0, 1)
        gaps = [(below, _AT_RANGE), (above, _AT_RANGE)]
        gaps += [(collapse, _AT_COLLAPSE)] * to_collapse
        is_open = above is None or not self.seems_to_peak or (to_collapse and collapse is None)
        if best == 1 or self.is_worse[best:].any():
            # Only where the yield falls clearly, and by more than a few per cent, or without noise.
            for beside, other in ((best - 1, best - 1), (best, best + 1)):
                is_sharp = other < len(grid) and self._falls_sharply(other)
                gaps.append((beside, _BESIDE_SHARP_PEAK if is_sharp else _BESIDE_PEAK))
        wanted = [min(grid[-1] * STRIDE, highest)] * bool(is_open and best != 1)
        for gap, widest in gaps:
            if gap is not None and gap + 1 < len(grid) and grid[gap + 1] > widest * grid[gap]:
                wanted += self._within(gap, highest)
        return sorted(each for each in set(map(rounded, wanted)) if _is_new(each, grid))

    def wanted_as_proof(self, highest: float) -> list[float]:
        """Return a higher multiplier, if the curve seems to peak and has yet to show it."""
        further = rounded(min(self.multipliers[-1] * STRIDE, highest))
        is_doubtful = self.seems_to_peak and not self.has_peak
        return [further] * (is_doubtful and _is_new(further, self.multipliers))

    def _falls_sharply(self, point: int) -> bool:
        losses = self.yields[self.best] - self.yields[point]
        return bool(losses.mean() > 4 * margin_of_error(losses))

    def _within(self, gap: int, highest: float) -> list[float]:
        low, high = self.multipliers[gap : gap + 2]
        if low > 0:
            return [math.sqrt(low * high)]
        return [rounded(high / STRIDE)] * bool(high > LOWEST * highest)

    def _crossing(self, means: np.ndarray, level: float, gap: int | None) -> float:
        if gap is None:
            return math.nan
        roots = PchipInterpolator(self.multipliers, means).solve(level, extrapolate=False)
        return float(roots[np.nanargmin(np.abs(roots - self.multipliers[gap : gap + 2].mean()))])


def rounded(multiplier: float) -> float:
    """Four digits, so that a reported multiplier is exactly the one that was run."""
    return float(f"{multiplier:.4g}")


def _is_new(multiplier: float, grid: np.ndarray) -> bool:
    return not np.isclose(grid, multiplier, rtol=0.01, atol=0).any()


def _first_below(means: np.ndarray, level: float, start: int, step: int) -> int | None:
    """Walk from `start`, and return the gap in which the means fall below the level."""
    for point in range(start + step, len(means) if step > 0 else -1, step):
        if means[point] < level <= means[point - step]:
            return min(point, point - step)
    return None
