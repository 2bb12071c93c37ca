"""Keys of closures, of fleets' quotas and behaviour, and of their money."""

import dataclasses
from typing import Any

from osmose_jax.config.keys import OSMOSE_4, Key, Kind, read_by

TITLE = "Fleets, closures and money"

STOPS = ("first-quota", "last-quota", "never")  # in the order of `Stop`
DISPLACEMENTS = ("removed", "proportional", "choice")  # in the order of `Displacement`
_DEAREST = 1e15
_OF_JAVA = "From Java's economic module; not compared with Java."


def _of_all(name: str, kind: Kind, meaning: str, **details: Any) -> tuple[Key, Key]:
    own = Key(f"{name}.fsh#", kind, meaning, **details)
    meaning = f"`{own.name}` of every fleet that does not set it."
    return own, dataclasses.replace(own, name=name, meaning=meaning)


def _javas(name: str, kind: Kind, meaning: str, **details: Any) -> Key:
    return Key(name, kind, f"{meaning} {_OF_JAVA}", **details)


_DISPLACEMENT = _of_all(
    "closure.displacement", "choice", "What becomes of the effort of a closed area.",
    choices=DISPLACEMENTS, default="proportional",
)  # fmt: skip

CLOSURES = (
    Key("closure.file.cl#", "path", "The closed area: polygons in GeoJSON or a shapefile, or a CSV "
        "map of the closed share of each cell.", default=None),
    Key("closure.polygon.cl#", "reals", "Or the corners of one polygon: longitude, latitude, "
        "longitude, latitude and so on.", unit="degree", default=None),
    Key("closure.fleets.cl#", "text", "Names of the fleets that it keeps out; unset: all fishing.",
        default=None),
    Key("closure.steps.cl#", "integers", "Steps of the year when it is closed, from 0; unset: all.",
        minimum=0, default=None),
    Key("closure.start.year.cl#", "integer", "Its first year: a count from 0, or a calendar year.",
        unit="year", minimum=0, default=0),
    Key("closure.end.year.cl#", "integer", "Its last year, included.",
        unit="year", minimum=0, default=None),
    Key("closure.years.cl#", "integers", "Or the list of its years.",
        unit="year", minimum=0, default=None),
    _DISPLACEMENT[1],
    *read_by(OSMOSE_4, _DISPLACEMENT[0]),
)  # fmt: skip

MULTIPLIER = Key(
    "harvest.multiplier.fsh#", "real", "Factor on the effort of a fleet.",
    minimum=0, maximum=1e9, default=1.0,
)  # fmt: skip

TARGETS = Key(
    "harvest.target.fsh#", "text", "Names of the species whose harvest rules set the whole effort "
    "of a fleet. The lowest holds.", default=None,
)  # fmt: skip

QUOTAS = (
    *_of_all("harvest.stop", "choice", "When a fleet stops fishing for the year. It makes shared "
             "quotas of the `constant-catch` rules of the species that it catches.",
             choices=STOPS, default=None),
    *_of_all("harvest.overquota", "choice", "What it does with its catch above a shared quota.",
             choices=("discard", "land"), default="discard"),
    Key("harvest.shares.sp#", "reals", "Each fleet's share of a shared quota, in the order of the "
        "fleets; unset: all draw on the whole.", minimum=0, default=None),
)  # fmt: skip

CHOICE = (
    *_of_all("fleet.choice", "choice", "What spreads a fleet's effort: its map, or last season's "
             "catch or profit in the cells of that map.",
             choices=("map", "catch", "profit"), default="map"),
    *_of_all("fleet.seasons", "integer", "Seasons in a year. It chooses again after each.",
             minimum=1, maximum=10_000, default=4),
    *_of_all("fleet.inertia", "real", "Share of its effort that stays where it was.",
             minimum=0, maximum=1, default=0.5),
    *_of_all("fleet.exploration", "real", "Share of its effort that goes back to its map.",
             minimum=0, maximum=1, default=0.1),
)  # fmt: skip

ENTRY = (
    *_of_all("fleet.entry", "real", "How fast a fleet's size follows its profit. It grows by "
             "about this times its profit margin.",
             unit="1/year", minimum=0, maximum=10, default=0.0),
    *_of_all("fleet.size.max", "real", "Its largest size, as a multiple of the configured one.",
             minimum=1, maximum=1e6, default=10.0),
)  # fmt: skip

MONEY = (
    Key("economic.price.sp#", "reals", "Price of the landings: one, or one for each class of "
        "`economic.output.stage.threshold.sp#`.",
        unit="currency/t", minimum=0, maximum=_DEAREST, default=None),
    Key("economic.cost.fsh#", "real", "Cost of a unit of effort, such as a year's fishing at the "
        "rate 1.", unit="currency", minimum=0, maximum=_DEAREST, default=0.0),
    Key("economic.cost.distance.fsh#", "real", "What that cost rises by with the distance from "
        "the nearest port.", unit="currency/km", minimum=0, maximum=_DEAREST, default=0.0),
    Key("economic.cost.fixed.fsh#", "real", "Cost of the fleet, whether or not it fishes.",
        unit="currency/year", minimum=0, maximum=_DEAREST, default=0.0),
    Key("fleet.ports.fsh#", "reals", "Its ports: longitude, latitude, longitude, latitude and so "
        "on.", unit="degree", minimum=-360, maximum=360),
)  # fmt: skip

STOCK_COSTS = (
    _javas("baseline.costs.t0.sp#", "real", "Cost c of harvesting, in c H / B^chi.",
           minimum=0, maximum=1e30),
    _javas("species.stock.elasticity.sp#", "real", "The exponent chi of the accessible biomass B.",
           minimum=-10, maximum=10),
    _javas("price.time.trend.sp#", "real", "Exponential trend of c, from `output.start.year`.",
           unit="1/step", minimum=-1, maximum=1, default=0.0),
)  # fmt: skip

DEMAND = (
    _javas("weight.fish.consumption", "real", "Weight gamma of fish in the consumers' utility.",
           minimum=0, maximum=1e30),
    _javas("elasticity.demand.fish", "real", "Elasticity eta of the demand for all fish.",
           minimum=0.01, maximum=1e6),
    _javas("substitution.elasticity", "real", "Elasticity sigma of substitution between species.",
           minimum=0.01, maximum=1e6),
    _javas("species.consumption.elasticity.sp#", "real", "Preference alpha for a species.",
           minimum=0, maximum=1e6),
    _javas("species.sizeconsumption.elasticity.sp#", "real",
           "Elasticity mu of substitution between its classes.", minimum=0.01, maximum=1e6),
    _javas("species.size.preference.sp#", "reals", "Preference beta for each class but the first, "
           "which is not sold.", minimum=0, maximum=1e6),
)  # fmt: skip

# Drafts of the module read these two, and no release gives them a meaning.
DRAFTS = tuple(
    Key(name, "text", "Only drafts of Java's economic module read it: refused if that is on.",
        default=None, status="unused")
    for name in ("baseline.costs.file.fsh#", "consumption.elasticity")
)  # fmt: skip

OF_FLEETS = (MULTIPLIER, TARGETS, *QUOTAS, *CHOICE, *ENTRY, *MONEY)
KEYS = (*CLOSURES, *read_by(OSMOSE_4, *OF_FLEETS, *STOCK_COSTS, *DEMAND, *DRAFTS))
