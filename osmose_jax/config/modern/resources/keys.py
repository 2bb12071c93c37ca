"""Keys of plankton and other resources."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import (
    BEFORE_4_3_3,
    EARLY_4,
    FROM_4_3_3,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Derived,
    Key,
    Rename,
    Spelling,
    known_to,
    read_by,
)
from osmose_jax.config.modern.key_sets import ignored, named_in_4_4, refused, unused

TITLE = "Plankton and other resources"

_BEFORE_RESOURCES = ("simulation.nspecies", "simulation.nbackground")
_LOST_FACTOR = "as in Java 4, this factor is dropped: the forcing must be in tonnes a cell"

KEYS = read_by(
    BEFORE_4_3_3,
    Key("ltl.java.classname", "text", "Kind of forcing; only LTLFastForcing is read.",
        default="fr.ird.osmose.ltl.LTLFastForcing"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("simulation.nplankton", "integer", "Plankton groups.", minimum=0, maximum=limits.SPECIES),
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
    Key("plankton.conversion2tons.plk#", "real",
        "LTLFastForcing ignores this key, and so does osmose-jax. Use `plankton.multiplier`.",
        default=1, status="ignored"),
    *unused("Only for the regridding classes.", "ltl.integration.depth", "ltl.netcdf.file.t#",
            "ltl.netcdf.grid.file", "ltl.netcdf.dim.ntime", "ltl.netcdf.var.plankton.plk#",
            *(f"ltl.netcdf.var.{name}" for name in ("lon", "lat", "bathy", "csr", "hc", "zlevel"))),
)  # fmt: skip

KEYS += read_by(
    EARLY_4,
    Key("ltl.netcdf.file", "path", "NetCDF file with `ltl_biomass(time, group, row, column)`, for "
        "the groups that have no file of their own.", unit="t/cell", default=None),
    Key("ltl.nstep", "integer", "Records of plankton that are used, in a loop; unset: all.",
        minimum=1, default=None, until=(4, 2, 3)),
    Key("species.biomass.nsteps.year", "integer", "Records of biomass in a year.", minimum=1,
        default=Derived("one a step", lambda reader: reader.get("simulation.time.ndtPerYear"))),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("simulation.nresource", "integer", "Resources.", minimum=0, maximum=limits.SPECIES,
        was=Spelling("simulation.nplankton", (4, 2, 3))),
    Key("species.file.sp#", "path", "NetCDF biomass of a resource or background species. The "
        "file name is a regular expression.", unit="t/cell", default=None,
        becomes=named_in_4_4("species.biomass.file.sp#")),
    Key("species.biomass.varname.sp#", "text", "Its variable; unset: the name of the species.",
        default=None),
    Key("species.biomass.nsteps.year.sp#", "integer", "The same for one species.",
        minimum=1, default=None),
    Key("species.biomass.total.sp#", "real", "Constant biomass, spread evenly; has priority.",
        unit="t", minimum=0, maximum=1e20, becomes=named_in_4_4("species.biomass.constant.sp#")),
    Key("species.biomass.mode.sp#", "choice", "Chooses between the file and the total (4.4).",
        choices=("NETCDF_BIOMASS", "UNIFORM_BIOMASS"), default=None),
    Key("species.multiplier.sp#", "real", "Factor on the biomass.",
        minimum=0, maximum=1e15, default=1.0),
    Key("species.TL.sp#", "real", "Trophic level of a resource.", minimum=0, maximum=100),
    Key("species.size.min.sp#", "real", "Smallest length of a resource.", unit="cm", minimum=0),
    Key("species.size.max.sp#", "real", "Largest length of a resource.", unit="cm", above=0),
    Key("species.accessibility2fish.sp#", "real",
        "Share of a resource that is open to fish. 1 or more counts as 0.99, or from 4.4 as "
        "0.9999.", minimum=0),
    Key("species.accessibility2fish.file.sp#", "series", "The same at each step; has priority.",
        minimum=0, default=None),
    *unused("All records are kept in memory.", "species.file.caching.sp#",
            "species.biomass.file.caching.sp#"),
)  # fmt: skip

KEYS += read_by(
    FROM_4_3_3,
    Key("species.offset.sp#", "real", "Added to a constant biomass.",
        unit="t/cell", minimum=-1e20, maximum=1e20, default=0.0),
    *unused("Left over from OSMOSE 3.", "ltl.java.classname", "ltl.nstep"),
    Key("species.biomass.nsteps.year", "integer", "Records of biomass in a year.", minimum=1),
    ignored("ltl.netcdf.file", "Give each resource its species.file.sp#."),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("species.biomass.sp#", "reals", "Total biomass of a background species or a resource, "
        "record by record. The list loops.", unit="t", minimum=0, maximum=1e20),
    Key("species.accessibility2fish.logit.sp#", "real", "Instead of the share of a resource that "
        "is open to fish, its logit; has priority.", default=None),
    refused("species.relative.biomass.file.sp#",
            "A series of biomass that is spread by a NetCDF field is"),
)  # fmt: skip

RENAMES = known_to(
    OSMOSE_4,
    Rename((4, 3), "plankton.conversion2tons.plk#", None, _LOST_FACTOR),
    Rename((4, 2, 3), "plankton.*.plk#", "resource.*.rsc#"),
    Rename((4, 2, 3), "ltl.integration.depth", None),
    *(Rename((4, 2, 3), f"ltl.netcdf.{name}", None)
      for name in ("grid.file", "dim.ntime", "file.t#", "var.*")),
    Rename((4, 3), "resource.*.rsc#", "species.*.sp#", offset=_BEFORE_RESOURCES),
)  # fmt: skip
