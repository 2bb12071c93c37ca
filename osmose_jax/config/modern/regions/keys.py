"""Keys of output regions and surveys."""

from osmose_jax.config.keys import FROM_4_4, OSMOSE_4, Key, read_by
from osmose_jax.config.modern.key_sets import calendar, netcdf_maps, selectivity, unused

TITLE = "Regions and surveys"


def _area(stem: str, word: str, suffix: str) -> tuple[Key, ...]:
    return (
        Key(f"{stem}.name.{suffix}", "name", f"Name of a {word} with outputs of its own."),
        Key(f"{stem}.enabled.{suffix}", "boolean", "Whether it is recorded.", default=True),
        Key(f"{stem}.movement.{word}.map#", "text", f"Name of the {word} that the map is for."),
        Key(f"{stem}.movement.file.map#", "path", "Map, positive inside it; unset: nowhere.",
            default=None),
        *calendar(f"{stem}.movement", "map#"),
        *netcdf_maps(f"{stem}.movement"),
    )  # fmt: skip


KEYS = read_by(
    OSMOSE_4,
    *_area("output.regions", "region", "rg#"),
    *_area("surveys", "survey", "sr#"),
    *selectivity("surveys", "sr#"),
    *(Key(f"output.region.{name}.rg#", "text", "Java asks for it, but only the maps count.",
          default=None, status="unused")
      for name in ("file", "lon.min", "lon.max", "lat.min", "lat.max")),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    *unused("Only the sign of these maps counts.",
            *(f"{x}.movement.normalisation.disabled" for x in ("surveys", "output.regions"))),
)  # fmt: skip
