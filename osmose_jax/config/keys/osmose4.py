"""Keys of OSMOSE 4 alone, and their spellings from 4.0 to 4.4."""

from typing import Any

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import Key, Rename

TITLE = "OSMOSE 4"

_CURVES = tuple(f"fr.ird.osmose.process.growth.{x}Growth" for x in ("VonBertalanffy", "Gompertz"))
_METRICS = ("age", "size", "weight", "tl")
_LARGEST_LOG = 30


def _calendar(prefix: str, suffix: str) -> tuple[Key, ...]:
    return (
        Key(f"{prefix}.steps.{suffix}", "integers",
            "Steps of the year when it applies, from 0; unset: all.", minimum=0, default=None),
        Key(f"{prefix}.years.{suffix}", "integers", "Years when it applies, from 0; has priority.",
            unit="year", minimum=0, default=None),
        Key(f"{prefix}.initialYear.{suffix}", "integer", "Its first year, from 0.",
            unit="year", minimum=0, default=0),
        Key(f"{prefix}.lastYear.{suffix}", "integer", "Its last year, included.",
            unit="year", minimum=0, default=None),
    )  # fmt: skip


def _netcdf_maps(prefix: str) -> tuple[Key, ...]:
    return (
        Key(f"{prefix}.netcdf.enabled", "boolean", "All these maps are NetCDF files, not CSV.",
            default=False),
        Key(f"{prefix}.variable.map#", "text", "Variable of a NetCDF map."),
        Key(f"{prefix}.nsteps.year.map#", "integer", "Its records in a year.", minimum=1),
    )  # fmt: skip


def _varying_matrix(prefix: str, suffix: str, **limit: Any) -> tuple[Key, ...]:
    return (
        Key(f"{prefix}.file.{suffix}", "path", f"One of several matrices, if `{prefix}.file` is "
            "unset.", default=None, minimum=0, **limit),
        *_calendar(prefix, suffix),
        _ignored(f"{prefix}.finalYear.{suffix}", f"Use {prefix}.lastYear.{suffix}."),
    )  # fmt: skip


def _shift(prefix: str, suffix: str) -> Key:
    meaning = f"Years when `{prefix}.{suffix}` goes on to its next value."
    return Key(
        f"{prefix}.shift.{suffix}", "integers", meaning, unit="year", minimum=0, default=None
    )


def _rate(prefix: str, meaning: str, unit: str) -> tuple[Key, ...]:
    factor: dict[str, Any] = {"minimum": 0, "maximum": 1e9}
    return (
        Key(f"{prefix}.sp#", "reals", meaning, unit=unit, minimum=0),
        _shift(prefix, "sp#"),
        Key(f"{prefix}.multiplier.sp#", "real", "Factor on that rate.", default=1.0, **factor),
        Key(f"{prefix}.seasonality.sp#", "reals", "Factor on it at each step of the year, or of "
            "the run; unset: 1.", default=None, **factor),
        Key(f"{prefix}.seasonality.file.sp#", "series", "The same from a file; has priority.",
            default=None, **factor),
        Key(f"{prefix}.bytDt.file.sp#", "series", "Instead of all these, the rate at each step.",
            unit="1/step", minimum=0, default=None),
        _ignored(f"{prefix}.byDt.file.sp#", "The key that is read has `bytDt`."),
    )  # fmt: skip


def _selectivity(stem: str, suffix: str) -> tuple[Key, ...]:
    def parameter(name: str, meaning: str, unit: str = "") -> tuple[Key, ...]:
        prefix = f"{stem}.selectivity.{name}"
        return (
            Key(f"{prefix}.{suffix}", "reals", meaning, unit=unit, minimum=0),
            _shift(prefix, suffix),
            Key(f"{prefix}.file.{suffix}", "series", "The same at each step; has priority.",
                unit=unit, minimum=0, default=None),
        )  # fmt: skip

    return (
        *parameter("type", "Curve: 0 knife edge, 1 logistic, 2 Gaussian, 3 log-normal. From "
                   "4.4, 4 to 7 double normal, 9 steps."),
        *parameter("l50", "Length at the edge, the midpoint or the median of the curve.", "cm"),
        *parameter("l75", "Length at the upper quartile of the curve.", "cm"),
        *parameter("a50", "First age that is caught. If set, length plays no part.", "year"),
        Key(f"{stem}.selectivity.tiny.{suffix}", "real", "A smaller selectivity counts as 0; "
            "unset: 0, or 1e-6 from 4.4.", minimum=0, maximum=1, default=None),
    )  # fmt: skip


def _area(stem: str, word: str, suffix: str) -> tuple[Key, ...]:
    return (
        Key(f"{stem}.name.{suffix}", "name", f"Name of a {word} with outputs of its own."),
        Key(f"{stem}.enabled.{suffix}", "boolean", "Whether it is recorded.", default=True),
        Key(f"{stem}.movement.{word}.map#", "text", f"Name of the {word} that the map is for."),
        Key(f"{stem}.movement.file.map#", "path", "Map, positive inside it; unset: nowhere.",
            default=None),
        *_calendar(f"{stem}.movement", "map#"),
        *_netcdf_maps(f"{stem}.movement"),
    )  # fmt: skip


def _ignored(name: str, remedy: str, default: Any = None) -> Key:
    meaning = f"Java ignores this key, and so does osmose-jax. {remedy}"
    return Key(name, "text", meaning, default=default, status="ignored")


def _unused(meaning: str, *names: str) -> list[Key]:
    return [Key(name, "text", meaning, default=None, status="unused") for name in names]


_SPECIES = (
    Key("simulation.time.nstep", "integer", "Length of the run; has priority over the years.",
        unit="step", minimum=1, maximum=limits.YEARS * 24, default=None),
    Key("simulation.nresource", "integer", "Resources.", minimum=0, maximum=limits.SPECIES),
    Key("simulation.nbackground", "integer", "Background species.",
        minimum=0, maximum=limits.SPECIES, default=0),
    Key("species.type.sp#", "choice", "Type of the species. The numbers may have gaps.",
        choices=("focal", "background", "resource"), default=None, lenient=True),
    Key("species.sexratio.sp#", "real", "Share of females. Required before 4.4.",
        minimum=0, maximum=1, default=0.5),
    Key("species.first.feeding.age.sp#", "real", "Younger fish are eggs; unset: one step.",
        unit="year", minimum=0, default=None),
    Key("species.delta.lmax.factor.sp#", "real", "Growth on a full ration, over the mean growth.",
        minimum=0, maximum=1e3, default=2.0),
    Key("reproduction.normalisation.enabled", "boolean",
        "Scale each year of the spawning seasons to sum to 1.", default=False),
    Key("simulation.incoming.flux.enabled", "boolean", "Read the `flux.incoming` keys.",
        default=False),
    Key("growth.java.classname.sp#", "choice", "Growth curve.",
        choices=_CURVES, default=_CURVES[0]),
    Key("growth.exponential.lstart.sp#", "real", "Gompertz growth: length of the larva at age 0.",
        unit="cm", above=0),
    Key("growth.exponential.ke.sp#", "real", "Rate of the larva's exponential growth.",
        unit="1/year", above=0),
    Key("growth.exponential.thr.age.sp#", "real", "Age at which exponential growth ends.",
        unit="year", minimum=0),
    Key("growth.gompertz.thr.age.sp#", "real", "Age at which the Gompertz curve begins.",
        unit="year", minimum=0),
    Key("growth.gompertz.linf.sp#", "real", "Asymptotic length of the Gompertz curve.",
        unit="cm", above=0, maximum=1e5),
    Key("growth.gompertz.kg.sp#", "real", "Rate of the Gompertz curve.", unit="1/year", above=0),
    Key("growth.gompertz.tg.sp#", "real", "Age at the inflexion of the Gompertz curve.",
        unit="year"),
    Key("population.initialization.relativebiomass.enabled", "boolean",
        "Start from the biomass of each size class, unless a file of schools is given.",
        default=False),
    Key("population.initialization.biomass.sp#", "real", "Biomass at the start.",
        unit="t", minimum=0, maximum=1e15),
    Key("population.initialization.size.sp#", "reals", "Edges of the initial size classes.",
        unit="cm", minimum=-1e5, maximum=1e5),
    Key("population.initialization.relativebiomass.sp#", "reals",
        "Share of the initial biomass in each class.", minimum=0, maximum=1e9),
    Key("population.initialization.age.sp#", "reals", "Age of each initial class.",
        unit="year", minimum=0),
    Key("population.initialization.nschool.sp#", "reals", "Schools in each initial class.",
        minimum=0, maximum=limits.SCHOOLS),
)  # fmt: skip

_FORCED = (
    Key("species.file.sp#", "path", "NetCDF biomass of a resource or background species. The "
        "file name is a regular expression.", unit="t/cell", default=None),
    Key("species.biomass.varname.sp#", "text", "Its variable; unset: the name of the species.",
        default=None),
    Key("species.biomass.nsteps.year", "integer", "Records of biomass in a year.", minimum=1),
    Key("species.biomass.nsteps.year.sp#", "integer", "The same for one species.",
        minimum=1, default=None),
    Key("species.biomass.total.sp#", "real", "Constant biomass, spread evenly; has priority.",
        unit="t", minimum=0, maximum=1e20),
    Key("species.biomass.mode.sp#", "choice", "Chooses between the file and the total (4.4).",
        choices=("NETCDF_BIOMASS", "UNIFORM_BIOMASS"), default=None),
    Key("species.multiplier.sp#", "real", "Factor on the biomass.",
        minimum=0, maximum=1e15, default=1.0),
    Key("species.offset.sp#", "real", "Added to a constant biomass.",
        unit="t/cell", minimum=-1e20, maximum=1e20, default=0.0),
    Key("species.TL.sp#", "real", "Trophic level of a resource.", minimum=0, maximum=100),
    Key("species.size.min.sp#", "real", "Smallest length of a resource.", unit="cm", minimum=0),
    Key("species.size.max.sp#", "real", "Largest length of a resource.", unit="cm", above=0),
    Key("species.accessibility2fish.sp#", "real",
        "Share of a resource that is open to fish. 1 or more counts as 0.99, or from 4.4 as "
        "0.9999.", minimum=0),
    Key("species.accessibility2fish.file.sp#", "series", "The same at each step; has priority.",
        minimum=0, default=None),
    Key("species.nclass.sp#", "integer", "Size classes of a background species.",
        minimum=1, maximum=1000),
    Key("species.length.sp#", "reals", "Length of each class.", unit="cm", above=0, maximum=1e5),
    Key("species.age.sp#", "reals", "Age of each class.", unit="year", minimum=0),
    Key("species.trophic.level.sp#", "reals", "Trophic level of each class.",
        minimum=0, maximum=100),
    Key("species.size.proportion.sp#", "reals", "Share of the biomass in each class.",
        minimum=0, maximum=1),
    Key("species.size.proportion.file.sp#", "path",
        "The same at each step, under a header of lengths; has priority.",
        minimum=0, maximum=1e9, default=None),
)  # fmt: skip

_PROCESSES = (
    Key("movement.initialAge.map#", "real", "First age on the map.", unit="year", minimum=0),
    Key("movement.lastAge.map#", "real", "Last age on the map, included.", unit="year", minimum=0),
    *_calendar("movement", "map#"),
    *_netcdf_maps("movement"),
    Key("predation.predPrey.stage.structure", "choice", "What the stages of the size ratios go by.",
        choices=_METRICS),
    Key("predation.predPrey.stage.structure.sp#", "choice", "The same for one species.",
        choices=_METRICS, default=None),
    Key("predation.accessibility.file", "path", "Share of each prey (row) that is open to each "
        "predator (column), under labels such as `cod < 0.5`.", minimum=0),
    Key("predation.accessibility.stage.structure", "choice",
        "What the bounds in the labels of the matrix go by.", choices=("age", "size")),
    *_varying_matrix("predation.accessibility", "acc#"),
    *_rate("mortality.additional.larva.rate", "Larval mortality rate.", "1/step; 1/year from 4.4"),
    *_rate("mortality.additional.rate", "Additional mortality rate.", "1/year"),
    Key("mortality.additional.rate.byDt.byAge.file.sp#", "path", "Or by step and age class.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.additional.rate.byDt.bySize.file.sp#", "path", "Or by step and length class.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.additional.spatial.distrib.file.sp#", "path",
        "Map of factors on additional mortality.", default=None),
)  # fmt: skip

_FISHING = (
    Key("simulation.fishing.mortality.enabled", "boolean", "Whether there is any fishing.",
        default=True),
    Key("mortality.fishing.spatial.distrib.file.sp#", "path", "Map of the effort on a species.",
        default=None),
    Key("fisheries.enabled", "boolean", "Fish by fisheries, not by species.", default=False),
    Key("simulation.nfisheries", "integer", "Fisheries.", minimum=0, maximum=limits.SPECIES),
    Key("fisheries.name.fsh#", "name", "Name of the fishery."),
    Key("fisheries.rate.base.fsh#", "reals", "Fishing mortality rate.",
        unit="1/period", minimum=0, maximum=1e12),
    Key("fisheries.rate.base.log.fsh#", "reals", "Instead of it, its natural logarithm.",
        maximum=_LARGEST_LOG, default=None),
    _shift("fisheries.rate.base", "fsh#"),
    Key("fisheries.period.number.fsh#", "integer", "Fishing periods in a year.", minimum=1),
    Key("fisheries.period.start.fsh#", "real", "When the first period begins.",
        unit="year", minimum=0, maximum=limits.YEARS),
    Key("fisheries.rate.byperiod.fsh#", "reals", "Factor on the rate: one, one for each period of "
        "a year, or one for each period of the run.", minimum=0, maximum=1e12),
    Key("fisheries.rate.byperiod.file.fsh#", "series", "Or those factors from a file.",
        minimum=0, maximum=1e12, default=None),
    Key("fisheries.rate.byperiod.log.fsh#", "reals", "Or their natural logarithms.",
        maximum=_LARGEST_LOG, default=None),
    Key("fisheries.rate.byperiod.log.file.fsh#", "series", "Or the logarithms from a file.",
        maximum=_LARGEST_LOG, default=None),
    Key("fisheries.seasonality.fsh#", "reals", "Share of a period's fishing at each of its steps.",
        minimum=0, maximum=1e9),
    Key("fisheries.seasonality.file.fsh#", "series", "Or at each step of the year or the run.",
        minimum=0, maximum=1e9, default=None),
    *_selectivity("fisheries", "fsh#"),
    Key("fisheries.movement.fishery.map#", "text", "Name of the fishery that the map is for."),
    Key("fisheries.movement.file.map#", "path", "Map of its effort; unset: no fishing.",
        default=None),
    *_calendar("fisheries.movement", "map#"),
    *_netcdf_maps("fisheries.movement"),
    Key("fisheries.catchability.file", "path",
        "Catchability of each species (row) to each fishery (column).", minimum=0),
    *_varying_matrix("fisheries.catchability", "cat#"),
    Key("fisheries.discards.file", "path", "Share of the catch of each species (row) that each "
        "fishery (column) discards.", minimum=0, maximum=1),
    *_varying_matrix("fisheries.discards", "dis#", maximum=1),
)  # fmt: skip

_AREAS = (
    *_area("output.regions", "region", "rg#"),
    *_area("surveys", "survey", "sr#"),
    *_selectivity("surveys", "sr#"),
    *(Key(f"output.region.{name}.rg#", "text", "Java asks for it, but only the maps count.",
          default=None, status="unused")
      for name in ("file", "lon.min", "lon.max", "lat.min", "lat.max")),
)  # fmt: skip

_WITHOUT_EFFECT = (
    _ignored("fisheries.rate.base.log.enabled.fsh#", "Use fisheries.rate.base.log.fsh#."),
    _ignored("species.trophiclevel.sp#", "Use species.trophic.level.sp#."),
    _ignored("mortality.fishing.type", "Each species' own key decides.", default="rate"),
    _ignored("mortality.algorithm", "The algorithm is stochastic.", default="stochastic"),
    _ignored("stochastic.mortality.seed", "Use `--seed`."),
    _ignored("movement.year.min.map#", "Use movement.initialYear.map#."),
    _ignored("movement.year.max.map#", "Use movement.lastYear.map#, which is included."),
    _ignored("movement.finalYear.map#", "Use movement.lastYear.map#."),
    _ignored("predation.accessibility.stage.threshold.sp#", "Put the bounds in the labels."),
    _ignored("ltl.netcdf.file", "Give each resource its species.file.sp#."),
    _ignored("simulation.onestep", "Use simulation.time.nstep."),
    *(Key(name, "text", "Java's files of checks are not written. Use `osmose-jax check`.",
          default=None, status="ignored")
      for name in ("fisheries.check.enabled", "movement.checks.enabled")),
    *_unused("`--seed` makes every run repeatable.", "simulation.fixed.seed.enabled",
             "population.initialization.seed",
             *(f"{name}.randomseed.fixed" for name in
               ("stochastic.mortality", "population.initialization", "reproduction", "genetics"))),
    *_unused("All records are kept in memory.", "species.file.caching.sp#",
             "species.biomass.file.caching.sp#"),
    *_unused("As in Java, the first schools have a trophic level of 3.",
             "population.initialization.tl.sp#"),
    *_unused("Cell areas have no effect.", "grid.var.surf"),
    *_unused("Left over from OSMOSE 3.", "grid.java.classname", "ltl.java.classname", "ltl.nstep"),
)  # fmt: skip

KEYS = (*_SPECIES, *_FORCED, *_PROCESSES, *_FISHING, *_AREAS, *_WITHOUT_EFFECT)

_BEFORE_RESOURCES = ("simulation.nspecies", "simulation.nbackground")
_LOST_FACTOR = "as in Java 4, this factor is dropped: the forcing must be in tonnes a cell"
_EARLY = "this is a key of OSMOSE 4.4, but osmose.version is older, so larval rates are per step"
_ALWAYS = (99,)

# The spellings of 4.4, and those of 4.3.3 that they stand for.
_LATER_KEYS = (
    ("module.multispecies.fisheries.enabled", "fisheries.enabled"),
    ("process.multispecies.fisheries.enabled", "fisheries.enabled"),
    (
        "module.population.initialisation.enabled",
        "population.initialization.relativebiomass.enabled",
    ),
    ("species.biomass.file.sp#", "species.file.sp#"),
    ("species.biomass.constant.sp#", "species.biomass.total.sp#"),
)
_LATER_OUTPUTS = (
    ("simulation.restart.enabled", "output.restart.enabled"),
    ("simulation.restart.recordfrequency.ndt", "output.restart.recordfrequency.ndt"),
    ("simulation.restart.spinup.nyear", "output.restart.spinup"),
    ("simulation.restart.spinup", "output.restart.spinup"),
    *((f"output.fisheries.{name}", f"output.fishery.{name}")
      for name in ("enabled", "byAge.enabled", "bySize.enabled")),
    ("population.initialisation.*", "population.initialization.*"),
)  # fmt: skip

RENAMES = (
    Rename((4, 2, 3), "simulation.nplankton", "simulation.nresource"),
    Rename((4, 3), "plankton.conversion2tons.plk#", None, _LOST_FACTOR),
    Rename((4, 2, 3), "plankton.*.plk#", "resource.*.rsc#"),
    Rename((4, 2, 3), "ltl.integration.depth", None),
    *(Rename((4, 2, 3), f"ltl.netcdf.{name}", None)
      for name in ("grid.file", "dim.ntime", "file.t#", "var.*")),
    Rename((4, 2, 5), "mortality.natural.*", "mortality.additional.*"),
    Rename((4, 2, 6), "movement.age.min.map#", "movement.initialAge.map#"),
    Rename((4, 2, 6), "movement.age.max.map#", "movement.lastAge.map#"),
    Rename((4, 2, 6), "movement.season.map#", "movement.steps.map#"),
    Rename((4, 3), "resource.*.rsc#", "species.*.sp#", offset=_BEFORE_RESOURCES),
    Rename((4, 3, 3), "species.larva2adults.agethres.sp#", "species.first.feeding.age.sp#"),
    Rename((4, 3, 3), "fisheries.season.*.fsh#", "fisheries.period.*.fsh#"),
    Rename((4, 3, 3), "fisheries.rate.bySeason.*", "fisheries.rate.byperiod.*"),
    *(Rename((4, 4), later, key, _EARLY) for later, key in _LATER_KEYS),
    *(Rename(_ALWAYS, later, key, since=(4, 4)) for later, key in (*_LATER_KEYS, *_LATER_OUTPUTS)),
)  # fmt: skip
