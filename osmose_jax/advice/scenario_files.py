"""Reads the scenarios, and checks each against the model before anything runs."""

import dataclasses
import logging
import math
import numbers
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from osmose_jax import config
from osmose_jax.advice.study import Study
from osmose_jax.analysis.studies import BASELINE
from osmose_jax.config import fishing_pressure, harvest
from osmose_jax.config.focal import FocalSpecies
from osmose_jax.config.formats import text
from osmose_jax.config.lookup.audit import grouped
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.config.modern.fleets.given import fleet_numbers
from osmose_jax.config.modern.fleets.names import find_fleet
from osmose_jax.config.replicates import replicate_models
from osmose_jax.disk import PathLike, user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.settings import records_alike

LIMITS = ("limits", "spawning_limits")  # the tables that are no scenarios
_SHARED = re.compile(
    r"output\.|simulation\.(time\.|nsimulation|restart|parameter\.sets)|population\.initialization"
)
_OF_FLEETS = re.compile(
    r"(closure|fleet|economic\.(price|cost))\.|harvest\.(stop|overquota|shares|target|multiplier\.fsh)"
)
_RATE_OF_ALL = "mortality.fishing.rate"  # of the 2001 model
_EXAMPLE = 'Begin each scenario with a line [name], followed by lines "key" = value.'

logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Scenarios:
    overrides: dict[str, dict[str, Any]]  # by name, the baseline first
    limits: dict[int, float]  # t of biomass, by the rank of the species
    spawning_limits: dict[int, float]  # t of spawning biomass


@dataclass(frozen=True)
class _Place:
    """Finds lines, which the TOML parser does not report."""

    file: str | None = None
    lines: tuple[str, ...] = ()

    def problem(self, table: str, key: str | None, message: str, remedy: str = "") -> Problem:
        bare = [re.sub(r"""[\s"']""", "", line).lower() for line in self.lines]
        starts = [f"[{table}]", *([f"{key}="] if key else [])]
        line = None
        for start in (re.sub(r"\s", "", each).lower() for each in starts):
            later = range(line or 0, len(bare))
            line = next((at + 1 for at in later if bare[at].startswith(start)), line)
        return Problem(f"in [{table}], {message}", remedy, self.file, line, key)


def read_scenarios(source: PathLike | Mapping[str, Mapping[str, Any]], study: Study) -> Scenarios:
    """Return the scenarios under the keys' own spellings, or raise the problems of all of them."""
    tables, place = _parse(source) if isinstance(source, str | os.PathLike) else (source, _Place())
    overrides: dict[str, dict[str, Any]] = {BASELINE: {}}
    limits, problems = {name: dict[int, float]() for name in LIMITS}, list[Problem]()
    for name, table in tables.items():
        try:
            if not isinstance(table, Mapping) or not str(name).strip():
                raise InputError(Problem("this is no scenario", _EXAMPLE, place.file, key=name))
            if name in LIMITS:
                limits[name] = _limits(name, table, study, place)
            elif name == BASELINE and table:
                remedy = "Rename it, or change the baseline with --set."
                raise InputError(place.problem(name, None, "the name is taken", remedy))
            else:
                overrides[str(name)] = _checked(name, table, study, place)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    if len(overrides) == 1:
        raise InputError(Problem("there is no scenario", _EXAMPLE, place.file))
    return Scenarios(overrides, *limits.values())


def are_of_fleets(source: PathLike | Mapping[str, Mapping[str, Any]], model: Model) -> bool:
    """Whether the model or a scenario has a key of fleets or closures, or names a fleet."""
    if not model.description.fisheries:
        return False
    tables = _parse(source)[0] if isinstance(source, str | os.PathLike) else source
    scenarios = (x for name, x in tables.items() if isinstance(x, Mapping) and name not in LIMITS)
    written = [key for table in scenarios for key, _ in _flattened(table)]
    keys = [*written, *model.description.configuration.entries]
    is_named = any(_with_fleet_number(key, model) for key in written)
    return is_named or bool(model.params.fleets) or any(_OF_FLEETS.match(k.lower()) for k in keys)


def _parse(source: PathLike) -> tuple[Mapping[str, Any], _Place]:
    path = user_path(source)
    written = text.decode(text.read_bytes(path), str(path))
    lines = tuple(written.splitlines())
    try:
        return tomllib.loads("\n".join(lines)), _Place(str(path), lines)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r" \(at line (\d+).*", str(error))
        message = f"this is not TOML: {str(error).removesuffix(found[0] if found else '')}"
        remedy = f"{_EXAMPLE} Put words in quotes, and write numbers with a decimal point."
        raise InputError(Problem(message, remedy, str(path), found and int(found[1]))) from None


def _flattened(table: Mapping[str, Any], stem: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{stem}{key}.")
        else:
            yield f"{stem}{key}", value


def _limits(title: str, table: Mapping[str, Any], study: Study, place: _Place) -> dict[int, float]:
    limits = {}
    for name, value in table.items():
        try:
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise InputError(Problem(f"{value!r} is no number", "Give a biomass in tonnes."))
            if not 0 <= float(value) < math.inf:
                raise InputError(Problem(f"{value!r} is no biomass", "Give one in tonnes."))
            limits[study.context.species(name)] = float(value)
        except InputError as error:
            first = error.problems[0]
            raise InputError(place.problem(title, name, first.message, first.remedy)) from None
    return limits


def _checked(name: str, table: Mapping[str, Any], study: Study, place: _Place) -> dict[str, Any]:
    overrides, spellings = dict[str, Any](), dict[str, str]()

    def placed(problem: Problem) -> Problem:
        key = spellings.get((problem.key or "").lower(), problem.key)
        located = place.problem(name, key, problem.message, problem.remedy)
        is_of_data = problem.line is not None and (problem.key or "").lower() in spellings
        return dataclasses.replace(problem, message=located.message) if is_of_data else located

    try:
        for written, value in _flattened(table):
            key = _key(written, study)
            if key in overrides:
                raise InputError(Problem("the key is given twice", "Remove one.", key=written))
            if isinstance(value, float) and math.isnan(value):
                raise InputError(Problem("nan is no value", "Give a number.", key=written))
            spellings[key] = written
            overrides[key] = _value(key, value, study.model, place)
        overrides = _for_every_species(name, overrides, study)
        overrides |= _rules_ended_by_closures(overrides, study)
        model = config.with_overrides(study.model, overrides)
        replicate_models(model, range(study.ensemble.replicates))
        if not records_alike(model, study.model):
            message = "the species, the grid or the outputs are not those of the baseline"
            raise InputError(Problem(message, "Study that model on its own."))
        study.require_branch(model)
    except InputError as error:
        raise InputError(*map(placed, error.problems)) from None
    # A key of all species has had its effect if it was repeated for some of them.
    passed_on = {split_edit(key)[0].rpartition(".")[0] for key in overrides.keys() - spellings}
    new = [
        each
        for each in model.description.warnings
        if each not in study.model.description.warnings
        and not ("no effect" in each.message and (each.key or "").lower() in passed_on)
    ]
    if idle := [w for w in new if "no effect" in w.message and (w.key or "").lower() in spellings]:
        raise InputError(*map(placed, idle))
    if _RATE_OF_ALL in spellings:
        _warn_of_other_fishing(name, model, study)
    for line in grouped(new):
        logger.warning("scenario %s: %s", name, line)
    return overrides


def _for_every_species(name: str, overrides: Mapping[str, Any], study: Study) -> dict[str, Any]:
    """Repeat each key of all species or fleets for those whose own key would outrank it."""
    (first,) = replicate_models(study.model, [0])  # it has the keys of any parameter sets
    configuration, complete = first.description.configuration, dict(overrides)
    given = {split_edit(k)[0] for k, entry in configuration.entries.items() if not entry.is_null}
    named = {split_edit(key)[0] for key in overrides}
    for key, value in overrides.items():
        base, edit = split_edit(key)
        own = [f"{base}.sp{index}" for index in study.context.indices]
        if not configuration.keys.find(own[0]):
            own = [f"{base}.fsh{number}" for number in fleet_numbers(Reader(configuration))] or own
        outranking = [each for each in own if each in given - named]
        if outranking and value != "null" and configuration.keys.find(own[0]):
            complete |= {f"{each}{edit}": value for each in outranking}
            logger.warning("scenario %s: %s also applies to %s", name, key, ", ".join(outranking))
            if given.issuperset(own):  # no species reads it
                del complete[key]
    return complete


def _rules_ended_by_closures(overrides: Mapping[str, Any], study: Study) -> dict[str, str]:
    """A rule takes no notice of a multiplier, so a closure ends the rules of the baseline."""
    model = config.with_overrides(study.model, overrides)
    is_closed = (harvest.multipliers(model) == 0) & (harvest.multipliers(study.model) > 0)
    ended = {}
    rules = zip(harvest.rule_names(model), harvest.rule_names(study.model), strict=True)
    for index, closed, (rule, usual) in zip(study.context.indices, is_closed, rules, strict=True):
        key = f"harvest.rule.sp{index}"
        if closed and rule == usual != "none" and key not in overrides:
            ended[key] = "none"
    return ended


def _warn_of_other_fishing(name: str, model: Model, study: Study) -> None:
    """Rates by age or by year outrank the rate of all species."""
    reader, species = Reader(model.description.configuration), model.description.species
    keys = [fishing_pressure.rate_key(reader, model, index) for index in study.context.indices]
    if others := [n for n, key in zip(species, keys, strict=True) if key != fishing_pressure.RATE]:
        message = (
            "scenario %s: other keys set the fishing of %s; harvest.multiplier scales them all"
        )
        logger.warning(message, name, ", ".join(others))


def _key(written: str, study: Study) -> str:
    """A species' name may stand for its `sp#`, and a fleet's for its `fsh#`."""
    configuration, context = study.model.description.configuration, study.context
    base, edit = split_edit(written)
    stem, _, last = base.rpartition(".")
    try:
        key = configuration.canonical(_with_fleet_number(written, study.model) or written)
    except InputError:
        if not configuration.keys.find(f"{stem}.sp0".lower()):
            if (
                configuration.keys.find(f"{stem}.fsh0".lower())
                and study.model.description.fisheries
            ):
                remedy = f"Its fleets are {', '.join(study.model.description.fisheries)}."
                raise InputError(
                    Problem(f"the model has no fleet {last!r}", remedy, key=written)
                ) from None
            raise
        try:
            key = configuration.canonical(
                f"{stem}.sp{context.indices[context.species(last)]}{edit}"
            )
        except InputError as error:
            raise InputError(dataclasses.replace(error.problems[0], key=written)) from None
    if _SHARED.match(key):
        message = "all scenarios share this key"
        raise InputError(Problem(message, "Give it with --set, for all of them.", key=written))
    return key


def _with_fleet_number(written: str, model: Model) -> str | None:
    """Return the key that ends in a fleet's name, which may have dots. A species goes first."""
    reader, (base, edit) = Reader(model.description.configuration), split_edit(written)
    known, words = reader.configuration.keys.find, base.split(".")
    for cut in range(1, len(words) * (not known(base.lower()))):
        stem, name = ".".join(words[:cut]).lower(), ".".join(words[cut:])
        is_species = known(f"{stem}.sp0") and FocalSpecies(model).find_species(name) is not None
        if (
            known(f"{stem}.fsh0")
            and not is_species
            and (rank := find_fleet(reader, name)) is not None
        ):
            return f"{stem}.fsh{fleet_numbers(reader)[rank]}{edit}"
    return None


def _value(key: str, value: Any, model: Model, place: _Place) -> Any:
    """A data file is looked for beside the scenarios first."""
    row = model.description.configuration.keys.find(key)
    if place.file and row is not None and row.kind == "path" and isinstance(value, str):
        beside = user_path(place.file).absolute().parent / value
        return str(beside) if os.path.isfile(beside) else value
    return "null" if value is None else value
