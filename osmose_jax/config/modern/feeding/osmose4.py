"""Feeding in OSMOSE 4: the first meal, and accessibility by label."""

import dataclasses

import numpy as np
from jaxtyping import Int

from osmose_jax.config.common.basics import (
    NEVER,
    first_step_at,
    focal_species,
    nearest_step,
    padded,
    species_of_type,
    steps_per_year,
)
from osmose_jax.config.common.series import as_float32
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.background.classes import size_classes
from osmose_jax.config.modern.background.roaming import weighs_in_grams
from osmose_jax.config.modern.feeding.matrices import Label, Matrix, labelled, matrices_in_time
from osmose_jax.config.modern.feeding.rations import critical_success, per_step, size_windows
from osmose_jax.config.modern.growth.curves import TONNES_PER_GRAM, lifespans
from osmose_jax.config.modern.modules.budget import has_budget, ration_key
from osmose_jax.config.modern.simulation.species import consumers, names_by_type
from osmose_jax.model.modern import FeedingParams
from osmose_jax.model.tables import Frames, Metric, Stages

_FIRST_MEAL = "species.first.feeding.age.sp#"
_EXPONENT = "species.beta.sp#"
_LINEAR_OVERLAP = "simulation.resources.computePercent.legacy"
_PREFIX = "predation.accessibility"


@section
def read_feeding(reader: Reader) -> FeedingParams:
    species = consumers(reader)
    ration = reader.attempt(per_step, ration_key(reader), species)
    critical, first_meal = reader.attempt(critical_success), reader.attempt(_first_feeding_ages)
    windows = reader.attempt(size_windows, species)
    access = reader.attempt(_accessibility)
    reader.require()
    params = FeedingParams(ration, critical, first_meal, *windows, *access)
    params = dataclasses.replace(params, log_overlap=_log_overlap(reader))
    return _with_exponents(reader, params) if reader.release.ration_has_exponent else params


def _log_overlap(reader: Reader) -> bool:
    log_overlap = reader.reads(_LINEAR_OVERLAP) and not reader.get(_LINEAR_OVERLAP)
    for index in species_of_type(reader, "resource") if log_overlap else ():
        if reader.get(key := "species.size.min.sp#", index) == 0:
            reader.error(key, index, "a log scale needs a smallest size above 0", "Raise it.")
    return log_overlap


def _with_exponents(reader: Reader, params: FeedingParams) -> FeedingParams:
    species = consumers(reader)
    if has_budget(reader) or not any(reader.has(_EXPONENT, index) for index in species):
        return params
    exponent, rate = reader.each(_EXPONENT, species), params.max_ingestion.astype(float)
    if weighs_in_grams(reader):  # Java then converts those grams from tonnes to grams
        focal = len(focal_species(reader))
        rate[focal:] *= TONNES_PER_GRAM ** (1 - exponent[focal:])
    return dataclasses.replace(
        params, max_ingestion=as_float32(rate), ration_exponent=as_float32(exponent)
    )


@section
def _first_feeding_ages(reader: Reader) -> np.ndarray:
    species, per_year = focal_species(reader), steps_per_year(reader)
    ages = nearest_step(reader.each(_FIRST_MEAL, species, default=1 / per_year), per_year)
    for index, age in zip(species, ages, strict=True):
        if age == 0:
            message = "it rounds to 0 steps, so, as in Java, there is no larval mortality"
            reader.warn(_FIRST_MEAL, index, message, "It is in years.")
        elif age > 1:
            message = (
                "the larval rate applies once at each step before the first meal, whereas Java "
                "applies it twice from the second step on and loses further fish"
            )
            reader.warn(_FIRST_MEAL, index, message, f"There are {age} such steps.")
    return ages


@section
def _accessibility(reader: Reader) -> tuple[Stages, Frames]:
    """Cut each species at every bound of its labels, so that all matrices share the stages."""
    by_age = reader.get(f"{_PREFIX}.stage.structure") == "age"
    matrices, index = matrices_in_time(reader, _PREFIX, "acc#")
    axes = reader.map(_axes, matrices, by_age)
    species = len(consumers(reader))
    thresholds = [
        np.unique([x.bound for pair in axes for axis in pair for x in axis[rank][:-1]])
        for rank in range(species)
    ]
    starts = [np.append(0, cuts) for cuts in thresholds]
    starts += [np.zeros(1)] * len(names_by_type(reader)["resource"])
    values = [
        matrix.values[np.ix_(_positions(prey, starts), _positions(predators, starts[:species]))]
        for matrix, (prey, predators) in zip(matrices, axes, strict=True)
    ]
    for matrix, used in zip(matrices, values, strict=True):
        if used.max() > 1:
            message = "the matrix has shares above 1"
            reader.warn(matrix.key, matrix.index, message, "Use fractions, not percent.")
    metric = np.full(species, Metric.AGE if by_age else Metric.LENGTH, np.int32)
    return Stages(padded(thresholds, np.inf), metric), Frames(as_float32(values), index)


def _axes(reader: Reader, matrix: Matrix, by_age: bool) -> list[list[list[Label]]]:
    """Return the labels in use for each prey, then for each predator, with ages in steps."""
    names = names_by_type(reader)
    predators = names["focal"] + names["background"]
    rows = labelled(reader, matrix, "row", predators + names["resource"])
    columns = labelled(reader, matrix, "column", predators)
    reader.require()
    reach = _reach(reader, by_age) + [0] * len(names["resource"])
    return [
        [
            _in_use(reader, matrix, labels, by_age, most)
            for labels, most in zip(axis, reach, strict=False)
        ]
        for axis in (rows, columns)
    ]


def _reach(reader: Reader, by_age: bool) -> list[float]:
    """Return the greatest age (steps) or length of each consumer."""
    focal = len(focal_species(reader))
    classes = reader.map(size_classes, consumers(reader)[focal:])
    if by_age:
        return [*(lifespans(reader) - 1), *(one.age.max() for one in classes)]
    return [NEVER] * focal + [one.length.max() for one in classes]


def _in_use(
    reader: Reader, matrix: Matrix, labels: list[Label], by_age: bool, reach: float
) -> list[Label]:
    """A school takes the first label whose bound it is below, so the bounds in use ascend."""
    name, used = labels[0].name, list[Label]()
    for label in labels:
        if label.bound > (used[-1].bound if used else 0):
            used.append(label)
        else:
            message = "as in Java, a label is hidden by an earlier one with a higher bound or none"
            remedy = f"Sort the labels of {name} by their bounds, with the unbounded one last."
            reader.warn(matrix.key, matrix.index, message, remedy)
    last = used[-1].bound if used else 0
    if by_age:
        per_year = steps_per_year(reader)
        used = [x._replace(bound=int(first_step_at(x.bound, per_year))) for x in used]
    if not used or used[-1].bound <= reach:
        remedy = f"Add a label {name}, with no bound, after the others."
        if used and reach == NEVER:  # Java stops if a fish ever grows that long
            message = "fish beyond the bound of their last label keep that label"
            reader.warn(matrix.key, matrix.index, message, remedy)
        else:
            message = f"{matrix.file} has no label for {name} from {last:g} on"
            reader.error(matrix.key, matrix.index, message, remedy)
    return used


def _positions(species: list[list[Label]], starts: list[np.ndarray]) -> Int[np.ndarray, " group"]:
    """Return the row or column of each stage, given where the stages of each species start."""
    return np.array(
        [
            next((x for x in labels if start < x.bound), labels[-1]).position
            for labels, stages in zip(species, starts, strict=True)
            for start in stages
        ]
    )
