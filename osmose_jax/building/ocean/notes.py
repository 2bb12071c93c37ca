"""What was done to each field, in words, and what the user should look at."""

from collections.abc import Iterator

import numpy as np

from osmose_jax.building.ocean.fields import Field
from osmose_jax.building.ocean.request import BOTTOM, COLUMN, SURFACE, years_text
from osmose_jax.building.ocean.sources import Source
from osmose_jax.errors import Problem, counted

_SEA_CELSIUS = (-5.0, 45.0)


def recipe(field: Field) -> Iterator[str]:
    """Yield the lines that are known before anything is read."""
    yield f"{field.title}:"
    for source, share in field.parts:
        line = source.timeline
        when = years_text(line.years) if line.years else "a typical year"
        count = f"{counted(len(line.start), 'record')} in {counted(len(line.files), 'file')}"
        yield f"  {'' if share == 1 else f'{share:g} of '}{source.name}: {count}, {when}"
        for steps in dict.fromkeys(piece.conversion.steps for piece in source.pieces):
            yield f"    Units: {steps}"
        yield f"    Depth: {_depth(source)}"


def outcome(field: Field) -> Iterator[str]:
    """Yield the lines that follow from the values."""
    sea, target = field.destination.sea, field.target
    for source, _ in field.parts:
        yield (
            f"  Coast of {source.name}: {source.filled:,} of {len(sea.area):,} sea cells filled "
            f"from the sea beside them, and {source.partly:,} more in part"
        )
        if source.has_negatives:
            yield f"  Negative values of {source.name} count as 0"
    _, regridded, result = np.mean([*field.series.values()], axis=(0, 2))
    if target.kind == "biomass":
        within, total = field.within / len(field.series), regridded * sea.area.sum()
        added = f" ({round(100 * (total / within - 1), 1) + 0:+g}% from filling)" if within else ""
        yield f"  Mean mass: {within:.4g} t in the source, {total:.4g} t on the grid{added}"
    if field.corrected:
        yield f"  Bias: {field.corrected}"
    if target.kind != "biomass":
        yield f"  Mean: {result:.4g}"
    elif (multiplier := field.destination.multiplier(target)) != 1:
        yield f"  The model's multiplier of {multiplier:g} still applies"


def doubts(field: Field) -> Iterator[Problem]:
    for source, _ in field.parts:
        for message, remedy in _doubts(source):
            yield Problem(message, remedy, source.timeline.files[0], None, source.name)
    mean = np.asarray(field.total_map) / len(field.series)
    if field.target.kind == "temperature" and not (np.clip(mean, *_SEA_CELSIUS) == mean).all():
        message = f"its cells average {mean.min():.4g} to {mean.max():.4g} degrees, as no sea does"
        yield Problem(message, "Check --units and --missing.", key=field.title)
    if field.target.kind != "temperature" and not mean.any():
        yield Problem("it is 0 everywhere", "Check the variable and --depth.", key=field.title)


def _doubts(source: Source) -> Iterator[tuple[str, str]]:
    line, piece = source.timeline, source.pieces[0]
    if piece.conversion.doubt:
        yield piece.conversion.doubt, "If it is not, name its matter with --units."
    if outside := max(piece.window.regridder.outside for piece in source.pieces):
        message = f"{outside:,} sea cells lie outside its grid, and are filled from those within"
        yield message, "A file of a larger area would be better."
    if 2 * source.filled > len(source.window.regridder.sea.area):
        message = "most of the model's sea cells are land on its grid, and are filled"
        yield message, "A finer ocean model would be better."
    if source.has_zeros and not source.has_gaps and source.how.missing is None:
        yield "it marks no land, but some cells hold 0", "If 0 stands for land, give --missing 0."
    if len(line.start) == 1:
        yield "its one record holds at every step", "Add files if the seasons matter."
    elif np.median(line.end - line.start) > 0.45:
        yield "its records are too far apart to show seasons", "Monthly files would be better."
    if line.years and line.fill_gaps:
        edges = np.clip([line.start, line.end], line.years.start, line.years.stop)
        if (months := 12 * (len(line.years) - np.diff(edges, axis=0).sum())) > 0.5:
            yield f"the nearest record stands in for {months:.0f} months that it lacks", ""
    is_ranged = source.depth not in (SURFACE, BOTTOM, COLUMN)
    if piece.column is None and is_ranged and not piece.conversion.by_volume:
        yield f"it has no layers, so the range {source.depth.name} does not apply", ""


def _depth(source: Source) -> str:
    piece, depth = source.pieces[0], source.depth
    if piece.column is None:
        is_spread = piece.conversion.by_volume
        return f"its one value holds over {depth.name}" if is_spread else "as it is in the file"
    top, bottom = np.nanmin(piece.column.top), np.nanmax(piece.column.bottom)
    if depth == BOTTOM:
        return f"the deepest layer with water, down to {bottom:.4g} m ({piece.column.origin})"
    span = f"{max(top, depth.top):.4g}-{min(bottom, depth.bottom):.4g} m"
    if depth == SURFACE:
        return f"the top layer, within {span} ({piece.column.origin})"
    end = ", where the layers end" if bottom < depth.bottom < np.inf else ""
    return (
        f"{'sum' if source.kind == 'biomass' else 'mean'} over {span}{end} ({piece.column.origin})"
    )
