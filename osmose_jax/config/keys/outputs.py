"""Keys that choose what is recorded."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import Key, Rename

TITLE = "Outputs"

_CLASSES = {"Size": "size", "Age": "age", "TL": "trophic_level", "Weight": "weight"}
_MAPS = "biomass", "abundance", "yield", "mean_size", "trophic_level", "resource_biomass"
_OF_FISHERIES = "landings", "discards", "accessible_biomass"  # the last with the economic module


def _by(switch: str, measure: str, *classes: str) -> dict[str, tuple[str, ...]]:
    return {f"{switch}.by{word}": (f"{measure}_by_{_CLASSES[word]}",) for word in classes}


# The variables that each `output.X.enabled` records. With --csv they also go to Java's files.
SWITCHES: dict[str, tuple[str, ...]] = {
    "biomass": ("biomass",),
    "abundance": ("abundance",),
    "abundance.age1": ("recruits",),
    "ssb": ("spawning_biomass",),
    "yield.biomass": ("yield",),
    "yield.abundance": ("yield_abundance",),
    "size": ("mean_size",),
    "size.catch": ("yield_mean_size",),
    "weight": ("mean_weight",),
    "TL": ("trophic_level",),
    "TL.catch": ("yield_trophic_level",),
    "nschool": ("schools",),
    "ndeadschool": ("dead_schools",),
    **_by("biomass", "biomass", *_CLASSES),
    **_by("abundance", "abundance", *_CLASSES),
    **_by("yield", "yield", "Size", "Age"),
    **_by("yieldN", "yield_abundance", "Size", "Age"),
    **_by("yield.biomass", "yield", "Size", "Age", "Weight"),
    **_by("yield.abundance", "yield_abundance", "Size", "Age", "Weight"),
    **_by("meanSize", "mean_size", "Age"),
    **_by("meanWeight", "mean_weight", "Size", "Age", "Weight"),
    **_by("meanTL", "trophic_level", "Size", "Age"),
    **_by("nschool", "starting_schools", "Size", "Age"),
    **_by("ndeadschool", "dead_schools", "Size", "Age"),
    "mortality": ("mortality_by_life_stage",),
    **_by("mortality.perSpecies", "mortality", "Size", "Age"),
    **_by("mortality.additional", "additional_dead_biomass", "Size", "Age"),
    **_by("mortality.additionalN", "additional_deaths", "Size", "Age"),
    "age.at.death": ("age_at_death", "deaths"),
    "diet.composition": ("diet_matrix",),
    "diet.pressure": ("predator_pressure", "prey_biomass"),
    "diet.success": ("feeding_success",),
    **_by("diet.composition", "diet", "Size", "Age"),
    **_by("diet.pressure", "eaten", "Size", "Age"),
    "fishery": tuple(f"{measure}_by_step" for measure in _OF_FISHERIES),
    "fishery.bySize": tuple(f"{measure}_by_size_by_step" for measure in _OF_FISHERIES),
    "fishery.byAge": tuple(f"{measure}_by_age_by_step" for measure in _OF_FISHERIES),
    "fisheries.yield.biomass": ("landings_by_step", "discards_by_step"),
    "fisheries.yield.abundance": ("landings_abundance_by_step", "discards_abundance_by_step"),
    "fisheries.accessibleBiomass": ("landings_by_step", "accessible_biomass_by_step"),
    "spatial.fisheries": ("landings_by_cell", "discards_by_cell"),
    "spatial": tuple(f"{measure}_by_cell_by_step" for measure in _MAPS),
    "spatial.ltl": ("resource_biomass_by_cell_by_step", "resource_eaten_by_cell_by_step"),
    "spatial.biomass": ("biomass_by_cell",),
    "spatial.abundance": ("abundance_by_cell",),
    "spatial.size": ("mean_size_by_cell",),
    "spatial.egg": ("egg_abundance_by_cell",),
    "spatial.yield.biomass": ("yield_by_cell",),
    "spatial.yield.abundance": ("yield_abundance_by_cell",),
    "spatialTL": ("trophic_level_by_cell",),
    "spatialSizeSpecies": ("abundance_by_size_by_cell",),
    "spatialAgeSpecies": ("abundance_by_age_by_cell",),
    "bioen.mature.age": ("maturity_age",),
    "bioen.mature.size": ("maturity_size",),
    "bioen.ingest": ("school_ingestion",),
    "bioen.ingest.tot": ("lifetime_ingestion",),
    "bioen.maint": ("school_maintenance",),
    "bioen.enet": ("school_net_energy",),
    "bioen.sizeInf": ("largest_size_by_step",),
    "bioen.rho": ("gonad_share",),
    **_by("ingest", "ingestion", "Size", "Age"),
    **_by("maintenance", "maintenance", "Size", "Age"),
    **_by("enet", "net_energy", "Size", "Age"),
    **_by("rho", "gonad_share", "Size", "Age"),
    **_by("fecondity", "fecundity", "Size", "Age"),
    **_by("fecundity", "fecundity", "Size", "Age"),
    **_by("meanSomaticWeight", "somatic_weight", "Age"),
    **_by("meanGonadWeight", "gonad_index", "Age"),
    "spatial.enet": ("grown_net_energy_by_cell",),
    "spatial.enet.larvae": ("larval_net_energy_by_cell",),
    "spatial.enet.juv": ("juvenile_net_energy_by_cell",),
    "spatial.dg": ("mature_net_energy_by_cell",),
    "evolvingtraits": ("trait_mean",),
    "meanTraits.newborn": ("newborn_trait",),
    "meanTraits.parents": ("parent_trait",),
    "allele.frequency": ("allele_frequency",),
    "expected.heterozygosity": ("expected_heterozygosity",),
    "observed.heterozygosity": ("observed_heterozygosity",),
}

# OSMOSE 4's `output.X.netcdf.enabled`: the same tables as NetCDF files.
NETCDF_TWINS = (
    "biomass", "biomass.bySize", "biomass.byAge", "biomass.byTL",
    "abundance", "abundance.bySize", "abundance.byAge", "meanSize.byAge",
    "yield.biomass", "yield.biomass.bySize", "yield.biomass.byAge",
    "yield.abundance", "yield.abundance.bySize", "yield.abundance.byAge",
    "diet.composition", "diet.composition.bySize", "diet.composition.byAge", "diet.pressure",
    "mortality.perSpecies.byAge",
)  # fmt: skip

# These go to results.nc alone. Java's maps add -999 for each step in which a cell is empty.
WITHOUT_JAVA_FILE: dict[str, tuple[str, ...]] = {
    "spatial.Mpred": ("mortality_by_cell",),
    "spatial.Mstarv": ("mortality_by_cell",),
}


def _switch(name: str, meaning: str) -> Key:
    return Key(f"output.{name}.enabled", "boolean", meaning, default=False)


def _ignored(name: str, meaning: str) -> Key:
    return Key(name, "text", meaning, default=None, status="ignored")


def _listed(variables: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in variables)


def _class_keys(word: str, unit: str) -> list[Key]:
    stem, what = f"output.distrib.by{word}", _CLASSES[word].replace("_", " ")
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
    Key("output.start.year", "integer", "Nothing is recorded before this year, counted from 0.",
        unit="year", maximum=limits.YEARS, default=0),
    Key("output.step0.include", "boolean", "Add a record at time 0.", default=False),
    Key("output.cutoff.enabled", "boolean", "Leave the youngest fish out of the main outputs.",
        default=False),
    Key("output.cutoff.age.sp#", "real", "The cutoff leaves out younger fish.",
        unit="year", minimum=0, default=0.0),
    Key("output.cutoff.size.sp#", "real", "The cutoff leaves out shorter fish (OSMOSE 4).",
        unit="cm", minimum=0, default=0.0),
    Key("output.recruitment.age.sp#", "real", "`recruits` counts the fish that reach this age.",
        unit="year", above=0, default=1.0),
    Key("output.diet.stage.structure", "choice", "What the diet stages are measured in.",
        choices=("age", "size", "weight", "tl"), default="age"),
    Key("output.diet.stage.structure.sp#", "choice", "The same for one species (OSMOSE 4).",
        choices=("age", "size", "weight", "tl"), default=None),
    Key("output.diet.stage.threshold.sp#", "reals", "Bounds between the diet stages.",
        unit="year, cm or g", minimum=0, default=None),
    *_class_keys("Size", "cm"),
    *_class_keys("Age", "year"),
    *_class_keys("TL", ""),
    *_class_keys("Weight", "g"),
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
    *(_switch(name, f"Record {_listed(names)}.") for name, names in SWITCHES.items()),
    *(_switch(f"{name}.netcdf", f"Record {_listed(SWITCHES[name])}, for a NetCDF file.")
      for name in NETCDF_TWINS),
    *(_switch(name, f"Record {_listed(names)}, in results.nc only.")
      for name, names in WITHOUT_JAVA_FILE.items()),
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
    _ignored("output.abundance.byTL.netcdf.enabled", "Java has no such output either"),
)  # fmt: skip

RENAMES = (
    Rename((4, 2, 1), "output.yield.enabled", "output.yield.biomass.enabled"),
    Rename((4, 2, 1), "output.yieldN.enabled", "output.yield.abundance.enabled"),
    Rename((4, 2, 5), "output.mortality.natural.*", "output.mortality.additional.*"),
    Rename((4, 2, 5), "output.mortality.naturalN.*", "output.mortality.additionalN.*"),
    *(  # Files of later versions still have these.
        Rename((5,), f"output.spatial{name.replace('.', '')}.enabled",
               f"output.spatial.{name}.enabled")
        for name in ("abundance", "biomass", "size", "egg", "Mstarv", "Mpred", "dg", "enet",
                     "enet.larvae", "enet.juv")
    ),
)  # fmt: skip
