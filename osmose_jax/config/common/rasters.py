"""Values on the grid: CSV maps, and the checks of any field against the land mask."""

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.config.common.series import as_float32
from osmose_jax.config.formats import limits, text
from osmose_jax.config.formats.tables import MISSING, Table, parse_table
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError
from osmose_jax.model import Grid


@section
def csv_map(reader: Reader, key: str, index: int | None, shape: tuple[int, ...]) -> np.ndarray:
    """Return a key's map as float32, turned so that row 0 is the file's last. NA is NaN."""
    file = reader.file(key, index)
    if file.is_netcdf:
        switch = f"{key.rpartition('.file')[0]}.netcdf.enabled"
        remedy = f"Set {switch} to true." if reader.configuration.keys.find(switch) else "Use CSV."
        raise InputError(reader.problem(key, index, "this map is NetCDF, not CSV", remedy))
    table = parse_table(file.data, file.name)
    rows = table.rows
    while len(rows) > shape[0] and _is_title(rows[0].cells):
        rows = rows[1:]
    odd = next((row for row in rows if len(row.cells) != shape[1]), None)
    if odd or len(rows) != shape[0]:
        where = f"{file.name}, line {odd.line}," if odd else file.name
        found = f"{len(odd.cells)} columns" if odd else f"{len(rows)} rows"
        message = f"{where} has {found}, but the grid has {shape[0]} rows and {shape[1]} columns"
        remedy = "Give one number for each cell, with no labels."
        if odd and table.separator == "," and len(odd.cells) > shape[1]:
            remedy += " Decimal commas need ; between the cells."
        raise InputError(reader.problem(key, index, message, remedy))
    numbers = Table(file.name, table.separator, rows).numbers(range(shape[1]), missing=np.nan)
    return as_float32(numbers[::-1])


def _is_title(cells: tuple[str, ...]) -> bool:
    return not any(text.is_number(cell) or cell.lower() in MISSING - {""} for cell in cells)


def positive_map(reader: Reader, key: str, index: int | None, grid: Grid) -> np.ndarray:
    """Return a map as OSMOSE 3 reads it: whatever is not positive is 0."""
    return np.fmax(csv_map(reader, key, index, grid.sea.shape), 0)


def checked_grid(
    reader: Reader, key: str, sea: np.ndarray, latitude: np.ndarray, longitude: np.ndarray
) -> Grid:
    """Return the grid whose mask `key` names. Coordinates may be vectors."""
    if latitude.ndim == longitude.ndim == 1:
        longitude, latitude = np.meshgrid(longitude, latitude)
    if sea.ndim != 2 or not sea.shape == latitude.shape == longitude.shape:
        message = f"the mask has shape {sea.shape} and the coordinates {latitude.shape}"
        raise InputError(reader.problem(key, None, message, "Each needs the axes (row, column)."))
    check_cell_count(reader, key, sea.size)
    if not sea.any():
        raise InputError(reader.problem(key, None, "the mask has no sea cell", "Check its values."))
    return Grid(sea, latitude.astype(float), longitude.astype(float))


def check_cell_count(reader: Reader, key: str, cells: int) -> None:
    if cells > limits.GRID_CELLS:
        message = f"the grid has {cells:,} cells, above the limit of {limits.GRID_CELLS:,}"
        raise InputError(reader.problem(key, None, message, "Use a coarser grid."))


def fits_better_upside_down(has_data: Bool[np.ndarray, "row column"], grid: Grid) -> bool:
    """Whether turning a field over would at least halve its disagreement with the mask."""
    return 2 * int((has_data[::-1] != grid.sea).sum()) < int((has_data != grid.sea).sum())


def first_cell(where: Float[np.ndarray, "row column"]) -> str:
    """Name the first true cell of a CSV map, as its file shows it."""
    row, column = np.argwhere(where[::-1])[0]
    return f"row {row + 1}, column {column + 1}"
