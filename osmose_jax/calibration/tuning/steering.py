"""The first stage: steer the held biomass until every stock is on target.

The larval mortality that then closes the life cycle is ln(own eggs / surviving held eggs).
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from jaxtyping import Bool

from osmose_jax.calibration.tuning.aims import Aims, BySpecies
from osmose_jax.calibration.tuning.held_sea import Year
from osmose_jax.calibration.tuning.levers import LEAST_F, MOST_LARVAL, Levers, Setting
from osmose_jax.calibration.tuning.life_table import LifeTable

SEGMENT, BLOCK = 10, 60  # years between changes of the keys, and between looks at the food
AVERAGED = 3  # the most blocks that the result is the mean of
SETTLED = 0.1  # log units from the aim
GAIN, MOST_GAIN = 0.6, 0.4  # over the delay of the stock; and a year
PULL = 1.0  # log units of stock, for each unit of larval mortality away from the given one
HUNGRY = 0.6  # the share of the way from the critical ration to the full one
WORTH = 0.07  # log units of stock that a log unit of eggs must bring, or it is not worth laying
FIRST_REACH, LEAST_REACH, MOST_REACH = 0.03, 1e-6, 0.2


class Steerable(Protocol):
    def change(self, overrides: Mapping[str, Any]) -> None: ...

    def year(self, held: BySpecies, reach: BySpecies) -> Year: ...


class Balance(NamedTuple):
    """Where the steering stands after a block."""

    setting: Setting
    mean: Year
    reach: BySpecies  # the factor on each species' column of the accessibility matrix
    is_full: Bool[np.ndarray, " species"]  # more eggs would not raise its stock
    years: int


class _Block(NamedTuple):
    mean: Year
    surviving: BySpecies  # eggs a year, after larval mortality
    log_reach: BySpecies


class Steering:
    """Integral control of each species' eggs, with slower changes of food and fishing.

    Args:
        feeding: Also steer each species' reach, so that it eats this share of its ration. The given
            larval mortalities then count for nothing.
    """

    def __init__(
        self,
        sea: Steerable,
        aims: Aims,
        levers: Levers,
        life: LifeTable,
        feeding: float | None = None,
    ) -> None:
        self._sea, self._aims, self._levers, self._life = sea, aims, levers, life
        ones, self._years = np.ones(len(life.stock)), 0
        self._feeding, self._reach = feeding, ones if feeding is None else FIRST_REACH * ones
        # The spawners (t) whose eggs, with no larval mortality, would be as many as now survive.
        # It starts low, since too many eggs can stunt a stock and so lower it.
        self._supply = aims.middle / np.maximum(life.stock, 1e-3) / 30
        self._floor, self._ceiling = 1e-4 * self._supply, np.inf * ones
        self._best_score, self._best_supply, self._gluts = -np.inf * ones, self._supply, 0 * ones
        self._spawners, self._stock = self._supply * life.spawners, aims.middle
        larval = np.log(np.maximum(life.spawners, 1.0))
        is_caught = (levers.exposure * np.isfinite(aims.catch)[:, None]).any(axis=0)
        fishing = np.where(is_caught & (levers.given.fishing < LEAST_F), 0.1, levers.given.fishing)
        self._setting = levers.within_bounds(Setting(larval, levers.given.food, fishing))

    def blocks(self, most_years: int) -> Iterator[Balance]:
        """Yield the balance after each block, until enough blocks in a row have settled."""
        recent: list[_Block] = []
        while True:
            block = self._block()
            excess, larval = self._aims.excess(block.mean.stock), self._setting.larval
            is_full = (
                (self._gluts > 1) & (excess < -SETTLED) & (self._supply >= 0.9 * self._ceiling)
            )
            is_stuck = (larval < 0.1) | (larval > MOST_LARVAL - 0.1) | is_full
            is_off = ((np.abs(excess) > 2 * SETTLED) & ~is_stuck).any()
            recent = [block] if is_off else [*recent[1 - AVERAGED :], block]
            yield (balance := self._balance(recent, is_full))
            is_settled = (self._is_settled(balance) | is_stuck).all()
            if self._years + BLOCK > most_years:
                return
            if self._years == BLOCK or self._relieve(block.mean, excess, most_years):
                recent = []
            if len(recent) == AVERAGED and is_settled:
                return

    def _is_settled(self, balance: Balance) -> np.ndarray:
        """A species whose aim is wide must also have come to rest within it."""
        stock, aims = np.maximum(balance.mean.stock, 1e-30), self._aims
        is_wide = aims.high > 1.2 * aims.low
        aim = self._aim(stock, np.where(is_wide, balance.setting.larval, self._levers.given.larval))
        return np.abs(np.log(stock / aim)) < SETTLED / 2

    def _aim(self, stock: BySpecies, larval: BySpecies) -> BySpecies:
        """More larval mortality than was given means that the given rate would raise the stock."""
        pull = PULL * (larval - self._levers.given.larval) * (self._feeding is None)
        return np.clip(stock * np.exp(pull), self._aims.low, self._aims.high)

    def _block(self) -> _Block:
        years, surviving, reaches = [], [], []
        for _ in range(BLOCK // SEGMENT):
            self._sea.change(self._levers.overrides(self._setting))
            supplies = []
            for _ in range(SEGMENT):
                supplies.append(self._supply)
                reaches.append(np.log(self._reach))
                years.append(self._year())
            mean = _mean(years[-SEGMENT:])
            surviving.append(mean.laid * np.exp(-self._setting.larval))
            self._note_best(mean, supplies[0])
            self._turn_levers(mean)
        return _Block(_mean(years), np.mean(surviving, axis=0), np.mean(reaches, axis=0))

    def _year(self) -> Year:
        life, larval = self._life, self._setting.larval
        year = self._sea.year(self._supply * np.exp(larval), self._reach)
        self._years += 1
        has_grown, care = self._years > 1.5 * life.delay, 1 if self._years < 2 * BLOCK else 0.5
        weight = has_grown / (1 + life.delay)
        self._spawners = self._spawners + weight * (year.own / life.eggs - self._spawners)
        self._stock = self._stock + weight * (year.stock - self._stock)
        ratio = year.stock / self._aim(self._stock, larval)
        # Near the aim the error is linear, so that it is the arithmetic mean that meets it.
        error = np.where(ratio > 0.25, 1 - ratio, 0.75 - np.log(np.maximum(ratio, 1e-9) / 0.25))
        if self._feeding is not None:  # more eggs wait until the species can reach enough food
            error = np.where(error > 0, np.clip((year.feeding - 0.8) / 0.1, 0.1, 1), 1) * error
        gain = has_grown * care * np.minimum(GAIN / life.delay, MOST_GAIN)
        supply = np.minimum(self._supply * np.exp(gain * np.clip(error, -2, 2)), self._ceiling)
        # No more eggs can survive than the real spawners lay.
        most = np.where(self._years > 4 * life.delay + SEGMENT, 1.2 * self._spawners, np.inf)
        self._supply = np.maximum(np.minimum(supply, most), self._floor)
        if self._feeding is not None:  # hunger answers at once, so this loop is the faster
            hunger = np.clip((self._feeding - year.feeding) / (1 - self._feeding), -1, 2)
            change = care * np.where(self._years > life.delay, 0.2, 0) * hunger
            self._reach = np.clip(self._reach * np.exp(change), LEAST_REACH, MOST_REACH)
        return year

    def _note_best(self, mean: Year, supply: BySpecies) -> None:
        stock = np.clip(mean.stock, 1e-30, self._aims.low)
        score = np.log(stock) - WORTH * np.log(supply)
        is_better = (score > self._best_score) & (self._years > SEGMENT + 2 * self._life.delay)
        self._best_score = np.where(is_better, score, self._best_score)
        self._best_supply = np.where(is_better, supply, self._best_supply)

    def _turn_levers(self, mean: Year) -> None:
        larval = np.log(np.maximum(self._spawners, 1e-30) / self._supply)
        self._setting = self._levers.within_bounds(self._setting._replace(larval=larval))
        is_near = np.abs(self._aims.excess(mean.stock)) < 1.5
        overfishing = 0.5 * self._aims.overfishing(mean.stock, mean.catch) * is_near
        self._setting = self._levers.fished(self._setting, overfishing, self._aims.catch)

    def _relieve(self, mean: Year, excess: BySpecies, most_years: int) -> bool:
        """Help the hungry species that are short of their aims. Return whether anything changed.

        In a glut, more eggs than at a species' best have only stunted it, so they are cut back.
        The first glut may be the doing of others that were still growing. After the second, or
        once its larval mortality is 0, it gets more food.
        """
        is_short = (
            (excess < -SETTLED) & is_hungry(mean, self._life) & (self._reach > 0.9 * MOST_REACH)
        )
        is_glut = is_short & (self._supply > 2.5 * self._best_supply)
        is_flooded = is_short & (self._setting.larval < 0.1) & (self._gluts == 0)
        is_flooded &= self._supply > 1e4 * self._floor  # and so it has had no best yet
        is_glut |= is_flooded
        cut = np.minimum(1.2 * self._best_supply, np.where(is_flooded, self._supply / 100, np.inf))
        is_capped = (excess < 0) & (self._supply >= 0.9 * self._ceiling)
        self._gluts = self._gluts + is_glut
        is_spent = (self._gluts > 1) | ((self._setting.larval < 0.1) & ~is_glut)
        has_time = self._years + 2 * BLOCK <= most_years
        need = np.clip(-2 * excess, 0.3, 1.5) * is_short * is_spent
        if self._feeding is not None:
            is_stretched = (self._reach > 0.9 * MOST_REACH) & (mean.feeding < self._feeding - 0.04)
            need = np.maximum(need, 0.7 * is_stretched)
        fed = self._feed(mean, need * has_time)
        ceiling = self._ceiling * np.where(is_capped & (self._gluts < 2), 10, 1)
        self._ceiling = fed * np.where(is_glut, cut, ceiling)
        self._supply = np.minimum(self._supply, self._ceiling)
        self._best_score = np.where(is_glut | (fed > 1.1), -np.inf, self._best_score)
        return bool(is_glut.any() or (fed > 1.1).any())

    def _feed(self, mean: Year, need: BySpecies) -> BySpecies:
        """Open more of what each species eats, by `need` log units. Return each one's gain."""
        diet = self._life.menu * (mean.grazed + 1e-9)
        diet /= np.maximum(diet.max(axis=1, keepdims=True, initial=0), 1e-300)
        before = self._setting.food
        food = before * np.exp((diet * need[:, None]).max(axis=0))
        self._setting = self._levers.within_bounds(self._setting._replace(food=food))
        rise = self._setting.food / np.maximum(before, 1e-300) - (before > 0)
        return 1 + diet @ rise / np.maximum(diet.sum(axis=1), 1e-300)

    def _balance(self, recent: list[_Block], is_full: np.ndarray) -> Balance:
        mean = _mean([each.mean for each in recent])
        surviving = np.mean([each.surviving for each in recent], axis=0)
        larval = np.log(np.maximum(mean.own, 1e-30) / np.maximum(surviving, 1e-30))
        setting = self._levers.within_bounds(self._setting._replace(larval=larval))
        reach = np.exp(np.mean([each.log_reach for each in recent], axis=0))
        return Balance(setting, mean, reach, is_full, self._years)


def is_hungry(year: Year, life: LifeTable) -> np.ndarray:
    return year.feeding < life.critical + HUNGRY * (1 - life.critical)


def _mean(years: list[Year]) -> Year:
    return Year(*(np.mean(values, axis=0) for values in zip(*years, strict=True)))
