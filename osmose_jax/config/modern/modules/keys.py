"""Keys of the bioenergetic, genetic and economic modules of OSMOSE 4."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import OSMOSE_4, Key, Spelling, read_by
from osmose_jax.config.modern.key_sets import METRICS, named_in_4_4

TITLE = "Bioenergetics, genetics and economics (OSMOSE 4)"

MOST_LOCI = 1000  # of one trait
MOST_ALLELES = 256  # an allele is one byte

_BY_MASS = "g^(1-beta)/year"


def _later(name: str) -> tuple[Spelling, ...]:
    return named_in_4_4(name, so="the equations are 4.3.3's")


def _field(name: str, unit: str) -> tuple[Key, ...]:
    return (
        Key(f"{name}.value", "real", f"A constant {name}; has priority over the file.",
            unit=unit, minimum=-1e9, maximum=1e9, default=None),
        Key(f"{name}.filename", "path", f"NetCDF {name} by time, layer, row and column. The file "
            "name is a regular expression.", unit=unit),
        Key(f"{name}.varname", "text", "Its variable."),
        Key(f"{name}.nsteps.year", "integer", "Its records in a year.", minimum=1),
        Key(f"{name}.offset", "real", f"The {name} is factor * (value + offset).",
            unit=unit, minimum=-1e9, maximum=1e9, default=0.0),
        Key(f"{name}.factor", "real", "The factor in that formula.",
            minimum=0, maximum=1e9, default=1.0),
        Key(f"{name}.caching", "text", "All records are kept in memory.",
            default=None, status="unused"),
    )  # fmt: skip


def _celsius(name: str, meaning: str) -> Key:
    return Key(name, "real", meaning, unit="degree C", minimum=-50, maximum=100)


_ENERGY = (
    Key("simulation.bioen.enabled", "boolean", "Grow, mature and spawn by an energy budget.",
        default=False, was=Spelling("simulation.use.bioen", (4, 2, 2)),
        becomes=_later("module.bioenergetics.enabled")),
    Key("simulation.bioen.phit.enabled", "boolean",
        "Whether the mobilised energy depends on temperature. Maintenance always does.",
        default=True),
    Key("simulation.bioen.fo2.enabled", "boolean", "Whether it depends on oxygen.", default=True),
    *_field("temperature", "degree C"),
    *_field("oxygen", "that of c2"),
    Key("species.zlayer.sp#", "integer", "The species' layer in those files, from 0.", minimum=0),
    Key("predation.ingestion.rate.max.bioen.sp#", "real", "Largest ration, before 4.4. From 4.4 "
        "it is predation.ingestion.rate.max.sp#.", unit=_BY_MASS, minimum=0, maximum=1e6),
    Key("predation.coef.ingestion.rate.max.larvae.bioen.sp#", "real", "Net energy of a larva over "
        "an adult's (from 4.4, predation.larval.ingestion.rate.increase.ratio.sp#).",
        above=0, maximum=1e3,
        becomes=_later("predation.larval.ingestion.rate.increase.ratio.sp#")),
    Key("predation.c.bioen.sp#", "real", "Usual net energy of an adult.",
        unit=_BY_MASS, minimum=0, maximum=1e6),
    Key("species.larvae.growth.threshold.age.sp#", "real",
        "Younger fish are larvae; unset: one step.", unit="year", minimum=0, default=None),
    Key("species.weight.at.larvae.growth.threshold.age.sp#", "real",
        "Weight at that age, for growth out of the domain.",
        unit="g", minimum=0, maximum=1e9, default=0.0),
    Key("species.bioen.assimilation.sp#", "real", "Share of the food that is assimilated.",
        minimum=0, maximum=1),
    Key("species.bioen.mobilized.e.mobi.sp#", "real", "Activation energy of mobilisation.",
        unit="eV", minimum=0, maximum=100),
    Key("species.bioen.mobilized.e.D.sp#", "real", "Its deactivation energy, which is larger.",
        unit="eV", above=0, maximum=100),
    _celsius("species.bioen.mobilized.Tp.sp#", "Temperature at which mobilisation peaks."),
    Key("species.oxygen.c1.sp#", "real", "Factor on the mobilised energy in unlimited oxygen.",
        minimum=0, maximum=1e3),
    Key("species.oxygen.c2.sp#", "real", "Oxygen at which that factor is halved.",
        minimum=0, maximum=1e9),
    Key("species.bioen.maint.energy.c_m.sp#", "real", "Maintenance, before its Arrhenius factor.",
        unit=_BY_MASS, minimum=0),
    Key("species.bioen.maint.e.maint.sp#", "real", "Activation energy of maintenance.",
        unit="eV", minimum=0, maximum=10),
    Key("species.bioenergetics.model.sp#", "choice", "`lite`, or `simple`, replaces the last six "
        "keys but those of oxygen by three temperatures (4.4).",
        choices=("full", "lite", "simple"), default="full"),
    _celsius("species.temperature.tmin.sp#", "Lite budget: a full ration only maintains a fish."),
    _celsius("species.temperature.topt.sp#", "Lite budget: the best temperature."),
    _celsius("species.temperature.tmax.sp#", "Lite budget: the upper counterpart of tmin."),
    Key("species.bioen.maturity.m0.sp#", "real", "Length at maturity, at age 0 (from 4.4, "
        "species.maturity.m0.sp#).", unit="cm", minimum=-1e5, maximum=1e5,
        becomes=_later("species.maturity.m0.sp#")),
    Key("species.bioen.maturity.m1.sp#", "real", "Its change with age (from 4.4, "
        "species.maturity.m1.sp#).", unit="cm/year", minimum=-1e5, maximum=1e5,
        becomes=_later("species.maturity.m1.sp#")),
    Key("species.bioen.maturity.r.sp#", "real", "Gonad built in a year, over the body weight "
        "(from 4.4, species.maturity.r.sp#).", unit="1/year", minimum=0, maximum=1e3,
        becomes=_later("species.maturity.r.sp#")),
    Key("species.bioen.maturity.eta.sp#", "real", "Mass of gonad that holds the energy of a unit "
        "of body mass (from 4.4, species.maturity.eta.sp#).", above=0, maximum=1e3,
        becomes=_later("species.maturity.eta.sp#")),
    Key("species.bioen.forage.k_for.sp#", "real", "Foraging mortality rate, without genetics; "
        "unset: k1_for.", unit="1/year", minimum=0, maximum=1e6),
    Key("species.bioen.forage.k1_for.sp#", "real", "With genetics, that rate at the species' "
        "largest ration.", unit="1/year", minimum=0, maximum=1e6),
    Key("species.bioen.forage.k2_for.sp#", "real", "Rise of its logarithm for each unit of the "
        "trait imax.", minimum=-1e3, maximum=1e3),
    Key("species.egg.density.sp#", "text", "In Java 4.4 it cancels out: an egg is 1 cm long.",
        default=None, status="unused", since=(4, 4)),
)  # fmt: skip

_GENETICS = (
    Key("simulation.genetic.enabled", "boolean", "Give each school a genotype.", default=False,
        becomes=_later("module.genetics.enabled")),
    Key("population.genotype.transmission.year.start", "real",
        "Eggs inherit their alleles from this year on, counted from 0.",
        unit="year", minimum=0, maximum=limits.YEARS),
    Key("*.trait.mean.sp#", "real", "Mean of the trait whose name is *. imax, r, m0 and m1 act on "
        "the fish; any other is neutral.", minimum=-1e9, maximum=1e9),
    Key("*.trait.var.sp#", "real", "Its genetic variance at the start.", minimum=0, maximum=1e18),
    Key("*.trait.envvar.sp#", "real", "Variance of the noise that is added at birth.",
        minimum=0, maximum=1e18),
    Key("*.trait.nlocus.sp#", "integer", "Its loci.", minimum=0, maximum=MOST_LOCI),
    Key("*.trait.nval.sp#", "integer", "Alleles at each locus.", minimum=1, maximum=MOST_ALLELES),
)  # fmt: skip

_ECONOMY = (
    Key("economy.enabled", "boolean", "Add up the accessible and the harvested biomass.",
        default=False, becomes=_later("module.bioeconomics.enabled")),
    Key("economic.output.stage.structure", "choice", "What their classes go by.",
        choices=METRICS, default="size"),
    Key("economic.output.stage.structure.sp#", "choice", "The same for one species.",
        choices=METRICS, default=None),
    Key("economic.output.stage.threshold.sp#", "reals", "Bounds between those classes.",
        unit="year, cm or g", minimum=0, default=None),
    *(Key(f"output.fishing.{word}.biomass", "boolean",
          f"Record `{word}_biomass_by_market_class`.", default=False)
      for word in ("accessible", "harvested")),
)  # fmt: skip

KEYS = read_by(OSMOSE_4, *_ENERGY, *_GENETICS, *_ECONOMY)
