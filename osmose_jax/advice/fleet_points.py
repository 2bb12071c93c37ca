"""Reference points of fleets: the effort of their largest yield, and of their largest profit."""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax.advice import intervals
from osmose_jax.advice.curves import COLLAPSED, Curve, rounded
from osmose_jax.advice.search import Stock, drifts, with_interval
from osmose_jax.advice.study import Study
from osmose_jax.analysis.studies import ALL_FLEETS
from osmose_jax.analysis.studies import FLEET_VARIABLES as VARIABLES
from osmose_jax.config import fishing_pressure, harvest
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.fleets.given import fleet_numbers
from osmose_jax.config.modern.fleets.keys import MULTIPLIER
from osmose_jax.config.modern.fleets.names import find_fleet, fleet_rank
from osmose_jax.config.replicates import replicate_models
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model

OPTIMA = {"fleet_yield": "MSY", "profit": "MEY"}  # by what is largest there
_SAME_F = 1.02  # a stock that is fished alone is at its FMSY, though two searches differ a little

logger = logging.getLogger("osmose_jax")


@dataclass
class Effort(Stock):
    """One fleet or several together. `ranks` are those of the species that they catch."""

    fleets: list[int] = field(default_factory=list)
    aim: str = "fleet_yield"  # the variable whose top is sought

    def of_fleets(self, variable: str) -> np.ndarray:
        return self.means(variable)[..., self.fleets].sum(axis=-1)

    @property
    def curve(self) -> Curve:
        """Fixed costs are left out, so that the curve starts from 0."""
        gains = self.of_fleets(self.aim)
        return Curve(np.array(sorted(self.records)), gains - gains[0], self.own("biomass"))


def ranks_of(model: Model, names: Iterable[str]) -> list[int]:
    reader = Reader(model.description.configuration)
    names = [names] if isinstance(names, str) else list(names)
    if names == ["all"] and fleet_numbers(reader) and find_fleet(reader, "all") is None:
        ranks = list(range(len(fleet_numbers(reader))))
    else:
        ranks = sorted({fleet_rank(reader, name) for name in names})
    entry = ranks and model.params.fleets and model.params.fleets.entry
    if entry and (growing := [rank for rank in ranks if entry.speed[rank] > 0]):
        name = model.description.fisheries[growing[0]]
        message = f"the size of {name} follows its profit, so it has no present effort to scale"
        raise InputError(Problem(message, "Set fleet.entry to 0 for this study."))
    return ranks


def species_caught(study: Study, ranks: list[int]) -> list[str]:
    parts = _parts_of_f(study)
    _require_fishing(study, ranks, parts)
    return np.compress(parts[:, ranks].any(axis=1), study.model.description.species).tolist()


def _require_fishing(study: Study, ranks: list[int], parts: np.ndarray) -> None:
    if not (fishes := parts[:, ranks].any(axis=0)).all():
        name = study.model.description.fisheries[ranks[fishes.argmin()]]
        message = f"{name} fishes no focal species in the last {study.window} years"
        raise InputError(Problem(message, "Give it some effort, or name the other fleets."))


def groups(study: Study, ranks: list[int], max_f: float) -> list[list[Effort]]:
    """Return the curves of each fleet, and then of all together. A group's curves share runs."""
    if not ranks:
        return []
    model, parts = study.model, _parts_of_f(study)
    _require_fishing(study, ranks, parts)
    reader, names = Reader(model.description.configuration), model.description.fisheries
    members = {names[rank]: [rank] for rank in ranks} | ({ALL_FLEETS: ranks} if ranks[1:] else {})
    unknown, found = np.full(study.ensemble.replicates, np.nan), []
    for name, fleets in members.items():
        rates, numbers = parts[:, fleets].sum(axis=1), np.take(fleet_numbers(reader), fleets)
        present = {f"{MULTIPLIER.name[:-1]}{k}": reader.get(MULTIPLIER.name, k) for k in numbers}
        highest = min(rounded(max(max_f / np.median(rates[rates > 0]), 1)), 1e8)
        caught = np.flatnonzero(rates).tolist()
        curve = Effort(name, caught, present, unknown, highest, to_collapse=False, fleets=fleets)
        found.append([curve, replace(curve, aim="profit")][: 1 + bool(model.params.fleets.money)])
    return found


def findings_of(study: Study, found: list[list[Effort]], f_msy: xr.DataArray) -> xr.Dataset:
    species = list(study.model.description.species)
    limits, parts = f_msy.reindex(species=species).values, _parts_of_f(study)
    by_fleet = []
    for curves in found:
        places = {"present": (curves[0], 1.0)} | {OPTIMA[c.aim]: (c, c.chosen) for c in curves}
        points = [_point(*place, parts, limits, species) for place in places.values()]
        one = xr.concat(points, "optimum").assign_coords(optimum=list(places))
        one["optimum_note"] = "optimum", ["", *("; ".join(_notes(curve)) for curve in curves)]
        by_fleet.append(one.merge(_path(curves[0])).expand_dims(fleet=[curves[0].name]))
        for curve in curves:
            for note in _notes(curve):
                logger.warning("%s, %s: %s", curve.name, OPTIMA[curve.aim], note)
    return xr.concat(by_fleet, "fleet", join="outer")


def _parts_of_f(study: Study) -> np.ndarray:
    """Return each fleet's part of the present F, on (species, fleet)."""
    years = np.arange(study.end - study.window, study.end)
    parts = [
        fishing_pressure.fleet_rates(model, years) * harvest.multipliers(model)[:, None]
        for model in replicate_models(study.model, range(study.ensemble.replicates))
    ]
    return np.mean(parts, axis=0)


def _point(
    curve: Effort, multiplier: float, parts: np.ndarray, f_msy: np.ndarray, species: list[str]
) -> xr.Dataset:
    """A stock is overfished where its F is above its own FMSY."""
    whole, replicates = curve.curve, range(len(curve.rate))
    peaks = [1.0 if multiplier == 1 else whole.replicate(k).peak() for k in replicates]
    row: dict[str, Any] = with_interval("multiplier", multiplier, np.array(peaks))
    for name in VARIABLES:
        values = curve.at(curve.of_fleets(name), multiplier)
        low, high = intervals.prediction_interval(values)
        low = low if name == "profit" else np.maximum(low, 0)
        row |= {name: values.mean(), f"{name}_low": low, f"{name}_high": high}
    row["total_yield"] = curve.at(curve.means("yield"), multiplier).sum(axis=-1).mean()
    rate = parts.sum(axis=1) + (multiplier - 1) * parts[:, curve.fleets].sum(axis=1)
    biomass, unfished = curve.at(stocks := curve.means("biomass"), multiplier), stocks[0]
    is_caught = np.isin(np.arange(len(species)), curve.ranks)
    by_species = {
        "f": rate,
        "f_msy": f_msy,
        "yield": curve.at(curve.means("yield"), multiplier).mean(axis=0),
        "biomass": biomass.mean(axis=0),
        "b_without": unfished.mean(axis=0),
        "overfished": is_caught & (rate > _SAME_F * f_msy),
        "collapsed": biomass.mean(axis=0) < COLLAPSED * unfished.mean(axis=0),
    }
    named = {
        "overfishes": by_species["overfished"],
        "collapses": by_species["collapsed"],
        "unassessed": is_caught & np.isnan(f_msy),
    }
    row |= {name: ", ".join(np.compress(which, species)) for name, which in named.items()}
    return xr.Dataset(
        {f"optimum_{name}": value for name, value in row.items()}
        | {f"stock_{name}": ("affected", values) for name, values in by_species.items()},
        {"affected": species},
    )


def _path(curve: Effort) -> xr.Dataset:
    columns = {"multiplier": np.array(sorted(curve.records))}
    for name in VARIABLES:
        low, high = intervals.prediction_interval(values := curve.of_fleets(name))
        columns[name] = values.mean(axis=1)
        if name in OPTIMA:
            columns[f"{name}_low"] = low if name == "profit" else np.maximum(low, 0)
            columns[f"{name}_high"] = high
    variables = {f"path_{name}": ("path_point", values) for name, values in columns.items()}
    return xr.Dataset(variables, {"path_point": np.arange(len(curve.records))})


def _notes(curve: Effort) -> Iterator[str]:
    if math.isnan(curve.chosen) and curve.curve.best <= 1:
        yield "no maximum: even the least effort that was tried is too much, or gains nothing"
    elif math.isnan(curve.chosen):
        yield f"no clear maximum up to {max(curve.records):g} times the present effort"
    elif drifts(curve, curve.chosen):
        yield "not settled: run for more years"
