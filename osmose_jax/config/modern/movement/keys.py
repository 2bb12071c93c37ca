"""Keys of maps and walks."""

from osmose_jax.config.keys import (
    EARLY_4,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Key,
    Rename,
    Spelling,
    known_to,
    read_by,
)
from osmose_jax.config.modern.key_sets import calendar, ignored, netcdf_maps, refused

TITLE = "Movement"

KEYS: tuple[Key, ...] = (
    Key("movement.randomwalk.range.sp#", "integer", "Longest move in one step.",
        unit="cell", minimum=0, default=1),
    Key("movement.distribution.ncell.sp#", "integer",
        "Size of the patch where `random` places schools; unset: the whole sea.",
        unit="cell", minimum=1, default=None),
    Key("movement.species.map#", "text", "Name of the species that the map is for."),
    Key("movement.file.map#", "path", "The map; unset: out of the domain.", default=None),
    Key("movement.randomseed.fixed", "boolean", "`--seed` makes every run repeatable.",
        default=False, status="unused"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("movement.age.min.map#", "real", "First age on the map.", unit="year", minimum=0),
    Key("movement.age.max.map#", "real", "First age that is not on it.", unit="year", minimum=0),
    Key("movement.season.map#", "integers", "Steps of the year when it applies, from 0.",
        minimum=0),
    Key("movement.year.min.map#", "integer", "Its first year, from 0.", unit="year", default=0),
    Key("movement.year.max.map#", "integer", "First year when it no longer applies.",
        unit="year", default=None),
    Key("movement.distribution.method.sp#", "choice", "How schools are placed.",
        choices=("maps", "random")),
)  # fmt: skip

KEYS += read_by(
    EARLY_4,
    refused("movement.map.sp#", "One NetCDF file with all the maps of a species is",
            "Give each map its movement.file.map#"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("movement.initialAge.map#", "real", "First age on the map.", unit="year", minimum=0,
        was=Spelling("movement.age.min.map#", (4, 2, 6))),
    Key("movement.lastAge.map#", "real", "Last age on the map, included.", unit="year", minimum=0,
        was=Spelling("movement.age.max.map#", (4, 2, 6))),
    *calendar("movement", "map#"),
    *netcdf_maps("movement"),
    ignored("movement.year.min.map#", "Use movement.initialYear.map#."),
    ignored("movement.year.max.map#", "Use movement.lastYear.map#, which is included."),
    ignored("movement.finalYear.map#", "Use movement.lastYear.map#."),
    Key("movement.distribution.method.sp#", "choice", "How schools are placed. `gradient` is from "
        "the published 4.4.0, and was not compared with Java.",
        choices=("maps", "random", "gradient")),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("movement.randomwalk.prob.sp#", "real", "Chance that a school on a map stays in its cell "
        "instead of walking.", minimum=0, maximum=1, default=0.0),
    Key("movement.base.search.radius.sp#", "integer", "Under `gradient`, how far a school looks "
        "for a cell of its map.", unit="cell", minimum=0, maximum=10**6),
    Key("movement.random.walk.coef.sp#", "real", "Under `gradient`, the share of moves that ignore "
        "the values of the map.", minimum=0, maximum=1),
    Key("movement.class.map#", "integer", "Size class of a background species that the map is "
        "for, from 0.", minimum=0),
)  # fmt: skip

RENAMES = known_to(
    OSMOSE_3,
    Rename((3, 3), "movement.map#.*", "movement.*.map#"),
)

RENAMES += known_to(
    OSMOSE_4,
    Rename((4, 2, 6), "movement.season.map#", "movement.steps.map#"),
    Rename((4, 2, 6), "movement.year.min.map#", "movement.initialYear.map#"),
    Rename((4, 2, 6), "movement.year.max.map#", "movement.lastYear.map#"),
)
