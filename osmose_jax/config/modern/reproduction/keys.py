"""Keys of maturity, spawning and seeding."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import FROM_4_3_3, FROM_4_4, OSMOSE_3, OSMOSE_4, Key, read_by
from osmose_jax.config.modern.key_sets import HEAVIEST, LONGEST, UNCOMPARED, ignored

TITLE = "Reproduction"

KEYS: tuple[Key, ...] = (
    Key("simulation.nschool", "integer", "New schools of a spawning, or of an incoming class.",
        minimum=1, maximum=limits.SCHOOLS_PER_SPAWNING, default=10),
    Key("population.seeding.biomass.sp#", "real",
        "Spawning biomass that stands in while the species has no mature fish.",
        unit="t", minimum=0, maximum=HEAVIEST),
    Key("population.seeding.year.max", "real", "Length of seeding; unset: the longest lifespan.",
        unit="year", minimum=0, default=None),
    Key("species.egg.size.sp#", "real", "Egg diameter.", unit="cm", above=0, maximum=LONGEST,
        for_zero=1e-6),
    Key("species.egg.weight.sp#", "real", "Weight of an egg.", unit="g", above=0, maximum=1e9,
        for_zero=1e-12),
    Key("species.maturity.size.sp#", "real", "Length at maturity.", unit="cm", minimum=0),
    Key("species.maturity.age.sp#", "real", "Age at maturity, if no length is given.",
        unit="year", minimum=0, default=None),
    Key("species.relativefecundity.sp#", "real", "Eggs for each gram of mature female.",
        unit="1/g/year", minimum=0, maximum=1e20),
    Key("reproduction.season.file.sp#", "series",
        "Share of the year's eggs at each step; unset: equal shares.",
        minimum=0, maximum=1e9, default=None),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("reproduction.season.file", "path",
        "Before 3.2: the spawning seasons, one column for each species.", minimum=0, default=None),
    Key("species.sexratio.sp#", "real", "Share of females.", minimum=0, maximum=1),
    Key("simulation.nschool.sp#", "integer", "The same by species, if every species has it.",
        minimum=1, maximum=limits.SCHOOLS_PER_SPAWNING, default=None),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("species.sexratio.sp#", "real", "Share of females. Required before 4.4.",
        minimum=0, maximum=1, default=0.5),
    Key("simulation.nschool.sp#", "integer", "New schools of one species (before 4.4, only if "
        "every species has it). For a background species, the schools of each size class.",
        minimum=1, maximum=limits.SCHOOLS_PER_SPAWNING, default=None),
)  # fmt: skip

KEYS += read_by(
    FROM_4_3_3,
    Key("reproduction.normalisation.enabled", "boolean",
        "Scale each year of the spawning seasons to sum to 1.", default=False),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("simulation.nschool.multiplier", "real", "Factor on the new schools of every focal "
        "species. The product is rounded down.", above=0, maximum=1e6, default=1.0),
    Key("species.maturity.l50.sp#", "real", "Length by which half of the schools have matured. "
        "If it is set, maturity is drawn.", unit="cm", minimum=0, maximum=LONGEST),
    Key("species.maturity.l75.sp#", "real", "Length by which three quarters have matured.",
        unit="cm", above=0, maximum=LONGEST),
    Key("species.maturity.mode", "choice", "Whether maturity is drawn or has a threshold; unset: "
        "drawn for the species that have an `l50`.", choices=("legacy", "stochastic"),
        default=None),
    Key("species.maturity.mode.sp#", "choice", "The same for one species.",
        choices=("legacy", "stochastic"), default=None),
    Key("species.reproduction.mode.sp#", "text", "With `oviparity`, eggs go by the biomass of the "
        "spawners. With any other word they go by their number.", default="oviparity"),
    Key("species.absolutefecundity.sp#", "real", "Eggs or young of each mature female, where the "
        "mode is not `oviparity`.", unit="1/year", minimum=0, maximum=1e12),
    Key("population.seeding.abundance.sp#", "real", "Spawners that stand in while such a species "
        "has no mature fish.", unit="fish", minimum=0, maximum=1e24, default=0.0),
    Key("species.reproduction.strategy.sp#", "choice", "A `semelparous` school dies after its "
        f"first spawning. {UNCOMPARED}", choices=("iteroparous", "semelparous"),
        default="iteroparous"),
    Key("species.reproduction.postspawning.survivaltime.sp#", "real",
        "How long it lives on after it first spawns.", unit="year", minimum=0, default=None),
    Key("species.reproduction.postspawning.survivaltime.sp", "real",
        "The same for every species without a key of its own.", unit="year", minimum=0,
        default=0.0),
    *(ignored(name, "Use species.reproduction.mode.sp#.", default="oviparous")
      for name in ("reproduction.mode", "reproduction.mode.sp#")),
)  # fmt: skip
