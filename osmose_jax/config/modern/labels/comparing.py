"""Each function returns how some labels disagree with the model: a message and its remedy."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from osmose_jax.config.common.dates import START
from osmose_jax.config.modern.labels.reading import Labels, Map
from osmose_jax.model import Grid
from osmose_jax.model.cells import grid_corners, turned
from osmose_jax.model.dates import EARLIEST_YEAR, Dates

Finding = tuple[str, str]

_CONVERT = "`osmose-jax forcing` converts a file to the model's grid, units and dates."
_AS_JAVA = "it is read by position, as in Java"
_OFFSET = 1.5  # cells; files and grid keys often confuse the corners of cells with their centres
_MISPLACED = 0.1  # of the sea cells
_TURNS = (
    (np.flipud, "upside down: its latitudes run the other way than the grid's"),
    (np.fliplr, "mirrored: its longitudes run the other way than the grid's"),
    (np.flip, "upside down and mirrored: its latitudes and longitudes run the other way"),
    (np.transpose, "transposed: its rows are the grid's columns"),
)
_SLACK = 0.02  # years, between calendars

# Units of biomass other than wet tonnes in a cell.
_DENSITY = re.compile(
    r"(?<![a-z])(?:[kc]?m|meters?|metres?|l|ha)\s*(?:\^|\*\*)?\s*[-\u2212⁻]\s*[123¹²³]|"
    r"(?:/|per )\s*\(?(?:[kc]?m\s*(?:\^|\*\*)?[23²³]|l\b|lit|ha\b|kg|square|cubic|meter|metre)",
    re.I,
)
_ELEMENT = re.compile(r"(?i:mol|carbon|nitrogen|chl|dry)|(?:\b|(?<=[gt]))[CN]\b")
_MASS = re.compile(r"(?:[mukµ]?g|kt|mt|(?:kilo|milli)?grams?|(?:kilo|mega)ton(?:ne)?s?)\b", re.I)
_CONVERSION = 20  # a multiplier this far from 1 converts units; a nearer one was calibrated
# No sea holds more oxygen than this.
_MOST_OXYGEN = ((r"mol\W+(m|kg)\b.*|mol\W+m3", 0.6), (r"m[lg]\W+l\b.*", 20.0))


def of_place(labels: Labels, grid: Grid) -> Iterator[Finding]:
    if not _is_misplaced(labels.latitude, labels.longitude, grid):
        return
    for turn, cause in _TURNS:
        if turn(grid.sea).shape != grid.sea.shape:
            continue
        place = (None if x is None else turn(x) for x in (labels.latitude, labels.longitude))
        if not _is_misplaced(next(place), next(place), grid):
            yield f"the file is {cause}; {_AS_JAVA}", f"{_extents(labels, grid)} {_CONVERT}"
            return
    message = f"by its latitudes and longitudes the file is of another place; {_AS_JAVA}"
    yield message, f"{_extents(labels, grid)} {_CONVERT}"


def _is_misplaced(latitude: Map | None, longitude: Map | None, grid: Grid) -> bool:
    far, known = np.zeros(grid.sea.shape, bool), grid.sea.copy()
    with np.errstate(invalid="ignore"):
        axes = zip((latitude, longitude), (grid.latitude, grid.longitude), strict=True)
        for (stated, own), corners in zip(axes, grid_corners(grid), strict=True):
            if stated is not None:
                size = np.nan_to_num(np.ptp(corners, axis=-1), nan=1.0)  # a degree for a lone cell
                far |= np.abs(turned(stated - own)) > _OFFSET * size + 1e-4
                known &= np.abs(stated) <= 720  # anything else is a mark for land
    return bool(far[known].sum() > _MISPLACED * known.sum())


def _extents(labels: Labels, grid: Grid) -> str:
    def extent(latitude: Map | None, longitude: Map | None) -> str:
        parts = []
        for values, signs in ((latitude, "NS"), (longitude, "EW")):
            if values is not None and (known := values[np.abs(values) <= 720]).size:
                ends = (f"{abs(x):.4g} {signs[int(x < 0)]}" for x in turned(known[[0, -1]]))
                parts.append(" to ".join(ends))
        return " and ".join(parts)

    return (
        f"From its first cell to its last, it runs from {extent(labels.latitude, labels.longitude)}"
        f", and the grid from {extent(grid.latitude, grid.longitude)}."
    )


def of_biomass_units(units: str, multipliers: Sequence[float], key: str) -> Iterator[Finding]:
    if all(each > _CONVERSION or each < 1 / _CONVERSION for each in multipliers):
        return
    message = f"the file's units are {units[:60]!r}, but as in Java it is read as tonnes in a cell"
    if _DENSITY.search(units) or _ELEMENT.search(units):
        yield message, f"The model needs the wet weight in each whole cell. {_CONVERT}"
    elif _MASS.match(units):
        yield message, f"Convert it with {key}, or correct its attribute `units`."


def of_temperature_units(units: str, factor: float) -> Iterator[Finding]:
    """Kelvin is told from the values themselves."""
    if factor == 1 and re.fullmatch(r"(deg(rees?)?|°)?[ _]?f(ahrenheit)?", units, re.I):
        message = f"the file's units are {units!r}, but as in Java it is read as degrees Celsius"
        yield message, "Set temperature.offset to -32, and temperature.factor to 0.5556."


def of_oxygen_units(units: str, factor: float, half_saturation: float) -> Iterator[Finding]:
    """The model takes any unit, so long as `species.oxygen.c2.sp#` has it too."""
    for pattern, most in _MOST_OXYGEN:
        if re.fullmatch(pattern, units, re.I) and half_saturation > factor * most:
            message = f"the file's units are {units[:60]!r}, and species.oxygen.c2.sp# has others"
            detail = f"It is up to {half_saturation:g}, which is more oxygen than any sea holds."
            yield message, f"{detail} Convert the file with oxygen.factor."


def of_dates(parts: Sequence[Labels], rate: int, rate_key: str, run: Dates) -> Iterator[Finding]:
    """`rate` is the number of records that the model uses in a year."""
    stated = [part.years for part in parts if part.years is not None]
    if len(stated) < len(parts) or len(years := np.concatenate(stated)) < 2:
        return
    spacing = np.diff(years) * rate  # 1 if all is well
    if (usual := float(np.median(spacing))) > 0 and abs(math.log(usual)) > 0.1:
        message = f"by its dates the file has another number of records a year; {_AS_JAVA}"
        yield message, f"It has {rate / usual:.3g}, and {rate_key} gives {rate}."
        return
    # A repeating year often has year 0 or 1.
    is_dated = years[0] >= min(EARLIEST_YEAR, max(run.start or math.inf, 3)) and len(years) > rate
    is_dated &= not any(part.is_climatology for part in parts)
    month = Dates(0).month
    if is_dated and (jumps := np.flatnonzero(np.abs(spacing - 1) > 0.6)).size:
        before, after = years[jumps[0] :][:2]
        detail = f"Record {jumps[0]} is of {month(before)}, and the next of {month(after)}."
        yield f"the dates of the records have a gap or go back; {_AS_JAVA}", f"{detail} {_CONVERT}"
    # A record may bear the date of its beginning, its middle or its end.
    begin, leeway = years[0] - 0.5 / rate, 0.5 / rate + _SLACK
    if abs(begin - (first := round(begin))) > leeway:
        message = f"by its dates the file does not begin in January, as the run does; {_AS_JAVA}"
        yield message, f"Its first record is of {month(years[0])}. {_CONVERT}"
    elif is_dated and run.start is not None and abs(begin - run.start) > leeway:
        # A spin-up may loop over the whole file, and so reach its first year at the right time.
        lead = (first - run.start) * rate
        if not (0 < lead < run.years * rate and lead % len(years) == 0):
            message = f"by its dates the file begins in another year than the run; {_AS_JAVA}"
            first = math.floor(years[0] + _SLACK) if rate == 1 else first
            yield message, f"It begins in {first}, and {START} is {run.start}. {_CONVERT}"
