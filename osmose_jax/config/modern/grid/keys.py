"""Keys of the grid and its land mask."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import (
    BEFORE_4_3_3,
    EARLY_4,
    FROM_4_3_3,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Key,
    Rename,
    Spelling,
    known_to,
    read_by,
)
from osmose_jax.config.modern.key_sets import unused

TITLE = "Grid"

_GRIDS = tuple(f"fr.ird.osmose.grid.{name}Grid" for name in ("Original", "Nc", "ECO3M", "BFM"))

KEYS: tuple[Key, ...] = (
    Key("grid.netcdf.file", "path", "NetCDF file of the grid."),
    Key("grid.var.lat", "text", "Its latitude variable."),
    Key("grid.var.lon", "text", "Its longitude variable."),
    Key("grid.var.mask", "text", "Its mask variable, positive at sea."),
)  # fmt: skip

KEYS += read_by(
    BEFORE_4_3_3,
    Key("grid.nlon", "integer", "Columns of an OriginalGrid.",
        minimum=1, maximum=limits.GRID_CELLS, was=Spelling("grid.ncolumn", (3, 3, 3))),
    Key("grid.nlat", "integer", "Its rows.", minimum=1, maximum=limits.GRID_CELLS,
        was=Spelling("grid.nline", (3, 3, 3))),
    Key("grid.mask.file", "path", "Its mask: negative on land, north in the first row."),
    Key("grid.upleft.lat", "real", "Its northern edge.", unit="degree"),
    Key("grid.upleft.lon", "real", "Its western edge.", unit="degree"),
    Key("grid.lowright.lat", "real", "Its southern edge.", unit="degree"),
    Key("grid.lowright.lon", "real", "Its eastern edge.", unit="degree"),
    Key("grid.stride", "integer", "Side of the blocks that ECO3MGrid and BFMGrid merge.",
        unit="cell", minimum=1),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("grid.java.classname", "choice", "Kind of grid.", choices=_GRIDS, default=_GRIDS[0]),
)  # fmt: skip

KEYS += read_by(
    EARLY_4,
    Key("grid.java.classname", "choice", "Kind of grid; unset: NetCDF if its file is named, or "
        "else CSV.", choices=_GRIDS, default=None),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    *unused("Cell areas have no effect.", "grid.var.surf"),
)  # fmt: skip

KEYS += read_by(
    FROM_4_3_3,
    *unused("Left over from OSMOSE 3.", "grid.java.classname"),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    *unused("A grid of one cell needs no switch.", "grid.single.cell.enabled"),
)  # fmt: skip

RENAMES = known_to(
    EARLY_4,
    Rename((4, 3), "grid.ncolumn", "grid.nlon"),
    Rename((4, 3), "grid.nline", "grid.nlat"),
)
