"""The `output.*` keys: which variables are recorded, when, and in which classes."""

import difflib
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from osmose_jax.config.common import basics, dates
from osmose_jax.config.common.stages import stage_counts, stages
from osmose_jax.config.formats import text
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError, Problem
from osmose_jax.measures import MEASURES, Measure, measures_with
from osmose_jax.measures.switches import NETCDF_TWINS, SWITCHES, has_java_file
from osmose_jax.model.conventions import FileStyle, Sampling
from osmose_jax.model.outputs import Classes, JavaFiles, Outputs, RecordingParams, Regions
from osmose_jax.model.tables import Stages
from osmose_jax.model.variables import ALWAYS, CLASS_WORDS, Variable

MOST_CLASSES = 2_000

_SEPARATORS = {
    "COMA": ",",
    "COMMA": ",",
    "SEMICOLON": ";",
    "EQUALS": "=",
    "COLON": ":",
    "TAB": "\t",
}
# Each grouping's default min, max and incr.
_CLASSES = {
    "size": (0, 200, 10),
    "age": (0, 25, 1),
    "trophic_level": (1, 6, 0.1),
    "weight": (0, 2000, 25),
}
_LACKING = {
    "resources": "the 2001 model has no resources",
    "fisheries": "this model has no fisheries",
    "region": "this model has no output regions or surveys",
    "energy": "the bioenergetic module is off",
    "genetics": "the genetic module is off",
    "economy": "the economic module is off",
    "money": "nothing has a price or a cost",
    "quotas": "no fleet stops at its quotas",
}
# What a module records unasked, for the report.
_WITH_MODULE = {
    "energy": ("energy", "maturity_age", "mean_size_by_age"),
    "genetics": ("trait_mean", "trait_variance"),
    "money": ("effort", "fleet_yield", "revenue", "cost", "profit"),
    "quotas": ("effort", "fleet_yield", "choke", "quota_used"),
}


class OutputSettings(NamedTuple):
    outputs: Outputs
    recording: RecordingParams
    diet_stages: Stages
    diet_groups: int


@section
def read_outputs(
    reader: Reader,
    *,
    steps_per_year: int,
    consumers: tuple[int, ...],
    focal: int,
    recruitment_age: tuple[int, ...] | None = None,
    plain: bool = False,
    fisheries: bool = False,
    regions: Regions | None = None,
    modules: tuple[str, ...] = (),
) -> OutputSettings:
    """Read every `output.*` key.

    Args:
        reader: The configuration.
        steps_per_year: Time steps in a year.
        consumers: The # of the focal species, then of the background species.
        focal: The number of focal species.
        recruitment_age: The age (steps) at which each focal species becomes the stage "recruits".
            By default the recruitment keys of fishing are read as they stand.
        plain: Whether the release's `plain_outputs` apply, if it has any.
        fisheries: Whether fishing is by fisheries.
        regions: The output regions and surveys, if any.
        modules: Which of "energy", "genetics", "economy", "money" and "quotas" are on.
    """
    release = reader.release
    sampling, style = (plain and release.plain_outputs) or (release.sampling, release.file_style)
    present = {"resources": release.is_java, "fisheries": fisheries, "region": bool(regions)}
    lacking = frozenset(part for part in _LACKING if not present.get(part, part in modules))
    outputs = _outputs(reader, sampling, style, steps_per_year, lacking)
    _check_period(reader, outputs.start_step, outputs.record_steps)
    diet_stages, diet_labels = _diet_stages(reader, sampling, consumers)
    fished_age, fished_length = _fished_from(reader, consumers, steps_per_year)
    if recruitment_age is not None:
        fished_age = np.concatenate([recruitment_age, fished_age[focal:]], dtype=np.int32)
        fished_length = np.zeros_like(fished_length)
    recruit_years = reader.each("output.recruitment.age.sp#", consumers)
    used = {grouping for variable in outputs.variables for grouping in variable.groupings}
    if "life_stage" not in used:  # so that scenarios of a minimum size record alike
        fished_age, fished_length = np.zeros_like(fished_age), np.zeros_like(fished_length)
    recording = RecordingParams(
        *_cutoffs(reader, sampling, consumers, steps_per_year),
        fished_age=fished_age,
        fished_length=fished_length,
        recruit_age=np.maximum(basics.first_step_at(recruit_years, steps_per_year), 1),
        classes={
            name: _classes(reader, name, sampling, steps_per_year)
            for name in _CLASSES
            if name in used
        },
        diet_labels=diet_labels,
        regions=regions,
        market_classes=(
            stages(reader, "economic.output.stage", consumers) if "market_class" in used else None
        ),
    )
    return OutputSettings(outputs, recording, diet_stages, int(stage_counts(diet_stages).sum()))


@section
def _outputs(
    reader: Reader, sampling: Sampling, style: FileStyle, per_year: int, lacking: frozenset[str]
) -> Outputs:
    measures = measures_with(reader.configuration.processes)
    with_file = {switch: each for switch, each in SWITCHES.items() if has_java_file(switch)}
    without = {switch: each for switch, each in SWITCHES.items() if switch not in with_file}
    tables = _switched_on(reader, with_file, lacking) + _named(reader, measures, lacking)
    tables += _economic(reader, lacking)
    if "region" not in lacking:
        regional = [each for each in tables if _is_regional(each, measures[each.measure_name])]
        tables += [Variable(each.measure_name, (*each.classes, "region")) for each in regional]
    netcdf = _switched_on(reader, NETCDF_TWINS, lacking)
    chosen = [*ALWAYS, *tables, *netcdf, *_switched_on(reader, without, lacking)]
    for module in sorted(_WITH_MODULE.keys() - lacking):
        chosen += map(Variable.named, _WITH_MODULE[module])
    if sampling.mortality_by_region and "region" not in lacking and _is_on(reader, "mortality"):
        chosen.append(Variable.named("mortality_by_life_stage_by_region"))
    chosen += _of_processes(measures, lacking)
    # Whatever is kept step by step comes by record too, at no further cost.
    chosen += [Variable(variable.measure_name, variable.groupings) for variable in chosen]
    needs = {need for each in chosen for need in _needs(each, measures)}
    start_year = dates.year(reader, "output.start.year")
    return Outputs(
        record_steps=reader.get("output.recordfrequency.ndt", default=per_year),
        start_step=max(start_year, 0) * per_year,
        tracks_trophic_level="trophic_level" in needs,
        tracks_diet="diet" in needs,
        tracks_predators="predators" in needs,
        sampling=sampling,
        variables=tuple(dict.fromkeys(chosen)),
        includes_start=reader.get("output.step0.include") and start_year <= 0,
        files=_java_files(reader, style, per_year, tables, netcdf),
    )


def _is_regional(variable: Variable, measure: Measure) -> bool:
    """Whether Java repeats this table for each region: stocks, catches and their means."""
    is_plain = not (measure.axis or measure.units == "schools" or "cell" in variable.groupings)
    return is_plain and "region" in measure.groupings


def _needs(variable: Variable, measures: Mapping[str, Measure] = MEASURES) -> set[str | None]:
    classes = {"economy" if name == "market_class" else name for name in variable.groupings}
    own = measures[variable.measure_name].needs
    return {own, *({"trophic_level", "region", "economy"} & classes)}


def _economic(reader: Reader, lacking: frozenset[str]) -> list[Variable]:
    return [
        Variable(name, ("market_class",))
        for name, measure in MEASURES.items()
        if "economy" not in lacking and (key := measure.java.market_key) and reader.get(key)
    ]


def _of_processes(measures: Mapping[str, Measure], lacking: frozenset[str]) -> list[Variable]:
    own = {name: measure for name, measure in measures.items() if measure.process}
    for name, measure in own.items():
        if why := _why_not({measure.needs}, lacking):
            message = f"the output {name} of the process {measure.process} cannot be recorded"
            raise InputError(Problem(f"{message}: {why}", "Remove it from the process."))
    return list(map(Variable, own))


def _is_on(reader: Reader, switch: str) -> bool:
    key = f"output.{switch}.enabled"
    return reader.has(key) and reader.get(key)


def _switched_on(
    reader: Reader, switches: Mapping[str, tuple[Variable, ...]], lacking: frozenset[str]
) -> list[Variable]:
    chosen = []
    for switch, variables in switches.items():
        key = f"output.{switch}.enabled"
        if not _is_on(reader, switch):
            continue
        possible = [variable for variable in variables if not _needs(variable) & lacking]
        if not possible:
            reader.warn(key, None, f"not recorded: {_why_not(_needs(variables[0]), lacking)}")
        elif switch in SWITCHES and not has_java_file(switch):
            remedy = f"results.nc has {' and '.join(each.name for each in variables)} instead."
            reader.warn(key, None, "Java's file for this output is not built", remedy)
        chosen += possible
    return chosen


def _named(
    reader: Reader, measures: Mapping[str, Measure], lacking: frozenset[str]
) -> list[Variable]:
    key, chosen = "output.variables", []
    entry = reader.entry(key)
    for name in re.findall(r"""[^\s,;"']+""", entry.value.lower()) if entry else ():
        variable = Variable.named(name)
        measure = measures.get(variable.measure_name)
        if measure is None or not measure.allows(variable.groupings):
            message = f"there is no variable {text.shorten(name)!r}"
            reader.error(key, None, message, f"The nearest is {_nearest_variable(name, measures)}.")
            continue
        if why := _why_not(_needs(variable, measures), lacking):
            reader.error(key, None, f"{name} cannot be recorded: {why}", "Remove it.")
        chosen.append(variable)
    return chosen


def _why_not(needs: set[str | None], lacking: frozenset[str]) -> str | None:
    return next((_LACKING[need] for need in sorted(lacking) if need in needs), None)


def _nearest_variable(name: str, measures: Mapping[str, Measure]) -> str:
    names = [*measures]
    for stem, measure in measures.items():
        names += [Variable(stem, (grouping,)).name for grouping in measure.groupings]
    return difflib.get_close_matches(name[:100], names, n=1, cutoff=0)[0]


def _java_files(
    reader: Reader,
    style: FileStyle,
    per_year: int,
    tables: list[Variable],
    netcdf: list[Variable],
) -> JavaFiles:
    word = reader.get("output.csv.separator").upper()
    if word not in _SEPARATORS:
        remedy = f"Use one of {', '.join(_SEPARATORS)}."
        reader.warn("output.csv.separator", None, "unknown separator; commas are used", remedy)
    restart = reader.get("output.restart.enabled")
    if restart and not style.has_restart_files:
        message = "not written: Java cannot restart the 2001 model"
        reader.warn("output.restart.enabled", None, message, "Use --checkpoint.")
    netcdf4 = (
        style.chooses_netcdf_format and reader.get("output.netcdf.format").lower() != "netcdf3"
    )
    return JavaFiles(
        style=style,
        prefix=reader.get("output.file.prefix"),
        separator=_SEPARATORS.get(word, ","),
        variables=frozenset(v.name for v in (tables if tables or netcdf else ALWAYS)),
        netcdf_twins=frozenset(variable.name for variable in netcdf),
        netcdf_classic=not netcdf4,
        restart=style.has_restart_files and restart,
        restart_every=reader.get("output.restart.recordfrequency.ndt", default=0),
        restart_from=_restart_from(reader, style, per_year),
        switches=frozenset(name for name in SWITCHES if _is_on(reader, name)),
    )


def _restart_from(reader: Reader, style: FileStyle, per_year: int) -> int:
    """The spin-up is either the years without restart files, or the first year with them."""
    years = reader.get("output.restart.spinup") - (not style.restarts_count_from_spinup)
    steps = reader.get("simulation.restart.spinup.nstep")
    return max(years, 0) * per_year if steps is None else steps


@section
def _check_period(reader: Reader, start_step: int, record_steps: int) -> None:
    steps = basics.run_steps(reader)
    if steps <= start_step:
        message = "the run ends before recording starts, so it has no records"
        reader.warn("output.start.year", None, message, "Lower it, or run for longer.")
    elif unrecorded := min(steps % record_steps, steps - start_step):
        message = "the run ends within a record, which is left out"
        remedy = f"Its last {unrecorded} steps are not recorded."
        reader.warn("output.recordfrequency.ndt", None, message, remedy)


@section
def _cutoffs(
    reader: Reader, sampling: Sampling, consumers: tuple[int, ...], per_year: int
) -> tuple[np.ndarray, np.ndarray]:
    enabled = reader.get("output.cutoff.enabled")
    years = (enabled * reader.each("output.cutoff.age.sp#", consumers)).astype(np.float32)
    lengths = (enabled * reader.each("output.cutoff.size.sp#", consumers)).astype(np.float32)
    if sampling.cutoff_by_length:
        return basics.first_step_at(years, per_year), lengths
    for index in np.compress(lengths > 0, consumers):
        reader.warn("output.cutoff.size.sp#", index, "ignored: only OSMOSE 4 has this cutoff")
    ages = np.minimum(np.ceil(years * np.float32(per_year)), basics.NEVER)
    return ages.astype(np.int32), np.zeros_like(lengths)


@section
def _diet_stages(
    reader: Reader, sampling: Sampling, consumers: tuple[int, ...]
) -> tuple[Stages, np.ndarray]:
    """Return the stages, and their thresholds in the units that they were given in."""
    key = "output.diet.stage.threshold.sp#"
    if not sampling.has_diet_stages:
        for index in reader.indices(key):
            reader.warn(key, index, "ignored: the 2001 model has no diet stages")
        none = np.zeros((len(consumers), 0), np.float32)
        return Stages(none, np.zeros(len(consumers), np.int32)), none
    given = [np.maximum.accumulate(reader.get(key, index, np.zeros(0))) for index in consumers]
    return stages(reader, "output.diet.stage", consumers), basics.padded(given, np.inf)


@section
def _fished_from(
    reader: Reader, consumers: tuple[int, ...], per_year: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the age and the length that separate pre-recruits from recruits."""
    ages, lengths = np.full(len(consumers), per_year, np.int32), np.zeros(len(consumers), "f4")
    age_key, size_key = (f"mortality.fishing.recruitment.{word}.sp#" for word in ("age", "size"))
    keys = [key for key in (age_key, size_key) if reader.configuration.keys.find(key)]
    for rank, index in enumerate(consumers):
        key = reader.first_set(keys, index)
        if key == age_key:
            ages[rank] = basics.nearest_step(reader.get(key, index), per_year)
        elif key == size_key:
            ages[rank], lengths[rank] = 0, reader.get(key, index)
    return ages, lengths


@section
def _classes(reader: Reader, grouping: str, sampling: Sampling, per_year: int) -> Classes:
    word, default = CLASS_WORDS[grouping], _CLASSES[grouping]
    key = f"output.distrib.by{word}.edges"
    if reader.has(key):
        labels = reader.get(key).astype(np.float32)
        if len(labels) > MOST_CLASSES or (np.diff(labels) <= 0).any():
            message = f"the bounds must ascend, and there may be {MOST_CLASSES} at most"
            reader.error(key, None, message, "Sort them and remove repeats.")
    else:
        labels = _regular_bounds(reader, f"output.distrib.by{word}", default, sampling)
    if grouping == "age":
        return Classes(basics.first_step_at(labels, per_year).astype(np.float32), labels)
    return Classes(labels * np.float32(1e-6 if grouping == "weight" else 1), labels)


def _regular_bounds(
    reader: Reader, stem: str, default: tuple[float, ...], sampling: Sampling
) -> np.ndarray:
    """Return Java's bounds, in its float32 arithmetic."""
    keys = [f"{stem}.{part}" for part in ("min", "max", "incr")]
    given = [reader.get(key) for key in keys]
    if None in given and (key := reader.first_set(keys)):
        remedy = "Set all three; the defaults are {}, {} and {}.".format(*default)
        reader.warn(key, None, "ignored, as min, max or incr is missing", remedy)
    first, last, width = np.array(default if None in given else given, np.float32)
    if sampling.class_below_minimum and first == 0:
        first = width
    count = np.ceil((last - first) / width) + sampling.class_below_minimum
    if not 1 <= count <= MOST_CLASSES:
        message = f"min, max and incr must give between 1 and {MOST_CLASSES} classes"
        reader.error(keys[1], None, message, "Keep max above min, or widen incr.")
        count = 1
    bounds = first + np.arange(count, dtype=np.float32) * width
    return np.insert(bounds, 0, 0) if sampling.class_below_minimum else bounds
