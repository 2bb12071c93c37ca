"""The search along a multiplier on fishing, for the top of an equilibrium curve."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from osmose_jax.advice import intervals
from osmose_jax.advice.curves import Curve, rounded
from osmose_jax.advice.study import Study

FIRST_RATES = (0.15, 0.4, 1.1)  # F, beside 0 and the present one
FIRST_MULTIPLIERS = (0.5, 2.0)  # where no single F applies
MOST_ROUNDS = 16
DRIFT = 0.05  # between the halves of the window; more, if it is not chance, is "not settled"

logger = logging.getLogger("osmose_jax")


@dataclass
class Stock:
    """One fished species or all together, and the records at each multiplier on its fishing."""

    name: str
    ranks: list[int]  # of the species whose yields add up
    present: Mapping[str, float]  # the multipliers that the configuration gives them, by key
    rate: np.ndarray  # the present F in each replicate; NaN where no single F applies
    highest: float
    records: dict[float, xr.Dataset] = field(default_factory=dict)
    chosen: float = math.nan  # the multiplier of the largest yield
    to_collapse: bool = True  # whether the curve is followed that far

    def overrides(self, multiplier: float) -> dict[str, float]:
        return {} if multiplier == 1 else {k: multiplier * v for k, v in self.present.items()}

    def first(self) -> list[float]:
        rate = self.rate.mean()
        tried = FIRST_MULTIPLIERS if math.isnan(rate) else [f / rate for f in FIRST_RATES]
        apart = (rounded(m) for m in tried if m <= self.highest and not 0.7 < m < 1.43)
        return [0.0, 1.0, *apart]

    def means(self, variable: str) -> np.ndarray:
        """Return the means over the window, on (multiplier, replicate, species)."""
        records = (self.records[multiplier][variable] for multiplier in sorted(self.records))
        return np.array([each.values.mean(axis=1, dtype=float) for each in records])

    def own(self, variable: str) -> np.ndarray:
        return self.means(variable)[..., self.ranks].sum(axis=-1)

    def yearly(self, variable: str, multiplier: float) -> np.ndarray:
        """Return its own records, on (replicate, time)."""
        return self.records[multiplier][variable].values[..., self.ranks].sum(axis=-1)

    def at(self, values: np.ndarray, multiplier: float) -> np.ndarray:
        if math.isnan(multiplier):
            return np.full(values.shape[1:], np.nan)
        return values[sorted(self.records).index(multiplier)]

    @property
    def curve(self) -> Curve:
        return Curve(np.array(sorted(self.records)), self.own("yield"), self.own("biomass"))


def explore(study: Study, stocks: Sequence[Stock], progress: bool) -> None:
    """Sharpen every curve, and follow it further for as long as its peak could be noise."""
    doubtful, wanted = list(stocks), [stock.first() for stock in stocks]
    while doubtful:
        _sharpen(study, doubtful, wanted, progress)
        doubtful = [stock for stock in doubtful if stock.curve.wanted_as_proof(stock.highest)]
        wanted = [stock.curve.wanted_as_proof(stock.highest) for stock in doubtful]
    for stock in stocks:
        if not stock.curve.has_peak:
            stock.chosen = math.nan


def _sharpen(study: Study, stocks: list[Stock], wanted: list[list[float]], progress: bool) -> None:
    """Run rounds of points until every curve is sharp, and then each peak itself."""
    for number in range(1, MOST_ROUNDS + 1):
        if progress:
            curves = sum(map(bool, wanted))
            logger.info("Round %d: %d of %d curves need more points.", number, curves, len(stocks))
        _run(study, stocks, wanted)
        wanted = [each.curve.wanted(each.highest, each.to_collapse) for each in stocks]
        if not any(wanted):
            break
    for stock in stocks:
        stock.chosen = math.nan
        if (curve := stock.curve).seems_to_peak:
            peak = rounded(curve.peak())
            stock.chosen = next((m for m in stock.records if abs(m / peak - 1) < 0.005), peak)
    _run(study, stocks, [[each.chosen] * (each.chosen > 0) for each in stocks])
    for stock in stocks:  # a parabola can miss beside a cliff
        curve = stock.curve
        if stock.chosen > 0 and stock.at(curve.is_worse, stock.chosen):
            stock.chosen = float(curve.multipliers[curve.best])


def _run(study: Study, stocks: list[Stock], wanted: list[list[float]]) -> None:
    """The present fishing is a point of every curve, and is run once."""
    points: dict[tuple, list[tuple[Stock, float]]] = {}
    for stock, multipliers in zip(stocks, wanted, strict=True):
        for multiplier in (each for each in multipliers if each not in stock.records):
            point = tuple(stock.overrides(multiplier).items())
            points.setdefault(point, []).append((stock, multiplier))
    if points:
        results = study.sweep([dict(point) for point in points])
        for number, users in enumerate(points.values()):
            for stock, multiplier in users:
                stock.records[multiplier] = results.isel(point=number)


def with_interval(name: str, value: float, values: np.ndarray) -> dict[str, float]:
    """The optimum of the mean curve may lie outside the replicates' own, so the ends can move."""
    low, high = intervals.prediction_interval(values)
    ends = np.maximum([np.minimum(low, value), np.maximum(high, value)], 0)
    return {name: float(value), f"{name}_low": ends[0], f"{name}_high": ends[1]}


def drifts(stock: Stock, multiplier: float) -> bool:
    """Whether biomass or yield is still on its way, from one half of the window to the other."""
    for variable in ("biomass", "yield"):
        values = stock.yearly(variable, multiplier)
        if not (half := values.shape[1] // 2):
            return True
        change = values[:, -half:].mean(axis=1) - values[:, :half].mean(axis=1)
        if abs(change.mean()) > max(DRIFT * values.mean(), intervals.margin_of_error(change)):
            return True
    return False
