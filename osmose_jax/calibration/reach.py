"""What can affect what, as far as the keys and the targets tell.

It only guides the smoother's regressions, which also take in whatever the runs show clearly. The
one firm rule is that a value for one time cannot change what was observed before.
"""

import re
from collections import Counter

import numpy as np

from osmose_jax.calibration import derived, deviates
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.parameters import Parameter, Space
from osmose_jax.calibration.slopes import Layout
from osmose_jax.config.common.basics import focal_species, run_years, steps_per_year
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.config.modern.fishing.fisheries import fishery_numbers
from osmose_jax.model import Model

_OWNERS = re.compile(r"\.(sp|fsh)(\d+(?:\+\d+)*)$")
_BY_STEP = re.compile(r"\.(bytdt\.file|seasonality|accessibility2fish\.file|[al]\d+\.file)\.")


def layout_of(space: Space, objective: Objective, kept: np.ndarray) -> Layout:
    """Describe the `kept` misfits, and after them the number of species that collapse."""
    model, data = objective.model, objective.data
    year, reader = model.structure.steps_per_year, Reader(model.description.configuration)
    seen, numbers, series = Counter[tuple](), dict[tuple, int](), []
    for at in np.flatnonzero(kept):  # data of one kind and time are classes, each its own series
        target = objective.targets[data.target[at]]
        kind = target.variable, target.survey, target.loss, data.species[at], data.fishery[at]
        seen[moment := (kind, data.first[at], data.last[at])] += 1
        series.append(numbers.setdefault((kind, seen[moment]), len(numbers)))
    keys = [split_edit(each.key)[0] for each in space.parameters]
    counts, acts_on = Counter(keys), {key: _species(model, reader, key) for key in set(keys)}
    begins, ends = np.array(
        [
            _years(reader, each, counts[key])
            for key, each in zip(keys, space.parameters, strict=True)
        ]
    ).T
    groups = [key if np.isfinite(ends[at]) else str(at) for at, key in enumerate(keys)]
    return Layout(
        series=np.append(series, len(numbers)).astype(int),
        species=np.append(data.species[kept], -1),
        first=np.append(data.first[kept], 0) / year,
        last=np.append(data.last[kept], model.description.steps) / year,
        key=np.unique(groups, return_inverse=True)[1],
        begins=begins,
        ends=ends,
        acts_on=np.array([acts_on[key] for key in keys]),
    )


def _species(model: Model, reader: Reader, key: str) -> np.ndarray:
    """Return the focal species that a key acts on directly: all, if it names none of them."""
    indices = focal_species(reader)
    own = np.zeros(len(indices), bool)
    if found := _OWNERS.search(key):
        numbers = [int(each) for each in found[2].split("+")]
        if found[1] == "sp":
            own = np.isin(indices, numbers)
        elif catchability := getattr(getattr(model.params, "fishing", None), "catchability", None):
            chosen = np.isin(fishery_numbers(reader), numbers)
            own = np.asarray(catchability.values[:, : len(indices), chosen].any(axis=(0, 2)))
    return own if own.any() else ~own


def _years(reader: Reader, parameter: Parameter, count: int) -> tuple[float, float]:
    """Return when one of the `count` elements of a key begins to act, and when it ends."""
    key, brackets = split_edit(parameter.key)
    element = int(brackets[1:-1]) if brackets[1:-1].isdecimal() else parameter.element
    if element is None:
        return -np.inf, np.inf
    if deviates.YEARLY.fullmatch(key) or ".byyear." in key:
        return element, element + 1
    if derived.DEVIATE.fullmatch(key):  # a knot bends the spline as far as the next but one
        width = run_years(reader) / max(count - 1, 1)
        return (element - 2) * width, (element + 1) * width
    per_year = steps_per_year(reader)
    if ".byperiod." in key and (found := re.search(r"fsh\d+", key)):
        edges = np.append(deviates.periods(reader, found[0])[0], np.inf)
        if count > reader.get(f"fisheries.period.number.{found[0]}") and element < len(edges) - 1:
            return edges[element] / per_year, min(edges[element + 1], 1e9) / per_year
    elif _BY_STEP.search(key) and count > per_year:
        return element / per_year, (element + 1) / per_year
    return -np.inf, np.inf
