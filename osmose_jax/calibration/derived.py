"""From the values searched to the overrides of a model, and the checks on their keys.

Most parameters are keys of the model. The others feed one: yearly or larval deviates, the width
of a selectivity curve, a catchability, or the base and the factors of a group of species.
"""

import dataclasses
import functools
import logging
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from osmose_jax import config
from osmose_jax.calibration import deviates
from osmose_jax.calibration.deviates import YEARLY
from osmose_jax.calibration.parameters import NORMAL, Parameter, Space, Values
from osmose_jax.config.common import basics
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.config.modern.feeding.matrices import labelled, matrices_in_time
from osmose_jax.disk.spreadsheets import inert
from osmose_jax.errors import InputError, Problem, one_line
from osmose_jax.model import Model
from osmose_jax.runtime.engine.programs import Shape

DEVIATE = re.compile(r"osmose\.user\.larval\.deviate\.(sp\d+)")
DELTA_75 = re.compile(r"osmose\.user\.selectivity\.delta75\.(fsh\d+)")
CATCHABILITY = re.compile(r"q\.sp(\d+)")
GEAR = re.compile(r"osmose\.user\.catchability\.fsh(\d+)\.sp(\d+)")
FACTOR = re.compile(r"osmose\.user\.factor\.(.+)")
_SHARED = re.compile(r"(.+\.[a-z]+)(\d+(?:\+\d+)+)")  # KEY.sp0+3+4
_GEARS = "fisheries.catchability"
_CONTINUOUS = ("real", "reals", "series")


def resolved(model: Model, parameters: Iterable[Parameter], first: int = 0) -> list[Parameter]:
    """Return the parameters under the one spelling of their keys, or refuse those that lack one.

    `first` is the first step that a candidate simulates.
    """
    parameters = list(parameters)
    lengths = Counter(each.key for each in parameters)
    found: dict[str, Parameter] = {}
    problems, unused = [], []
    for written in parameters:
        key = written.key.strip().lower()
        if written.phase < 1 and key.startswith("osmose.user.") and not _is_derived(key):
            unused.append(written.problem("only R code could use this fixed value"))
            continue
        try:
            spelt = _respelt(model, written)
            if YEARLY.fullmatch(spelt.key):
                elements = _with_years(model, spelt, first, lengths[written.key])
            else:
                elements = _with_knots(model, spelt)
            for parameter in elements:
                if parameter.name in found:
                    raise InputError(Problem("the key is given twice", "Remove one."))
                found[parameter.name] = parameter
        except InputError as error:
            problems += [written.problem(each.message, each.remedy) for each in error.problems]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    _warn_of_fixed(unused)
    return list(found.values())


def _warn_of_fixed(unused: list[Problem]) -> None:
    """calibrar's templates list many parameters as fixed, whether or not the model uses them."""
    if unused:
        logging.getLogger("osmose_jax").warning("%s", one_line(unused))


def overrides_of(model: Model, values: Values) -> Values:
    """Return the values that the model receives, by key."""
    overrides = {
        member: value for key, value in values.items() if not _is_derived(key)
        for member in _members(key)
    }  # fmt: skip
    derived = {key: value for key, value in values.items() if _is_derived(key)}
    for key, value in derived.items():
        if found := FACTOR.fullmatch(key):
            overrides[found[1]] = value * _current(model, overrides, found[1])
    for key, value in derived.items():
        if DEVIATE.fullmatch(key):
            overrides[_fed_key(model, key)] = _spline(value, model.description.steps)
        elif found := DELTA_75.fullmatch(key):
            middle = _current(model, overrides, f"fisheries.selectivity.l50.{found[1]}")
            overrides[_fed_key(model, key)] = middle + value
        elif GEAR.fullmatch(key):
            overrides[_fed_key(model, key)] = value
    if yearly := {key: value for key, value in derived.items() if YEARLY.fullmatch(key)}:
        configuration = model.description.configuration
        reader = Reader(configuration.with_overrides(overrides) if overrides else configuration)
        for key, factors in yearly.items():
            for member in _members(key.removeprefix("osmose.user.deviate.")):
                series = deviates.series_key(reader, member)
                for edit in [each for each in overrides if each.startswith(f"{series}[")]:
                    del overrides[edit]  # the new series includes it
                overrides[series] = deviates.deviated(reader, member, factors)
                if deviates.replaces(series) and not reader.entry(series):
                    overrides.pop(member, None)
    return overrides


def check_space(model: Model, space: Space) -> None:
    """Refuse, before any run, parameters that clash, do nothing or would recompile the model."""
    owners: dict[str, str] = {}
    for key in space.positions:
        for target in [] if FACTOR.fullmatch(key) else _targets(model, key):
            if (owner := owners.setdefault(target, key)) != key:
                message = f"it sets {target}, and so does {owner}"
                raise InputError(space.first(key).problem(message, "Remove one."))
    owners = {each: key for key in space.positions for each in _targets(model, key)} | owners

    def located(problem: Problem) -> Problem:
        key = owners.get((problem.key or "").lower())
        return space.first(key).problem(problem.message, problem.remedy) if key else problem

    try:
        first = config.with_overrides(model, overrides_of(model, space.values(space.guess)))
    except InputError as error:
        raise InputError(*map(located, error.problems)) from None
    idle = [
        located(warning)
        for warning in first.description.warnings
        if "no effect" in warning.message and (warning.key or "").lower() in owners
    ]
    searched = {space.parameters[at].place.key for at in space.active(space.phases)}
    if refused := [problem for problem in idle if problem.key in searched]:
        raise InputError(*refused)
    _warn_of_fixed(idle)
    if _recompiles(model, first, space, np.flatnonzero(space.phase >= 1)):
        message = "its value sets the size of an array, so each candidate would be compiled anew"
        keys = [k for k, at in space.positions.items() if _recompiles(model, first, space, at)]
        culprits = map(space.first, keys or list(space.positions)[:1])
        raise InputError(*(each.problem(message, "Use a sweep for it.") for each in culprits))


def _recompiles(model: Model, first: Model, space: Space, positions: Iterable[int]) -> bool:
    moved = np.isin(np.arange(len(space.guess)), list(positions)) & (space.phase >= 1)
    for step in (-2, 2):
        vector = space.inside(space.guess + step * space.spread * moved)
        try:
            other = config.with_overrides(model, overrides_of(model, space.values(vector)))
        except InputError:
            continue  # such a candidate fails, and the search goes on
        if Shape.of(other) != Shape.of(first):
            return True
    return False


def _spline(factors: np.ndarray, steps: int) -> np.ndarray:
    """Interpolate the logs of evenly spaced factors at the middle of each step."""
    from scipy.interpolate import CubicSpline

    with np.errstate(all="ignore"):
        knots = np.clip(np.log(factors), -700, 700)
        spline = CubicSpline(np.linspace(0, steps, len(knots)), knots)
        return np.exp(spline(np.arange(steps) + 0.5))


def _current(model: Model, overrides: Values, key: str) -> np.ndarray:
    if key in overrides:
        return overrides[key]
    reader = Reader(model.description.configuration)
    value = reader.get(key)
    if value is None or reader.problems:
        raise InputError(Problem("it has no number to build on", "Give it one.", key=key))
    return np.asarray(value, float)


@functools.cache
def _is_derived(key: str) -> bool:
    kinds = DEVIATE, YEARLY, DELTA_75, CATCHABILITY, GEAR, FACTOR
    return any(kind.fullmatch(key) for kind in kinds)


@functools.cache
def _members(key: str) -> list[str]:
    found = _SHARED.fullmatch(key)
    return [found[1] + index for index in found[2].split("+")] if found else [key]


def _fed_key(model: Model, key: str) -> str:
    if found := DEVIATE.fullmatch(key):
        mortality = model.description.configuration.release.additional_mortality
        return f"{mortality}.larva.rate.seasonality.{found[1]}"
    if found := DELTA_75.fullmatch(key):
        return f"fisheries.selectivity.l75.{found[1]}"
    if found := GEAR.fullmatch(key):
        return _gear_cell(Reader(model.description.configuration), int(found[1]), int(found[2]))
    return key.removeprefix("osmose.user.factor.")


def _gear_cell(reader: Reader, fishery: int, species: int) -> str:
    """Return the key of one cell in the file of the fisheries' catchabilities."""
    names = f"species.name.sp{species}", f"fisheries.name.fsh{fishery}"
    for needed in (f"{_GEARS}.file", *names):
        if not reader.has(needed):
            raise InputError(Problem(f"it needs {needed}, which this model lacks", "Remove it."))
    if (cell := reader.attempt(_labelled_cell, *map(reader.get, names))) is None:
        raise InputError(*reader.problems)
    return f"{_GEARS}.file{cell}"


@section
def _labelled_cell(reader: Reader, species: str, fishery: str) -> str:
    (matrix,), _ = matrices_in_time(reader, _GEARS, "cat#")
    rows, columns = (
        labelled(reader, matrix, "row", [species]),
        labelled(reader, matrix, "column", [fishery]),
    )
    reader.require()
    return f"[{rows[0][0].position}][{columns[0][0].position}]"


def _targets(model: Model, key: str) -> list[str]:
    """Return the keys of the model that a parameter sets."""
    if CATCHABILITY.fullmatch(key):
        return []
    if found := YEARLY.fullmatch(key):
        reader = Reader(model.description.configuration)
        return [deviates.series_key(reader, member) for member in _members(found[1])]
    return [_fed_key(model, key)] if _is_derived(key) else _members(key)


def _respelt(model: Model, parameter: Parameter) -> Parameter:
    key = parameter.key.strip().lower()
    if inert(key) != key:  # keys head the columns of the results, where none may be a formula
        raise InputError(Problem(f"a key cannot begin with {key[0]}", "Correct it."))
    if found := CATCHABILITY.fullmatch(key):
        focal = basics.focal_species(Reader(model.description.configuration))
        if found[1] not in map(str, focal) or parameter.element is not None:
            raise InputError(Problem("a catchability is one value for one of the focal species"))
    elif found := FACTOR.fullmatch(key):
        key = f"osmose.user.factor.{_model_key(model, found[1])}"
    elif found := YEARLY.fullmatch(key):
        key = f"osmose.user.deviate.{_shared_key(model, found[1])}"
        _targets(model, key)  # refuses a key that has no series
    elif _is_derived(key):
        if not model.description.configuration.keys.find(
            split_edit(fed := _fed_key(model, key))[0]
        ):
            raise InputError(Problem(f"it feeds {fed}, which this model lacks", "Remove it."))
    elif key.startswith("osmose.user."):
        remedy = "Those built in are deviate, larval.deviate, selectivity.delta75, catchability"
        remedy += " and factor."
        raise InputError(Problem("nothing is derived from this osmose.user key", remedy))
    else:
        key = _shared_key(model, key)
    return dataclasses.replace(parameter, key=key)


def _shared_key(model: Model, key: str) -> str:
    first, *others = (_model_key(model, member) for member in _members(key))
    return "+".join([first, *(re.findall(r"\d+", other)[-1] for other in others)])


def _model_key(model: Model, key: str) -> str:
    configuration = model.description.configuration
    key = configuration.canonical(key)
    row = configuration.keys.find(split_edit(key)[0])
    if row.kind not in _CONTINUOUS and not (row.kind == "path" and key.endswith("]")):
        remedy = "Only real numbers can be calibrated; use a sweep for it."
        raise InputError(Problem(f"its value is of the type {row.kind}", remedy))
    if row.status != "read" or key.startswith("output."):
        raise InputError(Problem("it has no effect on the simulation", "Remove it."))
    return key


def _with_years(model: Model, parameter: Parameter, first: int, length: int) -> list[Parameter]:
    """A row stands for each year that is simulated, or for the last `length`. They count from 0."""
    if parameter.scale not in ("linear", "log"):
        raise InputError(Problem("a deviate is a natural logarithm", "Leave its scale out."))
    parameter = dataclasses.replace(parameter, scale="log", prior=parameter.prior or NORMAL)
    last = basics.run_years(Reader(model.description.configuration))
    years = range(first // model.structure.steps_per_year, last)
    if parameter.element is None:
        return [dataclasses.replace(parameter, element=year) for year in years]
    if length > len(years):
        message = f"it has {length} values, and a candidate runs for {len(years)} years"
        raise InputError(Problem(message, "Shorten it, or leave its length out."))
    return [dataclasses.replace(parameter, element=last - length + parameter.element)]


def _with_knots(model: Model, parameter: Parameter) -> list[Parameter]:
    """A deviate that is given once stands for a knot at each turn of the year."""
    if not DEVIATE.fullmatch(parameter.key):
        return [parameter]
    if parameter.scale == "linear":  # older setups hold logs under a key without the segment
        parameter = dataclasses.replace(parameter, scale="log")
    if parameter.element is not None:
        return [parameter]
    years = model.description.steps // model.structure.steps_per_year
    return [dataclasses.replace(parameter, element=knot) for knot in range(years + 1)]
