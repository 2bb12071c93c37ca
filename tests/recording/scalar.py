"""The outputs of one step, school by school in float64, as docs/outputs.md defines them."""

import bisect
import dataclasses
import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from tests.recording import synthetic as given


def _school(schools, slot):
    fields = (f.name for f in dataclasses.fields(schools) if getattr(schools, f.name) is not None)
    return SimpleNamespace(**{name: getattr(schools, name)[slot].item() for name in fields})


def _class(grouping, school):
    if grouping == "cell":
        return school.cell
    if grouping == "life_stage":
        return 0 if school.age == 0 else 1 if school.age < given.FISHED_AGE else 2
    value = getattr(school, "length" if grouping == "size" else grouping)
    return bisect.bisect_right(np.float32(given.EDGES[grouping]).tolist(), value) - 1


def _diet_stage(school):
    return int(school.age >= given.STAGE_AGE) if school.species == 0 else school.species + 1


def _terms(events, slot, convention, groupings):
    """Return each measure's school to class, and its value or its (numerator, denominator)."""
    start, end = _school(events.start, slot), _school(events.end, slot)
    grown = _school(events.survivors, slot) if events.survivors else end
    deaths, lived = events.deaths[:, slot].astype(float), grown.abundance
    if convention == 4:
        end.age += end.species < given.FOCAL
        too_old = end.age >= given.LIFESPAN
        deaths, end.abundance = np.append(deaths, lived * too_old), lived * (not too_old)
    located = start.cell >= 0
    start.cell = grown.cell
    alive = grown.abundance > 0
    counts = alive or convention == 2001
    past = end.age >= given.CUTOFF_AGE and (convention != 4 or end.length >= given.CUTOFF_LENGTH)
    in_mean = past or groupings not in ((), ("cell",))
    in_stock = past if convention == 4 else in_mean
    in_flow = past or convention != 4
    in_yield = past if convention == 3 and groupings == ("cell",) else counts and in_flow
    fish, fished = end.abundance, deaths[3]
    mass = fish * (start if convention == 4 else end).weight
    tonnes = events.catch[slot] if convention == 2001 else fished * grown.weight
    diet, eaten_by = events.diet[slot].astype(float), events.eaten_by[slot].astype(float)
    pair = lambda *values: np.array(values, float)  # noqa: E731
    return {
        "biomass": (end, mass * in_stock),
        "abundance": (end, fish * in_stock),
        "mean_size": (end, pair(fish * end.length, fish) * in_mean),
        "mean_weight": (end, pair(1000 * fish * end.weight, fish) * in_mean),
        "trophic_level": (end, pair(mass * end.trophic_level, mass) * in_mean),
        "spawning_biomass": (end, mass * events.mature[slot] * in_flow),
        "schools": (end, fish > 0),
        "yield": (grown, tonnes * in_yield),
        "yield_abundance": (grown, fished * counts * in_flow),
        "catch": (grown, events.catch[slot]),
        "catch_at_sea": (grown, events.catch[slot] + deaths[5] * start.weight),
        "yield_mean_size": (grown, pair(fished * grown.length, fished) * counts),
        "yield_trophic_level": (grown, pair(tonnes * grown.trophic_level, tonnes) * counts),
        "production": (grown, grown.abundance * (grown.weight - start.weight) * in_flow),
        "recruits": (grown, lived * (start.age + 1 == given.RECRUIT_AGE)),
        "egg_abundance": (grown, lived * (start.age == 0)),
        "feeding_success": (grown, pair(events.success[slot], 1) * alive),
        "dead_schools": (grown, start.abundance > 0 and lived == 0),
        "additional_deaths": (grown, deaths[2] * counts * in_flow),
        "additional_dead_biomass": (grown, deaths[2] * grown.weight * counts * in_flow),
        "diet": (grown, diet),
        "diet_matrix": (grown, alive * start.abundance * diet / (diet.sum() or 1)),
        "predator_pressure": (grown, alive * diet),
        "starting_schools": (start, start.abundance > 0),
        "prey_biomass": (start, start.abundance * start.weight * located),
        "deaths": (start, deaths),
        "dead_biomass": (start, deaths * start.weight),
        "age_at_death": (start, pair(deaths * start.age / given.PER_YEAR, deaths)),
        "mortality": (start, pair(*deaths, deaths.sum(), start.abundance)),
        "predation_mortality": (
            start,
            pair(*eaten_by / start.weight, deaths.sum(), start.abundance),
        ),
        "eaten": (start, eaten_by),
        "landings": (start, events.landed[slot] * start.weight * alive),
        "discards": (start, events.discarded[slot] * start.weight * alive),
        "landings_abundance": (start, events.landed[slot] * alive),
        "discards_abundance": (start, events.discarded[slot] * alive),
    }


def sums(events, convention, groupings):
    """Return {measure: {(species or diet stage, classes...): value}}."""
    totals = defaultdict(lambda: defaultdict(float))
    for slot in range(len(events.catch)):
        for measure, (school, value) in _terms(events, slot, convention, groupings).items():
            by_stage = measure in ("diet_matrix", "predator_pressure", "prey_biomass")
            row = _diet_stage(school) if by_stage else school.species
            place = (row, *(_class(grouping, school) for grouping in groupings))
            if min(place) >= 0:
                totals[measure][place] += value
    return {
        name: {at: _finish(name, v) for at, v in table.items()} for name, table in totals.items()
    }


def _finish(measure, value):
    if measure.endswith("mortality"):
        *deaths, dead, at_start = value
        if not dead or at_start - dead < 1e-5 * at_start:
            return np.zeros(len(deaths)) if not dead else None  # a class that dies out
        return math.log(at_start / (at_start - dead)) * np.array(deaths) / dead
    with np.errstate(invalid="ignore"):
        if measure == "diet_matrix":
            return 100 * value / value.sum()
        is_mean = measure.split("_")[-1] in ("size", "weight", "level", "success", "death")
        return value[0] / value[1] if is_mean else value
