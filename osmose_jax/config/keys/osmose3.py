"""Keys of OSMOSE 3 alone, and their spellings since 3.0."""

from osmose_jax.config import limits
from osmose_jax.config.keys import Key, Rename

TITLE = "OSMOSE 3"

_GRIDS = tuple(f"fr.ird.osmose.grid.{name}Grid" for name in ("Original", "Nc", "ECO3M", "BFM"))
_MISSPELT = "Java ignores this key, and so does osmose-jax. The key that is read has `bytDt`."
_LATER = "OSMOSE 3 ignores this key, and so does osmose-jax. It belongs to OSMOSE 4."
_REGRIDDING_KEYS = (
    "ltl.integration.depth",
    "ltl.netcdf.file.t#",
    "ltl.netcdf.grid.file",
    "ltl.netcdf.dim.ntime",
    "ltl.netcdf.var.plankton.plk#",
    *(f"ltl.netcdf.var.{name}" for name in ("lon", "lat", "bathy", "csr", "hc", "zlevel")),
)

KEYS = (
    Key("simulation.nplankton", "integer", "Plankton groups.", minimum=0, maximum=limits.SPECIES),
    Key("simulation.onestep", "boolean", "Run a single step.", default=False),
    Key("grid.java.classname", "choice", "Kind of grid.", choices=_GRIDS, default=_GRIDS[0]),
    Key("grid.nlon", "integer", "Columns of an OriginalGrid.", minimum=1, maximum=limits.GRID_CELLS),
    Key("grid.nlat", "integer", "Its rows.", minimum=1, maximum=limits.GRID_CELLS),
    Key("grid.mask.file", "path", "Its mask: negative on land, north in the first row."),
    Key("grid.upleft.lat", "real", "Its northern edge.", unit="degree"),
    Key("grid.upleft.lon", "real", "Its western edge.", unit="degree"),
    Key("grid.lowright.lat", "real", "Its southern edge.", unit="degree"),
    Key("grid.lowright.lon", "real", "Its eastern edge.", unit="degree"),
    Key("grid.stride", "integer", "Side of the blocks that ECO3MGrid and BFMGrid merge.",
        unit="cell", minimum=1),
    Key("ltl.java.classname", "text", "Kind of forcing; only LTLFastForcing is read.",
        default="fr.ird.osmose.ltl.LTLFastForcing"),
    Key("ltl.netcdf.file", "path", "NetCDF file with `ltl_biomass(time, group, row, column)`.",
        unit="t/cell"),
    Key("ltl.nstep", "integer", "Records of that file that are used, one a step, in a loop.",
        minimum=1),
    Key("plankton.name.plk#", "name", "Name of the group."),
    Key("plankton.TL.plk#", "real", "Trophic level of the group.", minimum=0, maximum=100),
    Key("plankton.size.min.plk#", "real", "Its smallest length.", unit="cm", minimum=0),
    Key("plankton.size.max.plk#", "real", "Its largest length.", unit="cm", above=0),
    Key("plankton.accessibility2fish.plk#", "real",
        "Share of the group that is open to fish. 1 or more counts as 0.99.", minimum=0),
    Key("plankton.accessibility2fish.file.plk#", "series", "The same at each step; has priority.",
        minimum=0, default=None),
    Key("plankton.multiplier.plk#", "real", "Factor on the group's field.",
        minimum=0, maximum=1e15, default=1.0),
    Key("plankton.biomass.total.plk#", "real", "Makes the group uniform, with this total.",
        unit="t", minimum=0, maximum=1e20, default=None),
    Key("movement.age.min.map#", "real", "First age on the map.", unit="year", minimum=0),
    Key("movement.age.max.map#", "real", "First age that is not on it.", unit="year", minimum=0),
    Key("movement.season.map#", "integers", "Steps of the year when it applies, from 0.", minimum=0),
    Key("movement.year.min.map#", "integer", "Its first year, from 0.", unit="year", default=0),
    Key("movement.year.max.map#", "integer", "First year when it no longer applies.",
        unit="year", default=None),
    Key("predation.accessibility.stage.threshold.sp#", "reals",
        "Where each later stage of the matrix begins.", unit="year or cm", minimum=0, default=None),
    Key("mortality.algorithm", "choice", "How causes of death compete.",
        choices=("stochastic", "iterative"), default="stochastic"),
    Key("mortality.natural.larva.rate.sp#", "real", "Larval mortality rate, applied once to eggs.",
        unit="1/step", minimum=0, default=0.0),
    Key("mortality.natural.larva.rate.bytDt.file.sp#", "series",
        "The same at each step; has priority.", unit="1/step", minimum=0, default=None),
    Key("mortality.natural.larva.rate.seasonality.sp#", "series",
        "Factor on larval mortality at each step; unset: 1. Not in Java 3.",
        minimum=0, maximum=1e9, default=None),
    Key("mortality.natural.rate.sp#", "real", "Additional mortality rate.", unit="1/year", minimum=0),
    Key("mortality.natural.rate.bytDt.file.sp#", "series", "The same at each step; has priority.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.natural.rate.byDt.byAge.file.sp#", "path",
        "The same by step and age class; has priority over all.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.natural.rate.byDt.bySize.file.sp#", "path", "The same by step and length class.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.natural.spatial.distrib.file.sp#", "path",
        "Map of factors on additional mortality.", default=None),
    Key("mortality.fishing.type", "choice", "Which fishing keys are read.",
        choices=("rate", "catches"), default="rate"),
    Key("reproduction.season.file", "path",
        "Before 3.2: the spawning seasons, one column for each species.", minimum=0, default=None),
    Key("population.initialization.method", "text",
        "Before 3.2: `biomass` turns `population.initialization.file` off.", default=None),
    Key("mortality.natural.rate.byDt.file.sp#", "path", _MISSPELT, default=None, status="ignored"),
    Key("mortality.natural.larva.rate.byDt.file.sp#", "path", _MISSPELT,
        default=None, status="ignored"),
    Key("plankton.conversion2tons.plk#", "real",
        "LTLFastForcing ignores this factor, and so does osmose-jax. Use `plankton.multiplier.plk#`.",
        default=1, status="ignored"),
    Key("stochastic.mortality.seed", "text", "Java ignores this key. Use `--seed`.",
        default=None, status="ignored"),
    Key("species.delta.lmax.factor.sp#", "real", _LATER, default=2, status="ignored"),
    Key("growth.java.classname.sp#", "text", _LATER, default=None, status="ignored"),
    Key("mortality.fishing.spatial.distrib.file.sp#", "path", _LATER,
        default=None, status="ignored"),
    *(Key(name, "text", "Only for the regridding classes.", default=None, status="unused")
      for name in _REGRIDDING_KEYS),
)  # fmt: skip

_LOST_FLUX = (
    "the incoming flux of OSMOSE 3.1 is dropped, as in Java. "
    "Give it by flux.incoming.byDt.byAge.file.sp# or flux.incoming.byDt.bySize.file.sp#"
)

RENAMES = (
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
    Rename((3, 2), "population.initialization.biomass.sp#", "population.seeding.biomass.sp#"),
    Rename((3, 2), "population.initialization.spectrum.*", None),
    Rename((3, 2), "flux.incoming.season.file", None),
    Rename((3, 2), "flux.incoming.season.file.sp#", None),
    Rename((3, 2), "flux.incoming.biomass.sp#", None, _LOST_FLUX),
    Rename((3, 2), "flux.incoming.size.sp#", None),
    Rename((3, 2), "flux.incoming.age.sp#", None),
    Rename((3, 3), "movement.map#.*", "movement.*.map#"),
    Rename((3, 3, 3), "grid.ncolumn", "grid.nlon"),
    Rename((3, 3, 3), "grid.nline", "grid.nlat"),
    Rename((), "mortality.additional.*", "mortality.natural.*"),  # OSMOSE 4's, for overrides
)
