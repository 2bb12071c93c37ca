"""Fisheries: how hard each one fishes at each step, and what it catches and discards."""

import numpy as np
from jaxtyping import Float

from osmose_jax.config.common.basics import run_steps, steps_per_year
from osmose_jax.config.common.projection import REMEDY, continued
from osmose_jax.config.common.series import (
    SEASON_TOLERANCE,
    as_float32,
    listed_values,
    product,
    stacked,
    step_series,
)
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.feeding.matrices import Matrix, labelled, matrices_in_time
from osmose_jax.config.modern.fishing.effort import fishery_effort
from osmose_jax.config.modern.fishing.selectivity import read_selectivity
from osmose_jax.config.modern.simulation.species import distinct_names, names_by_type
from osmose_jax.config.modern.timing import horizon, only_one, regimes, variant
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import FisheryParams
from osmose_jax.model.tables import Frames

_NAME, _BASE = "fisheries.name.fsh#", "fisheries.rate.base.fsh#"
_PERIODS, _SEASON = "fisheries.period.number.fsh#", "fisheries.seasonality.fsh#"
_BY_PERIOD = [f"fisheries.rate.byperiod{form}.fsh#" for form in ("", ".file", ".log", ".log.file")]
_FISHING = "simulation.fishing.mortality.enabled"
_RUN_LENGTH = ("simulation.time.nyear", "simulation.time.nstep")


@section
def fishery_numbers(reader: Reader) -> tuple[int, ...]:
    """Return the # of each fishery; none if fishing is by species."""
    if not reader.get("fisheries.enabled") or (not reader.get(_FISHING) and _are_unusable(reader)):
        return ()
    numbers, count = reader.indices(_NAME), reader.get("simulation.nfisheries")
    if count != len(numbers):
        message = f"it is {count}, but {len(numbers)} fisheries have a name"
        reader.error("simulation.nfisheries", None, message, f"Correct it, or {_NAME}.")
    return tuple(numbers)


def _are_unusable(reader: Reader) -> bool:
    """While fishing is off Java reads no fishery, so faults in them must not stop the run."""
    trial = Reader(reader.configuration.with_overrides({_FISHING: True}))
    if trial.attempt(fishery_numbers):
        trial.attempt(read_fisheries, None)
    reader.trace.keys |= trial.trace.keys
    if trial.problems:
        message = "the fisheries are left out, as they are off and have a fault"
        reader.warn(_FISHING, None, message, str(next(iter(trial.problems))))
    return bool(trial.problems)


def fishery_names(reader: Reader) -> tuple[str, ...]:
    return distinct_names(reader, _NAME, fishery_numbers(reader))


@section
def read_fisheries(reader: Reader, grid: Grid | None) -> FisheryParams | None:
    """Without a grid, only check the keys."""
    numbers, names = fishery_numbers(reader), fishery_names(reader)
    selectivity = reader.attempt(read_selectivity, numbers)
    effort = reader.attempt(fishery_effort, names, grid) if grid else None
    catchability = reader.attempt(_by_species, "fisheries.catchability", "cat#")
    discards = reader.attempt(_by_species, "fisheries.discards", "dis#")
    rate = stacked(reader, reader.map(_rate, numbers))
    if effort is None:
        return None
    return FisheryParams(
        rate=rate,
        effort=effort,
        catchability=catchability,
        discard_share=discards,
        catchers=_catchers(catchability),
        **selectivity._asdict(),
    )


def _catchers(catchability: Frames) -> np.ndarray:
    catches = catchability.values.any(axis=0)
    listed = max(1, catches.sum(axis=1).max())
    return np.argsort(~catches, axis=1, kind="stable")[:, :listed].T.astype(np.int32)


@section
def _rate(reader: Reader, number: int) -> Float[np.ndarray, " period"]:
    """Return multiplier * base * period * seasonality. Only the last shares a year among steps."""
    factors = [reader.attempt(part, number) for part in (_base, _period_factor, _seasonality)]
    reader.require()
    return product(reader, *factors) * reader.get("harvest.multiplier.fsh#", number)


def _base(reader: Reader, number: int) -> np.ndarray:
    key = only_one(reader, [_BASE, variant(_BASE, "log")], number)
    levels = regimes(reader, key, number, variant(_BASE, "shift"))
    if key == _BASE and reader.reads(variant(_BASE, "log.enabled")):
        return _rate_or_logarithm(reader, number, levels)
    return levels if key == _BASE else np.exp(levels)


def _rate_or_logarithm(reader: Reader, number: int, levels: np.ndarray) -> np.ndarray:
    """A switch says whether the key of a fishery's rate holds its logarithm."""
    key, switch = "fisheries.rate.base.fsh#", "fisheries.rate.base.log.enabled.fsh#"
    is_log = reader.get(switch, number)
    if is_log and (levels > 0).any():
        message = "as in this release of Java, the logarithm of the rate cannot be above 0"
        reader.error(key, number, message, f"Give the rate itself, without {switch}.")
    if not is_log and (levels < 0).any():
        message = "it is negative, as only a logarithm can be"
        reader.error(key, number, message, f"Correct it, or set {switch} to true.")
    return np.exp(levels) if is_log else levels


@section
def _calendar(reader: Reader, number: int) -> tuple[np.ndarray, int]:
    """Return the steps since the first period began, over one loop, and the steps in a period."""
    per_year, periods = steps_per_year(reader), reader.get(_PERIODS, number)
    offset = int(reader.get("fisheries.period.start.fsh#", number) * per_year)
    if periods > per_year:
        message = f"there are more periods than the {per_year} steps in a year"
        raise InputError(reader.problem(_PERIODS, number, message, "Use fewer."))
    if per_year % periods:
        detail = f"Each lasts {per_year // periods} of the {per_year} steps in a year."
        reader.warn(_PERIODS, number, "as in Java, the periods drift against the calendar", detail)
    loop = horizon(reader) if offset or per_year % periods else per_year
    return np.arange(loop) - offset, per_year // periods


def _period_factor(reader: Reader, number: int) -> np.ndarray:
    key = only_one(reader, _BY_PERIOD, number)
    if ".file" in key:
        factors = reader.edited(listed_values(reader, key, number), key, number)
    else:
        factors = reader.get(key, number)
    factors = np.exp(factors) if ".log" in key else factors
    since, width = _calendar(reader, number)
    periods = reader.get(_PERIODS, number)
    if len(factors) in (1, periods):
        return factors[np.maximum(since // width, -1) % len(factors)]
    # One value for each period of the run. The steps before the first count as a period too.
    offset = -since[0]
    period = np.maximum((np.arange(horizon(reader)) - offset) // width, -1) + (offset > 0)
    needed = period[run_steps(reader) - 1] + 1
    if len(factors) < needed:
        before, years = np.split(np.asarray(factors, float), [int(offset > 0)])
        factors = np.append(before, continued(reader, key, number, years, periods))[:needed]
    shortened = any(name in reader.configuration.overrides for name in _RUN_LENGTH)
    spare = "ignored" if shortened else reader.release.spare_period_factors
    if len(factors) > needed and spare == "ignored with a warning":
        message = "as in Java, factors beyond the last period of the run are not used"
        reader.warn(key, number, message, f"It has {len(factors)}, and the run has {needed}.")
    if len(factors) < needed or (len(factors) > needed and spare == "an error"):
        yearly = f", {periods} for the periods of a year," if periods > 1 else ""
        remedy = f"Give 1{yearly} or {needed} for the periods of the run, or change its length."
        remedy += f" {REMEDY}" if len(factors) < needed else ""
        raise InputError(reader.problem(key, number, f"it has {len(factors)} values", remedy))
    return factors[np.minimum(period, needed - 1)]


def _seasonality(reader: Reader, number: int) -> np.ndarray:
    since, width = _calendar(reader, number)
    key, file_key = _SEASON, variant(_SEASON, "file")
    if reader.entry(key, number) or not reader.has(file_key, number):
        shares = reader.get(key, number)
        reader.require()
        detail = f"It has {len(shares)}, and a period has {width} steps."
        if len(shares) < width:
            raise InputError(reader.problem(key, number, "each step needs a value", detail))
        if shares[width:].any():
            reader.warn(key, number, "as in Java, values beyond one period are not used", detail)
        before = reader.release.season_before_first_period
        position = np.abs(since) if before == "read backwards" else since
        total, season = shares[:width].sum(), shares[position % width]
        if before == "closed":
            season = np.where(since < 0, 0, season)
    else:
        key, season = file_key, step_series(reader, file_key, number)
        total = season.mean() * width
    if total and abs(total - 1) > SEASON_TOLERANCE:
        message = "the seasonality does not sum to 1; it is used as it is"
        reader.warn(key, number, message, f"It sums to {total:.4g} a period.")
    return season


@section
def _by_species(reader: Reader, prefix: str, suffix: str) -> Frames:
    """Return matrices of focal and background species by fishery."""
    matrices, index = matrices_in_time(reader, prefix, suffix)
    return Frames(as_float32(reader.map(_in_model_order, matrices)), index)


def _in_model_order(reader: Reader, matrix: Matrix) -> np.ndarray:
    names = names_by_type(reader)
    rows = labelled(reader, matrix, "row", names["focal"] + names["background"])
    columns = labelled(reader, matrix, "column", fishery_names(reader))
    reader.require()
    if repeated := next((labels[0].name for labels in rows + columns if len(labels) > 1), None):
        message = "as in Java, this matrix has no stages: the first label with a name is used"
        reader.warn(matrix.key, matrix.index, message, f"{repeated} has several.")
    positions = ([labels[0].position for labels in axis] for axis in (rows, columns))
    return matrix.values[np.ix_(*positions)]
