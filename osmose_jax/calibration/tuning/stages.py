"""Runs the stages of a tuning, and keeps each in its folder so that the work can go on."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax.calibration.targets import Context
from osmose_jax.calibration.tuning.aims import Aims
from osmose_jax.calibration.tuning.held_sea import HeldSea, Year
from osmose_jax.calibration.tuning.levers import Levers, Setting
from osmose_jax.calibration.tuning.life_table import LifeTable
from osmose_jax.calibration.tuning.rounds import Round
from osmose_jax.calibration.tuning.steering import Balance, Steering
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.sweeps.evaluator import Evaluator
from osmose_jax.runtime.sweeps.workspace import Workspace

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1  # of the files in FOLDER
FOLDER = "stages"


@dataclass(frozen=True)
class Stages:
    """Takes each stage from the folder if it is there, and otherwise runs and stores it."""

    context: Context
    aims: Aims
    levers: Levers
    workspace: Workspace
    evaluator: Evaluator
    say: Callable[..., None]

    def balance(self, life: LifeTable, backend: str, seed: int, most_years: int) -> Balance:
        names = [*Setting._fields, *Year._fields, *Balance._fields[2:]]
        if stored := self.workspace.load_arrays(self._path(0), names, "its stage"):
            *levels, reach, is_full, years = stored
            return Balance(Setting(*levels[:3]), Year(*levels[3:]), reach, is_full, int(years))
        with HeldSea(self.context, self.aims, backend, seed) as sea:
            for balance in Steering(sea, self.aims, self.levers, life).blocks(most_years):
                self._tell(f"eggs held, year {balance.years}", balance.mean.stock)
        values = [*balance.setting, *balance.mean, *balance[2:]]
        self.workspace.save_arrays(self._path(0), dict(zip(names, values, strict=True)))
        return balance

    def round(self, number: int, setting: Setting, seed: int, replicates: int) -> Round:
        names, path = [*Setting._fields, *Round._fields[1:]], self._path(number + 1)
        stored = self.workspace.load_arrays(path, names, "its round")
        if stored and all(map(np.array_equal, setting, stored)):
            return Round(setting, stored[3], stored[4], stored[5], float(stored[6]))
        own_seed = int(np.random.SeedSequence([seed, number]).generate_state(1)[0]) & ~1
        outcome, _ = self.run(setting, own_seed, replicates)
        self.workspace.save_arrays(path, dict(zip(names, [*setting, *outcome[1:]], strict=True)))
        self._tell(f"round {number + 1}, from an empty sea", outcome.stock.mean(axis=0))
        return outcome

    def run(self, setting: Setting, seed: int, replicates: int) -> tuple[Round, "xr.Dataset"]:
        started, (first, last), year = time.perf_counter(), self.context.window, self.context.year
        overrides = self.levers.overrides(setting)
        results = self.evaluator([overrides], seed=seed, replicates=replicates).isel(point=0)
        if cause := results["failure"].item():
            raise InputError(
                Problem(f"the model fails as it is tuned: {cause}", "Check the targets.")
            )
        outputs = {
            name: results[name].transpose("time", ...).values for name in self.aims.variables
        }
        stock, catch = self.aims.measured(outputs)
        ends = np.rint(results["time"].values * year)
        outcome = Round(
            setting,
            stock[ends > first].mean(axis=0),
            catch[ends > first].sum(axis=0) * year / (last - first),
            stock[ends > last - year].mean(axis=0),
            time.perf_counter() - started,
        )
        return outcome, results.drop_vars(["point", "failure"])

    def _path(self, number: int) -> Path:
        return self.workspace.store / FOLDER / f"{number:06d}.npz"

    def _tell(self, stage: str, stock: np.ndarray) -> None:
        self.say("%s: %s", stage, self.aims.standing(stock, self.context.model.description.species))
