"""Keys of fishing by species and by fisheries, and protected areas."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import (
    EARLY_4,
    FROM_4_3_3,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Derived,
    Key,
    Rename,
    known_to,
    read_by,
)
from osmose_jax.config.modern.key_sets import (
    HEAVIEST,
    LARGEST_LOG,
    OF_OSMOSE_4,
    calendar,
    ignored,
    named_in_4_4,
    netcdf_maps,
    refused,
    selectivity,
    shift,
    varying_matrix,
)

TITLE = "Fishing"


def _fishing_keys(measure: str, what: str, unit: str) -> tuple[Key, ...]:
    prefix = f"mortality.fishing.{measure}"
    yearly, stepwise = f"{unit}/year", f"{unit}/step"
    return (
        Key(f"{prefix}.sp#", "real", f"{what}, shared among the steps by the season.",
            unit=yearly, minimum=0, maximum=HEAVIEST),
        Key(f"{prefix}.byYear.file.sp#", "series", f"{what}, one row for each year.",
            unit=yearly, minimum=0, maximum=HEAVIEST, default=None),
        Key(f"{prefix}.byDt.byAge.file.sp#", "path", f"{what} by step and age class.",
            unit=stepwise, minimum=0, default=None),
        Key(f"{prefix}.byDt.bySize.file.sp#", "path", f"{what} by step and length class.",
            unit=stepwise, minimum=0, default=None),
    )  # fmt: skip


KEYS: tuple[Key, ...] = (
    *_fishing_keys("rate", "Fishing mortality rate", "1"),
    *_fishing_keys("catches", "Catch", "t"),
    Key("mortality.fishing.season.distrib.file.sp#", "series",
        "Share of the year's fishing at each step; unset: equal shares.",
        minimum=0, maximum=1e9, default=None),
    Key("mortality.fishing.recruitment.age.sp#", "real", "Fishing begins at this age.",
        unit="year", minimum=0, default=None),
    Key("mortality.fishing.recruitment.size.sp#", "real", "Or at this length, if no age is given.",
        unit="cm", minimum=0, default=None),
    Key("mpa.file.mpa#", "path", "Map of a marine protected area.", default=None),
    Key("mpa.start.year.mpa#", "integer", "Its first year: a count from 0, or a calendar year.",
        unit="year"),
    Key("mpa.end.year.mpa#", "integer", "Its last year, included.", unit="year"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("mortality.fishing.type", "choice", "Which fishing keys are read.",
        choices=("rate", "catches"), default="rate", lenient=True),
    Key("mortality.fishing.spatial.distrib.file.sp#", "path", OF_OSMOSE_4,
        default=None, status="ignored"),
)  # fmt: skip

KEYS += read_by(
    EARLY_4,
    Key("simulation.nfisheries", "integer", "Fisheries.", minimum=0,
        default=Derived("those that have a name",
                        lambda reader: len(reader.indices("fisheries.name.fsh#")))),
    Key("fisheries.rate.base.fsh#", "reals", "Fishing mortality rate, or its logarithm.",
        unit="1/period", maximum=1e12),
    Key("fisheries.rate.base.log.enabled.fsh#", "boolean",
        "`fisheries.rate.base.fsh#` is the natural logarithm of the rate.", default=False),
    refused("fisheries.new.activate", "The trial fisheries of OSMOSE 4.0 to 4.2 are",
            "Write them as 4.3 does, with fisheries.enabled"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("mortality.fishing.spatial.distrib.file.sp#", "path", "Map of the effort on a species.",
        default=None),
    Key("fisheries.enabled", "boolean", "Fish by fisheries, not by species.", default=False,
        becomes=named_in_4_4("module.multispecies.fisheries.enabled",
                             "process.multispecies.fisheries.enabled")),
    Key("fisheries.name.fsh#", "name", "Name of the fishery."),
    Key("fisheries.rate.base.log.fsh#", "reals", "Instead of it, its natural logarithm.",
        maximum=LARGEST_LOG, default=None),
    shift("fisheries.rate.base", "fsh#"),
    Key("fisheries.period.number.fsh#", "integer", "Fishing periods in a year.", minimum=1),
    Key("fisheries.period.start.fsh#", "real", "When the first period begins.",
        unit="year", minimum=0, maximum=limits.YEARS),
    Key("fisheries.rate.byperiod.fsh#", "reals", "Factor on the rate: one, one for each period of "
        "a year, or one for each period of the run.", minimum=0, maximum=1e12),
    Key("fisheries.rate.byperiod.file.fsh#", "series", "Or those factors from a file.",
        minimum=0, maximum=1e12, default=None),
    Key("fisheries.rate.byperiod.log.fsh#", "reals", "Or their natural logarithms.",
        maximum=LARGEST_LOG, default=None),
    Key("fisheries.rate.byperiod.log.file.fsh#", "series", "Or the logarithms from a file.",
        maximum=LARGEST_LOG, default=None),
    Key("fisheries.seasonality.fsh#", "reals", "Share of a period's fishing at each of its steps.",
        minimum=0, maximum=1e9),
    Key("fisheries.seasonality.file.fsh#", "series", "Or at each step of the year or the run.",
        minimum=0, maximum=1e9, default=None),
    *selectivity("fisheries", "fsh#"),
    Key("fisheries.movement.fishery.map#", "text", "Name of the fishery that the map is for."),
    Key("fisheries.movement.file.map#", "path", "Map of its effort; unset: no fishing.",
        default=None),
    *calendar("fisheries.movement", "map#"),
    *netcdf_maps("fisheries.movement"),
    Key("fisheries.catchability.file", "path",
        "Catchability of each species (row) to each fishery (column).", minimum=0),
    *varying_matrix("fisheries.catchability", "cat#"),
    Key("fisheries.discards.file", "path", "Share of the catch of each species (row) that each "
        "fishery (column) discards.", minimum=0, maximum=1),
    *varying_matrix("fisheries.discards", "dis#", maximum=1),
    ignored("mortality.fishing.type", "Each species' own key decides.", default="rate"),
    Key("simulation.protected.areas.fisheries", "boolean", "Whether protected areas apply to "
        "fisheries, which in Java they never do; unset: only before 4.4.", default=None),
)  # fmt: skip

KEYS += read_by(
    FROM_4_3_3,
    Key("simulation.fishing.mortality.enabled", "boolean", "Whether there is any fishing.",
        default=True),
    Key("simulation.nfisheries", "integer", "Fisheries.", minimum=0, maximum=limits.SPECIES),
    Key("fisheries.rate.base.fsh#", "reals", "Fishing mortality rate.",
        unit="1/period", minimum=0, maximum=1e12),
    ignored("fisheries.rate.base.log.enabled.fsh#", "Use fisheries.rate.base.log.fsh#."),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("fisheries.movement.normalisation.disabled", "boolean",
        "Use the maps of effort as they are, without dividing them by their mean.", default=False),
)  # fmt: skip

RENAMES = known_to(
    OSMOSE_4,
    Rename((4, 3, 3), "fisheries.season.*.fsh#", "fisheries.period.*.fsh#"),
    Rename((4, 3, 3), "fisheries.rate.bySeason.*", "fisheries.rate.byperiod.*"),
)
