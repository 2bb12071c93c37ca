"""Reads one row of calibrar's `calibration_settings.csv`, and the data that it names."""

import logging
import math
import re
from pathlib import Path

import numpy as np

from osmose_jax.calibration import derived, losses, penalties, quantities, tables
from osmose_jax.calibration.quantities import Quantity, Span
from osmose_jax.calibration.targets import (
    Context,
    Keys,
    Target,
    default_cv,
    variable_named,
    weight_of,
)
from osmose_jax.config.formats import text
from osmose_jax.config.formats.files import locate
from osmose_jax.config.formats.tables import MISSING, Row, Table, plain, read_table
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, Problem

COLUMNS = (
    "variable", "type", "calibrate", "weight", "weights", "cv", "use_data",
    "file", "varid", "nrows", "col_skip",
)  # fmt: skip

_AT_LENGTH = "yield_abundance_by_size"
_OWN_NAMES = {"catchatlength": _AT_LENGTH, "thr": "biomass"}
# As osmose_calibration_setup names the penalties. It lists all four, whatever the model has.
_PENALTIES = {
    "penalty.biomass.collapse": "penalty.collapse",
    "penalty.biomass.outburst": "penalty.outburst",
    "penalty.growth.vonbertalanffy": "penalty.growth",
    "penalty.mortality.caddy": "penalty.mortality",
}
_LIMITS = {
    "penalty.collapse": "calibration.biomass.min.sp#",
    "penalty.outburst": "calibration.biomass.max.sp#",
}
_SIGNED_LOSSES = ("norm2",)  # the others take logarithms or proportions
_NO_DATA = np.full((1, 1), math.nan)


def read(table: Table, row: Row, context: Context, keys: Keys) -> list[Target]:
    """Return the row's target, or none if it is switched off."""
    if not _flag(table, row, "calibrate"):
        return []
    name, loss = table.text(row, "variable"), table.text(row, "type").lower()
    if loss not in losses.LOSSES:
        remedy = f"Functions written in R cannot be used. The losses: {', '.join(losses.LOSSES)}."
        raise InputError(Problem(f"there is no loss {text.shorten(loss)!r}", remedy))
    if name.lower() in _PENALTIES:
        name = _PENALTIES[name.lower()]
        key = _LIMITS.get(name)
        if key and not Reader(context.model.description.configuration).indices(key):
            problem = table.error(row, f"this penalty is 0, as no {key} is set")
            logging.getLogger("osmose_jax").warning("%s", problem)
            return []
    fishery = _fishery(name, context)
    word, species = _split(name, context) if fishery is None else (name.split(".")[0].lower(), None)
    is_penalty = word.startswith(("penalty.", "random"))
    needs_data = losses.LOSSES[loss] not in losses.WITHOUT_DATA
    if needs_data and (is_penalty or not _flag(table, row, "use_data")):
        raise InputError(Problem(f"{loss} needs data, and this row has none", "Use normp."))
    quantity: Quantity
    if is_penalty:
        quantity, observed = _penalty(table, row, word, species, context, keys), _NO_DATA
        cv = 1.0 if word.startswith("penalty.") else math.sqrt(0.5)
    else:
        variable = _OWN_NAMES.get(word) or variable_named(word, context)
        if species is None and fishery is None:
            raise InputError(Problem("the variable names no species", "Write it as biomass.cod."))
        observed = _observations(table, row, loss) if needs_data else _NO_DATA
        spans = _spans(len(observed), context) if needs_data else _years(context)
        if species is None:
            quantity = quantities.OfFishery(word, 0, spans, fishery=fishery or 0)
        else:
            factor = context.catchability(word, species)
            quantity = context.recorded(variable, species, spans, False, factor)
        cv = 1.0 if variable == _AT_LENGTH else default_cv(variable)
    column = "weights" if table.column("weight") is None else "weight"
    weight = weight_of(tables.optional(table, row, column), tables.optional(table, row, "cv"), cv)
    label = "" if species is None else context.model.description.species[species]
    label = label if fishery is None else context.model.description.fisheries[fishery]
    return [Target(word, label, quantity, observed, loss, weight)]


def _flag(table: Table, row: Row, column: str) -> bool:
    cell = table.text(row, column).lower()
    if cell not in ("", "true", "t", "1", "false", "f", "0"):
        raise table.error(row, f"{text.shorten(cell)!r} is neither TRUE nor FALSE", "", column)
    return cell not in ("false", "f", "0")


def _fishery(name: str, context: Context) -> int | None:
    """Return the fishery of `landings.trawl`. A species of the same name comes first."""
    word, _, rest = name.partition(".")
    if word.lower() not in ("landings", "discards") or context.find_species(rest) is not None:
        return None
    names = [plain(each) for each in context.model.description.fisheries]
    return names.index(plain(rest)) if plain(rest) in names else None


def _split(name: str, context: Context) -> tuple[str, int | None]:
    """Split `biomass.sole` or `sole.biomass`. A penalty may be for all species."""
    parts = name.split(".")
    for cut in range(1, len(parts)):
        left, right = ".".join(parts[:cut]), ".".join(parts[cut:])
        for word, rest in ((left, right), (right, left)):
            if (species := context.find_species(rest)) is not None:
                return word.lower(), species
    if len(parts) > 1 and not name.lower().startswith(("penalty.", "random.")):
        known = ("biomass", "landings", "yield", "discards", *_OWN_NAMES)
        context.species(parts[0] if parts[-1].lower() in known else parts[-1])
    return name.lower(), None


def _observations(table: Table, row: Row, loss: str) -> np.ndarray:
    observed, data = _data(table, row)
    if loss not in _SIGNED_LOSSES and (observed < 0).any():
        raise data.error(data.rows[np.argwhere(observed < 0)[0, 0]], "an observation is negative")
    if loss not in _SIGNED_LOSSES and not (observed > 0).any():
        raise data.error(None, "no observation is positive", "Set calibrate to FALSE for it.")
    if loss in ("lognormal", "interval") and (observed == 0).any():
        line = data.rows[np.argwhere(observed == 0)[0, 0]]
        raise data.error(line, f"{loss} needs positive observations", "Write NA in a gap.")
    inverted = observed[:, 0] > observed[:, -1]
    if losses.LOSSES[loss] in losses.OF_INTERVALS and inverted.any():
        raise data.error(data.rows[inverted.argmax()], "the min is above the max", "Swap them.")
    return observed


def _data(table: Table, row: Row) -> tuple[np.ndarray, Table]:
    """Return the numbers of the row's file, and the file."""
    written = table.text(row, "file")
    is_older_layout = written.lower() in MISSING
    written = f"{table.text(row, 'variable')}.csv" if is_older_layout else written
    folder = Path(table.name).parent
    if (path := locate(written, [folder, folder / "data", folder / "DATA"])) is None:
        remedy = f"It is looked for in {folder} and in its folder data."
        raise InputError(Problem(f"the file {text.shorten(written, 200)!r} is missing", remedy))
    varid = table.text(row, "varid")
    if varid.lower() in MISSING:
        data = read_table(path).below_header()
        skipped = tables.whole(table, row, "col_skip", 1 if is_older_layout else 2, 0, 1000)
        columns = range(skipped, len(data.header.cells))
    else:
        data = read_table(path).with_columns(varid)
        columns = range(position := data.column(varid) or 0, position + 1)
    rows = tables.whole(table, row, "nrows", len(data.rows), 1, 10**7)
    observed = data.numbers(columns, math.nan)[:rows]
    if np.isnan(observed).all():
        raise data.error(None, "every observation is missing", "Check varid and col_skip.")
    return observed, data


def _first_recorded(context: Context) -> int:
    return max(context.first, context.model.structure.outputs.start_step)


def _years(context: Context) -> tuple[Span, ...]:
    first = math.ceil(_first_recorded(context) / context.year) * context.year
    starts = range(first, context.model.description.steps, context.year)
    return tuple((start, start + context.year) for start in starts) or (context.window,)


def _spans(rows: int, context: Context) -> tuple[Span, ...]:
    """Rows follow the run from its first record: one a year, a record or a time step."""
    first, last = _first_recorded(context), context.model.description.steps
    periods = dict.fromkeys([context.year, context.model.structure.outputs.record_steps, 1])
    for period in periods:
        if rows * period == last - first:
            return tuple((start, start + period) for start in range(first, last, period))
    fitting = " or ".join(str(max(last - first, 0) // period) for period in periods)
    remedy = "Match the rows with nrows, NA or --years."
    raise InputError(Problem(f"the data have {rows} rows, and the run needs {fitting}", remedy))


def _penalty(
    table: Table, row: Row, word: str, species: int | None, context: Context, keys: Keys
) -> Quantity:
    reader = Reader(context.model.description.configuration)
    chosen = {k: index for k, index in enumerate(context.indices) if species in (None, k)}
    if word.startswith("random"):
        return penalties.LogDeviates(
            {key: len(keys[key]) for key in _deviates(word, species, context, keys)}
        )
    quantity: Quantity
    if key := _LIMITS.get(word):
        is_upper = word.endswith("outburst")
        limits = {k: reader.get(key, i) for k, i in chosen.items() if reader.has(key, i)}
        if not limits:
            raise InputError(Problem(f"the configuration has no {key}", "Set it."))
        quantity = penalties.BiomassLimit(limits, is_upper, _years(context))
    elif word == "penalty.growth":
        lengths = {k: _lengths_at_age(reader, index) for k, index in chosen.items()}
        quantity = penalties.GrowthGap(lengths, spans=(context.window,))
    elif word == "penalty.mortality":
        if species is None or table.text(row, "file").lower() in MISSING:
            remedy = "Set calibrate to FALSE, or write penalty.mortality.SPECIES with its yearly"
            remedy += " rates by age in `file`."
            raise InputError(Problem("no reference schedule of mortality is built in", remedy))
        schedule = tuple(_observations(table, row, "lognormal")[:, 0].tolist())
        quantity = penalties.MortalityGap(species, schedule, spans=(context.window,))
    else:
        remedy = "The penalties are collapse, outburst, growth and mortality."
        raise InputError(Problem(f"there is no {text.shorten(word)}", remedy))
    if reader.problems:
        raise InputError(*reader.problems)
    return quantity


def _lengths_at_age(reader: Reader, index: int) -> tuple[float, ...]:
    """Return the von Bertalanffy length (cm) in the middle of each year of life."""
    limit, rate, origin, lifespan = (
        reader.get(f"species.{name}.sp#", index) for name in ("lInf", "K", "t0", "lifespan")
    )
    ages = np.arange(max(1, int(lifespan))) + 0.5
    return tuple(np.maximum(-limit * np.expm1(-rate * (ages - origin)), 0).tolist())


def _deviates(word: str, species: int | None, context: Context, keys: Keys) -> tuple[str, ...]:
    """Return the keys that random.M.larva, random.F.byperiod or random.KEY stands for."""
    subject = word.removeprefix("random").lstrip(".")
    suffix = r"\.[a-z]+\d+" if species is None else rf"\.sp{context.indices[species]}"
    if subject.startswith("f.byperiod"):
        name = subject.removeprefix("f.byperiod").lstrip(".")
        if species is not None:  # a fishery is often named after its species
            name = context.model.description.species[species].lower()
        indices = Reader(context.model.description.configuration).indices("fisheries.name.fsh#")
        fisheries = zip(indices, context.model.description.fisheries, strict=False)
        numbers = [str(index) for index, each in fisheries if name in ("", each.lower())]
        pattern = rf"fisheries\.rate\.byperiod\.fsh({'|'.join(numbers)})"
    elif subject in ("m.larva", "larval"):
        pattern = r"osmose\.user\.larval\.deviate" + suffix
    else:
        pattern = rf"(osmose\.user\.factor\.)?{re.escape(subject)}({suffix})?"
    found = [key for key in keys if re.fullmatch(pattern, key)]
    if not found:
        remedy = "Add them to the parameters, or set calibrate to FALSE."
        raise InputError(Problem(f"no deviates are calibrated for {text.shorten(word)}", remedy))
    return tuple([key for key in found if derived.FACTOR.fullmatch(key)] or found)
