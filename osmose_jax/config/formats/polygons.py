"""Polygons in degrees of longitude and latitude, from GeoJSON or a shapefile."""

import io
import json
import re
import struct
import warnings
import zipfile
import zlib
from typing import Any

from osmose_jax.config.formats import limits, text
from osmose_jax.errors import InputError, Problem

REPROJECT = "Save it in longitude and latitude, as with `ogr2ogr -t_srs EPSG:4326 NEW OLD`."

_SHAPEFILE, _ZIP = b"\x00\x00\x27\x0a", b"PK\x03\x04"
# WGS 84, and the datums of North America, Europe and Australia that are within metres of it.
_IN_DEGREES = re.compile(r"CRS:*84|EPSG\D.*\b(4326|4979|4269|4258|4171|4283|7844)$", re.I)
_NOT_GEOJSON = (AttributeError, IndexError, KeyError, TypeError, ValueError, RecursionError)


def is_shapefile(data: bytes) -> bool:
    return data.startswith(_SHAPEFILE)


def has_polygons(data: bytes, name: str) -> bool:
    """Whether a file is meant as polygons, and not as a CSV map."""
    if data.startswith((_SHAPEFILE, _ZIP)) or name.lower().endswith(("json", ".shp")):
        return True
    return text.decode(data, name).lstrip().startswith("{")


def read_polygons(data: bytes, name: str, projection: bytes | None = None) -> list[Any]:
    """Return a file's polygons as Shapely has them. `projection` is a shapefile's .prj file."""
    import shapely

    if data.startswith(_ZIP):
        data, projection = _unzipped(data, name)
    shapes = _shapes(data, name, projection) if is_shapefile(data) else _features(data, name)
    try:
        parts = [part for each in shapes for part in _parts(shapely.geometry.shape(each))]
    except (*_NOT_GEOJSON, shapely.errors.ShapelyError) as error:
        message = f"a geometry is malformed ({text.shorten(str(error))})"
        raise InputError(Problem(message, "Export the file again.", name)) from None
    if others := sorted({part.geom_type for part in parts} - {"Polygon"}):
        message = f"it has a {others[0]}, which covers no area"
        raise InputError(Problem(message, "Keep only polygons, or buffer the rest.", name))
    if not parts:
        raise InputError(Problem("it has no polygon", "Export the layer of the areas.", name))
    return parts


def _parts(geometry: Any) -> list[Any]:
    if hasattr(geometry, "geoms"):
        return [part for each in geometry.geoms for part in _parts(each)]
    return [] if geometry.is_empty else [geometry]


def _features(data: bytes, name: str) -> list[Any]:
    try:
        whole = json.loads(text.decode(data, name))
        system = (whole.get("crs") or {}).get("properties", {}).get("name", "CRS84")
        features = whole.get("features", [whole])
        shapes = [each["geometry"] if each["type"] == "Feature" else each for each in features]
    except json.JSONDecodeError as error:
        message = f"this is neither GeoJSON nor a shapefile: {error.msg.lower()}"
        raise InputError(Problem(message, "Export it again.", name, error.lineno)) from None
    except _NOT_GEOJSON:
        remedy = "Give a FeatureCollection, a Feature or a Polygon."
        raise InputError(Problem("this JSON is not GeoJSON", remedy, name)) from None
    if not _IN_DEGREES.search(str(system)):
        raise _projected(str(system), name)
    return [each for each in shapes if each is not None]


def _shapes(data: bytes, name: str, projection: bytes | None) -> list[Any]:
    import shapefile

    described = text.decode(projection, name) if projection else ""
    if found := re.search(r'PROJ(?:CS|CRS)\s*\[\s*"([^"]*)', described, re.I):
        raise _projected(found[1], name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", shapefile.PossiblyCorruptFileHeader)
            shapes = shapefile.Reader(shp=io.BytesIO(data)).shapes()
        return [each.__geo_interface__ for each in shapes if each.shapeType != shapefile.NULL]
    except (shapefile.ShapefileException, shapefile.GeoJSON_Error, Warning, struct.error,
            AssertionError, *_NOT_GEOJSON):  # fmt: skip
        message = "this shapefile is damaged, or is not the .shp file"
        raise InputError(Problem(message, "Export it again.", name)) from None


def _unzipped(data: bytes, name: str) -> tuple[bytes, bytes | None]:
    """Return the one shapefile of an archive, and its .prj file."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {each.filename.lower(): each for each in archive.infolist()}
            layers = [x for x in members if x.endswith(".shp") and not x.startswith("__macosx")]
            if len(layers) != 1:
                message = f"this archive has {len(layers)} shapefiles"
                raise InputError(Problem(message, "Unpack it, and name one .shp file.", name))
            shapes, projection = members[layers[0]], members.get(f"{layers[0][:-4]}.prj")
            if max(x.file_size for x in (shapes, projection) if x) > limits.TEXT_BYTES:
                raise InputError(Problem("this shapefile is too large", "Simplify it.", name))
            return archive.read(shapes), archive.read(projection) if projection else None
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError):
        raise InputError(Problem("this archive cannot be read", "Unpack it.", name)) from None


def _projected(system: str, name: str) -> InputError:
    message = f"it is in the projection {text.shorten(system)!r}, and the grid is in degrees"
    return InputError(Problem(message, REPROJECT, name))
