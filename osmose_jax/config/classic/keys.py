"""Keys of the classic schedule. They are OSMOSE's wherever it has one."""

import dataclasses
from typing import Any

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import Key, Kind, Rename

TITLE = "The 2001 model"


def _shared(stem: str, kind: Kind, meaning: str, **details: Any) -> tuple[Key, Key]:
    """A key by species, and its twin without `.sp#` for the species that do not set it."""
    own = Key(f"{stem}.sp#", kind, meaning, **details)
    meaning = f"`{own.name}` of every species that does not set it."
    return own, dataclasses.replace(own, name=stem, meaning=meaning, default=None)


KEYS = (
    Key("simulation.time.ndtPerYear", "integer", "Time steps in a year. Each has two halves.",
        minimum=1, maximum=12, default=1),
    *_shared("simulation.nschool", "integer", "Schools in a cohort.",
             minimum=1, maximum=limits.SCHOOLS_PER_SPAWNING, default=50),
    # Growth
    *_shared("species.lifespan", "integer", "Age at which fish die: the paper's longevity plus 1.",
             unit="year", minimum=1, maximum=limits.LIFESPAN_YEARS),
    Key("species.lInf.sp#", "real", "Asymptotic length.", unit="cm", above=0, maximum=1e4),
    Key("species.K.sp#", "real", "Von Bertalanffy growth rate.", unit="1/year", above=0),
    *_shared("species.t0", "real", "Age at which the growth curve has length 0.", unit="year",
             below=0),
    *_shared("species.length2weight.condition.factor", "real", "c in weight = c length^b.",
             unit="g/cm^b", above=0, maximum=1e3),
    *_shared("species.length2weight.allometric.power", "real", "b in weight = c length^b.",
             minimum=1, maximum=5, default=3.0),
    *_shared("species.egg.size", "real", "Length of an egg.", unit="cm", minimum=1e-3, maximum=100,
             default=0.1),
    *_shared("species.egg.weight", "real", "Weight of an egg; by default c size^b.", unit="g",
             minimum=1e-9, maximum=1e6, default=None),
    Key("growth.age0.length", "choice",
        "Length of fish of age 0: the `egg` size all year, `growing` evenly from it to L(1), or "
        "L(0) of the growth `curve` all year.", choices=("egg", "growing", "curve"), default="egg"),
    Key("growth.age0.weight", "choice",
        "Weight of fish of age 0: that at L(0) of the growth `curve` all year, `growing` "
        "along that curve, the `egg` weight all year, or that of their `length`.",
        choices=("curve", "growing", "egg", "length"), default="curve"),
    # Reproduction
    Key("species.maturity.age.sp#", "real", "Age at maturity.", unit="year", minimum=0),
    Key("species.relativefecundity.sp#", "real", "Eggs per gram of mature female in a year.",
        unit="1/g", minimum=0, maximum=1e7),
    *_shared("species.sexratio", "real", "Share of females.", minimum=0, maximum=1, default=0.5),
    Key("reproduction.season.file.sp#", "series",
        "Share of the year's eggs spawned at the end of each step; by default all in the last.",
        minimum=0, default=None),
    Key("reproduction.ageing.first", "boolean",
        "Schools age, and the oldest go, before they spawn.", default=False),
    # Feeding
    *_shared("predation.piscivory.age", "real", "Age from which fish eat fish.", unit="year",
             minimum=0, infinite=True, default=1.0),
    Key("predation.piscivory.byAge.sp#", "integers",
        "1 or 0 for each year of age, in place of the age. The last value holds for older fish.",
        minimum=0, maximum=1, default=None),
    *_shared("predation.predPrey.sizeRatio.max", "real",
             "Prey are at most the predator's length divided by this.", minimum=1.001, default=3.5),
    *_shared("predation.ingestion.rate.max", "real", "Full ration.", unit="body weight/year",
             above=0, maximum=1e4, default=3.5),
    *_shared("predation.efficiency.critical", "real", "Share of the ration that maintains a fish.",
             above=0, below=1, default=0.57),
    *_shared("mortality.starvation.rate.max", "real", "Mortality of a school that finds no food.",
             unit="1/year", minimum=0, default=30.0),
    Key("foraging.order", "choice",
        "`simultaneous`: all move, then feed. `sequential`: one moves after another, then all "
        "feed. `interleaved`: each feeds straight after its move.",
        choices=("simultaneous", "sequential", "interleaved"), default="simultaneous"),
    Key("foraging.confined", "boolean", "Schools forage within their distribution area only.",
        default=False),
    Key("foraging.herding", "real",
        "Share of the schools that make the same random choice among equally rich cells. The "
        "others draw their own.", minimum=0, maximum=1, default=0.6),
    # Carrying capacity
    Key("carryingcapacity.biomass", "real", "Most biomass of non-piscivores in the whole sea.",
        unit="t", minimum=0, maximum=1e15),
    Key("carryingcapacity.twice", "boolean", "It acts before both halves of a step, not only the "
        "first.", default=False),
    Key("carryingcapacity.weight.age", "real",
        "A younger fish takes up as much of it as a fish of this age on the growth curve. By "
        "default each fish counts at its own weight.", unit="year", minimum=0,
        maximum=limits.LIFESPAN_YEARS, default=None),
    Key("carryingcapacity.periodic.amplitude", "real", "Relative amplitude of its sine wave.",
        minimum=0, maximum=1, default=0.0),
    Key("carryingcapacity.periodic.period", "real", "Period of that wave.", unit="year",
        minimum=0.01, default=10.0),
    Key("carryingcapacity.random.cv", "real", "CV of a log-normal factor drawn for each year.",
        minimum=0, maximum=100, default=0.0),
    Key("carryingcapacity.anomaly.factor", "real", "Factor on it during an anomaly.",
        minimum=0, maximum=1e6, default=1.0),
    Key("carryingcapacity.anomaly.start", "real", "Start of the anomaly.", unit="year",
        minimum=0, default=0.0),
    Key("carryingcapacity.anomaly.duration", "real", "Length of the anomaly.", unit="year",
        minimum=0, infinite=True, default=1.0),
    # Fishing
    *_shared("mortality.fishing.rate", "real", "Fishing mortality.", unit="1/year", minimum=0,
             default=0.0),
    *_shared("mortality.fishing.recruitment.age", "real", "Age from which fish are caught.",
             unit="year", minimum=0, default=1.0),
    Key("mortality.fishing.rate.byAge.sp#", "reals",
        "Fishing mortality for each year of age, in place of the rate and the age. The last value "
        "holds for older fish.", unit="1/year", minimum=0, default=None),
    Key("mortality.fishing.rate.byDt.byAge.file.sp#", "path",
        "Fishing mortality by step (rows) and age class (columns, headed by their first age in "
        "years), in place of all the above and the season.", unit="1/step", minimum=0,
        default=None),
    Key("mortality.fishing.season.distrib.file.sp#", "series",
        "Share of the year's fishing in each step; by default even.", minimum=0, default=None),
    # Space
    Key("grid.nlon", "integer", "Columns of the grid.", minimum=1, maximum=limits.GRID_CELLS),
    Key("grid.nlat", "integer", "Rows of the grid; by default as many as columns.",
        minimum=1, maximum=limits.GRID_CELLS, default=None),
    Key("grid.mask.file", "path", "Coast line: a table of the grid; land is negative or NA.",
        default=None),
    *_shared("movement.distribution.method", "choice",
             "An area drawn at `random` for each replicate, or `maps` by age and season.",
             choices=("random", "maps"), default="random"),
    *_shared("movement.distribution.share", "real", "Size of a random area as a share of the sea.",
             above=0, maximum=1, default=0.8),
    Key("movement.distribution.ncell.sp#", "integer", "That size in cells, in place of the share.",
        minimum=1, default=None),
    Key("movement.distribution.shape", "choice",
        "A random area is `scattered` cells, or a `patch` around one cell.",
        choices=("scattered", "patch"), default="scattered"),
    Key("movement.redistribution.enabled", "boolean",
        "Every school is placed afresh in its area at the end of each year.", default=False),
    Key("movement.species.map#", "text", "Name of the species that a map is for."),
    Key("movement.file.map#", "path", "Table of the grid: the area is its positive cells."),
    Key("movement.age.min.map#", "real", "First age on the map.", unit="year", minimum=0,
        default=0.0),
    Key("movement.age.max.map#", "real", "Age at which fish leave the map; by default never.",
        unit="year", minimum=0, infinite=True, default=float("inf")),
    Key("movement.season.map#", "integers", "Steps of the year, from 0; by default all.",
        minimum=0, default=None),
    # Initialisation
    Key("population.initialization.method", "choice",
        "The first cohorts follow a size `spectrum`, or each species' `abundance`.",
        choices=("spectrum", "abundance"), default="spectrum"),
    Key("population.initialization.spectrum.slope", "real", "Of ln(fish) on ln(length in cm).",
        minimum=-20, maximum=20, default=-5.8),
    Key("population.initialization.spectrum.intercept", "real", "Of that line.",
        minimum=-100, maximum=100, default=35.5),
    Key("population.initialization.spectrum.range", "real", "Width of its length classes.",
        unit="cm", minimum=0.01, default=10.0),
    *_shared("population.initialization.abundance", "real", "Fish of all ages at the start.",
             minimum=0, maximum=1e20),
)  # fmt: skip

RENAMES = (
    Rename((3, 3), "movement.map#.*", "movement.*.map#"),
    Rename((3, 3, 3), "grid.ncolumn", "grid.nlon"),
    Rename((3, 3, 3), "grid.nline", "grid.nlat"),
)
