"""Keys that choose what is recorded."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import ALWAYS, EARLY_4, OSMOSE_3, OSMOSE_4, Key, Rename, known_to
from osmose_jax.measures.switches import NETCDF_TWINS, SWITCHES, has_java_file
from osmose_jax.model.variables import CLASS_WORDS, Variable

TITLE = "Outputs"

_NO_FILE = ", in results.nc only"


def _switch(name: str, meaning: str) -> Key:
    return Key(f"output.{name}.enabled", "boolean", meaning, default=False)


def _ignored(name: str, meaning: str) -> Key:
    return Key(name, "text", meaning, default=None, status="ignored")


def _listed(variables: tuple[Variable, ...]) -> str:
    return ", ".join(f"`{variable.name}`" for variable in variables)


def _class_keys(grouping: str, unit: str) -> list[Key]:
    stem, what = f"output.distrib.by{CLASS_WORDS[grouping]}", grouping.replace("_", " ")
    return [
        Key(f"{stem}.edges", "reals", f"Lower bounds of the classes of {what}. The last class is "
            "open-ended. Replaces min, max and incr.", unit=unit, minimum=0, default=None),
        Key(f"{stem}.min", "real", f"Start of the classes of {what}. Set min, max and incr, or "
            "none of them.", unit=unit, minimum=0, default=None),
        Key(f"{stem}.max", "real", f"End of the classes of {what}.",
            unit=unit, above=0, default=None),
        Key(f"{stem}.incr", "real", f"Width of the classes of {what}.",
            unit=unit, above=0, default=None),
        _ignored(f"{stem}.incr.sp#", "ignored, as in Java: all species share their classes"),
        *(Key(f"{stem}.{part}.sp#", "text", "All species share their classes.", default=None,
              status="unused") for part in ("min", "max")),
    ]  # fmt: skip


KEYS = (
    Key("output.variables", "text", "More variables to record, by their names in results.nc.",
        default=None),
    Key("output.recordfrequency.ndt", "integer", "Steps in one record; a year by default.",
        unit="step", minimum=1, maximum=limits.YEARS, default=None),
    Key("output.start.year", "integer",
        "Nothing is recorded before this year: a count from 0, or a calendar year.",
        unit="year", maximum=limits.YEARS, default=0),
    Key("output.step0.include", "boolean", "Add a record at time 0.", default=False),
    Key("output.cutoff.enabled", "boolean", "Leave the youngest fish out of the main outputs.",
        default=False),
    Key("output.cutoff.age.sp#", "real", "The cutoff leaves out younger fish.",
        unit="year", minimum=0, default=0.0),
    Key("output.cutoff.size.sp#", "real", "The cutoff leaves out shorter fish.",
        unit="cm", minimum=0, default=0.0, since=(4, 3, 3)),
    Key("output.cutoff.size.sp#", "real", "Only OSMOSE 4 has this cutoff: it gives a warning.",
        unit="cm", minimum=0, default=0.0, until=(4,)),
    Key("output.recruitment.age.sp#", "real", "`recruits` counts the fish that reach this age.",
        unit="year", above=0, default=1.0),
    Key("output.diet.stage.structure", "choice", "What the diet stages are measured in.",
        choices=("age", "size", "weight", "tl"), default="age"),
    Key("output.diet.stage.structure.sp#", "choice", "The same for one species (OSMOSE 4).",
        choices=("age", "size", "weight", "tl"), default=None),
    Key("output.diet.stage.threshold.sp#", "reals", "Bounds between the diet stages.",
        unit="year, cm or g", minimum=0, default=None),
    *_class_keys("size", "cm"),
    *_class_keys("age", "year"),
    *_class_keys("trophic_level", ""),
    *_class_keys("weight", "g"),
    Key("output.file.prefix", "name", "Start of the names of Java's files.", default="osmose"),
    Key("output.csv.separator", "text", "COMA, SEMICOLON, EQUALS, COLON or TAB.", default="COMA"),
    Key("output.netcdf.format", "text", "netcdf3 or netcdf4, for Java's NetCDF files (OSMOSE 4).",
        default="netcdf4"),
    Key("output.restart.enabled", "boolean", "Write Java restart files. Unset, they are written "
        "with --csv only.", default=None),
    Key("output.restart.recordfrequency.ndt", "integer", "Steps between restart files. One is "
        "always written after the last step.", unit="step", minimum=1, default=None),
    Key("output.restart.spinup", "integer", "The first year with restart files, counted from 1. "
        "From OSMOSE 4.4, the years before the first file.",
        unit="year", maximum=limits.YEARS, default=0),
    Key("simulation.restart.spinup.nstep", "integer", "The steps before the first restart file. "
        "It replaces the years.", unit="step", minimum=0, default=None),
    *(_switch(name, f"Record {_listed(each)}{'' if has_java_file(name) else _NO_FILE}.")
      for name, each in SWITCHES.items()),
    *(_switch(name, f"Record {_listed(each)}, for a NetCDF file.")
      for name, each in NETCDF_TWINS.items()),
    Key("output.dir.path", "text", "The folder of `osmose-jax java`. Other commands take --out.",
        default=None, status="unused"),
    *(Key(f"output.individual.{name}", "text", "A setting of Java's list of schools.",
          default=None, status="unused")
      for name in ("freq", *(f"{part}.enabled" for part in
                             ("abundance", "coords", "gonadweight", "weight")))),
    Key("output.region.enabled.rg#", "text", "The whole domain always has its tables.",
        default=None, status="unused"),
    _ignored("output.cpu.performance.enabled", "this output is not built; `osmose-jax benchmark` "
             "gives timings"),
    *(Key(name, "text", "A setting of Java's file writers.", default=None, status="unused")
      for name in ("output.flush.enabled", "output.netcdf.chunk", "output.netcdf.deflate.level",
                   "output.netcdf.shuffle")),
    _ignored("output.individual.enabled", "this output is not built; restart files list the "
             "schools at chosen steps"),
    _ignored("output.age.death.cutoff.dt", "this cutoff is not built; `age_at_death_by_age` can "
             "separate the youngest fish"),
    _ignored("output.ssb.netcdf.enabled", "this file is not built; output.ssb.enabled writes the "
             "same table as CSV"),
    _ignored("output.abundance.byTL.netcdf.enabled", "Java has no such output either"),
)  # fmt: skip

RENAMES: tuple[Rename, ...] = (
    Rename((4, 2, 1), "output.yield.enabled", "output.yield.biomass.enabled"),
    Rename((4, 2, 1), "output.yieldN.enabled", "output.yield.abundance.enabled"),
    Rename((4, 2, 5), "output.mortality.natural.*", "output.mortality.additional.*"),
    Rename((4, 2, 5), "output.mortality.naturalN.*", "output.mortality.additionalN.*"),
    # The two spellings of these are of 4.3 and of the published 4.4.0. Either works in any release.
    Rename(ALWAYS, "output.number.of.eggs.*", "output.fecundity.*"),
    Rename(ALWAYS, "output.spatial.fishery.enabled", "output.spatial.fisheries.enabled"),
    *(  # Files of later versions still have these.
        Rename(ALWAYS, f"output.spatial{name.replace('.', '')}.enabled",
               f"output.spatial.{name}.enabled")
        for name in ("abundance", "biomass", "size", "egg", "Mstarv", "Mpred", "dg", "enet",
                     "enet.larvae", "enet.juv")
    ),
)  # fmt: skip

RENAMES += known_to(
    OSMOSE_3,
    Rename((3, 1), "simulation.restart.recordfrequency.ndt", "output.restart.recordfrequency.ndt"),
    Rename((3, 1), "simulation.restart.spinup", "output.restart.spinup"),
    Rename((3, 1), "output.size.spectrum.enabled", "output.abundance.bySize.enabled"),
    Rename((3, 1), "output.size.spectrum.size.min", "output.distrib.bySize.min"),
    Rename((3, 1), "output.size.spectrum.size.max", "output.distrib.bySize.max"),
    Rename((3, 1), "output.size.spectrum.size.range", "output.distrib.bySize.incr"),
    Rename((3, 1), "output.TL.perAge.enabled", "output.meanTL.byAge.enabled"),
    Rename((3, 1), "output.TL.perSize.enabled", "output.meanTL.bySize.enabled"),
    Rename((3, 1), "output.TL.spectrum.enabled", "output.biomass.byTL.enabled"),
    Rename((3, 1), "output.size.perSpecies.enabled", None),
    Rename((3, 1), "output.size.spectrum.perSpecies.*.enabled", None),
)

RENAMES += known_to(
    EARLY_4,
    Rename((4, 3, 3), "output.yield.enabled", "output.yield.biomass.enabled"),
    Rename((4, 3, 3), "output.yieldN.enabled", "output.yield.abundance.enabled"),
    Rename((4, 3, 3), "output.spatialyield.enabled", "output.spatial.yield.biomass.enabled"),
    Rename((4, 3, 3), "output.spatialyieldN.enabled", "output.spatial.yield.abundance.enabled"),
)

# The spellings of 4.4, and those of 4.3.3 that they stand for.
_LATER = (
    ("simulation.restart.enabled", "output.restart.enabled"),
    ("simulation.restart.recordfrequency.ndt", "output.restart.recordfrequency.ndt"),
    ("simulation.restart.spinup.nyear", "output.restart.spinup"),
    ("simulation.restart.spinup", "output.restart.spinup"),
    *((f"output.fisheries.{name}", f"output.fishery.{name}")
      for name in ("enabled", "byAge.enabled", "bySize.enabled")),
)  # fmt: skip
RENAMES += known_to(OSMOSE_4, *(Rename(ALWAYS, later, key, since=(4, 4)) for later, key in _LATER))
