"""Keys of OSMOSE 4.0 to 4.3.2 that 4.3.3 dropped, or reads in another way."""

import dataclasses

from osmose_jax.config.keys import Derived, Key, Rename, osmose3

TITLE = "OSMOSE 4.0 to 4.3.2"

_OF_OSMOSE_3 = {key.name: key for key in osmose3.KEYS}


def _refused(name: str, what: str, instead: str) -> Key:
    meaning = f"{what} not built. {instead}, or run this model in Java."
    return Key(name, "text", meaning, default=None, status="refused")


KEYS = (
    *(key for name, key in _OF_OSMOSE_3.items() if name.startswith("grid.") and "java" not in name),
    dataclasses.replace(_OF_OSMOSE_3["grid.java.classname"], default=None,
                        meaning="Kind of grid; unset: NetCDF if its file is named, or else CSV."),
    _OF_OSMOSE_3["simulation.onestep"],
    _OF_OSMOSE_3["mortality.algorithm"],
    _OF_OSMOSE_3["ltl.java.classname"],
    _OF_OSMOSE_3["predation.accessibility.stage.threshold.sp#"],
    _OF_OSMOSE_3["predation.accessibility.stage.structure"],
    _OF_OSMOSE_3["predation.predPrey.stage.structure"],
    Key("ltl.netcdf.file", "path", "NetCDF file with `ltl_biomass(time, group, row, column)`, for "
        "the groups that have no file of their own.", unit="t/cell", default=None),
    Key("ltl.nstep", "integer", "Records of plankton that are used, in a loop; unset: all.",
        minimum=1, default=None),
    Key("species.biomass.nsteps.year", "integer", "Records of biomass in a year.", minimum=1,
        default=Derived("one a step", lambda reader: reader.get("simulation.time.ndtPerYear"))),
    Key("simulation.nfisheries", "integer", "Fisheries.", minimum=0,
        default=Derived("those that have a name",
                        lambda reader: len(reader.indices("fisheries.name.fsh#")))),
    Key("simulation.incoming.flux.enabled", "boolean", "Read the `flux.incoming` keys.",
        default=Derived("true before 4.3", lambda reader: reader.release.types_by_count)),
    Key("fisheries.rate.base.fsh#", "reals", "Fishing mortality rate, or its logarithm.",
        unit="1/period", maximum=1e12),
    Key("fisheries.rate.base.log.enabled.fsh#", "boolean",
        "`fisheries.rate.base.fsh#` is the natural logarithm of the rate.", default=False),
    _refused("fisheries.new.activate", "The trial fisheries of OSMOSE 4.0 to 4.2 are",
             "Write them as 4.3 does, with fisheries.enabled"),
    _refused("biomass.byDt.bySize.file.bkg#", "The background species of OSMOSE 4.1 and 4.2 are",
             "Write them as 4.3.3 does, with species.type.sp#"),
    _refused("movement.map.sp#", "One NetCDF file with all the maps of a species is",
             "Give each map its movement.file.map#"),
)  # fmt: skip

RENAMES = (
    Rename((4, 3), "grid.ncolumn", "grid.nlon"),
    Rename((4, 3), "grid.nline", "grid.nlat"),
    Rename((4, 2, 6), "movement.year.min.map#", "movement.initialYear.map#"),
    Rename((4, 2, 6), "movement.year.max.map#", "movement.lastYear.map#"),
    Rename((4, 3, 3), "output.yield.enabled", "output.yield.biomass.enabled"),
    Rename((4, 3, 3), "output.yieldN.enabled", "output.yield.abundance.enabled"),
    Rename((4, 3, 3), "output.spatialyield.enabled", "output.spatial.yield.biomass.enabled"),
    Rename((4, 3, 3), "output.spatialyieldN.enabled", "output.spatial.yield.abundance.enabled"),
)
