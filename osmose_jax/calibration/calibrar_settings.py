"""Reads one row of calibrar's `calibration_settings.csv`."""

import dataclasses
import math
import re

import numpy as np

from osmose_jax.calibration import calibrar_data, derived, losses, penalties, quantities, tables
from osmose_jax.calibration.life_history import caddy_stages, mid_years, von_bertalanffy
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
from osmose_jax.config.formats.tables import MISSING, Row, Table, plain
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
}
_LIMITS = {
    "penalty.collapse": "calibration.biomass.min.sp#",
    "penalty.outburst": "calibration.biomass.max.sp#",
}
_CADDY = "penalty.mortality.caddy"
# The templates of 2024 have a row for each species, and swap these two names.
_BY_AGE = {"growth": "penalty.mortality", "mortality": "penalty.growth"}
_RANDOM_OF_2024 = {"random.larval_": "random.M.larva.", "random.f_": "random.F.byperiod."}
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
            context.notes.extend(
                table.error(row, f"this penalty is 0, as no {key} is set").problems
            )
            return []
    for old, new in _RANDOM_OF_2024.items():
        name = new + name[len(old) :] if name.lower().startswith(old) else name
    fishery = _fishery(name, context)
    word, species = _split(name, context) if fishery is None else (name.split(".")[0].lower(), None)
    needs_data = losses.LOSSES[loss] not in losses.WITHOUT_DATA
    is_by_age = word in _BY_AGE and not getattr(context.measures.get(word), "process", None)
    is_penalty = is_by_age or word.startswith(("penalty.", "random"))
    if needs_data and (is_penalty or not _flag(table, row, "use_data")):
        raise InputError(Problem(f"{loss} needs data, and this row has none", "Use normp."))
    label = "" if species is None else context.model.description.species[species]
    label = label if fishery is None else context.model.description.fisheries[fishery]
    if is_penalty:
        quantity = _penalty(table, row, word, species, context, keys)
        weight = _weight(table, row, 1.0 if word.startswith("penalty.") else math.sqrt(0.5))
        return [Target(_BY_AGE.get(word, word), label, quantity, _NO_DATA, loss, weight)]

    word, _, survey = word.partition(".")
    variable = _OWN_NAMES.get(word) or variable_named(word, context)
    if species is None and fishery is None:
        raise InputError(Problem("the variable names no species", "Write it as biomass.cod."))
    region = context.region(survey) if survey else None
    data = calibrar_data.read(table, row, loss, context) if needs_data else None
    observed, spans = calibrar_data.in_time(data, context) if data else (_NO_DATA, _years(context))
    if species is None:
        quantity = quantities.OfFishery(word, 0, spans, fishery=fishery or 0)
    else:
        factor = context.catchability(word, species)
        quantity = context.recorded(variable, species, spans, False, factor, region)
        if data and variable == _AT_LENGTH:
            quantity = dataclasses.replace(quantity, lower_bounds=data.lower_bounds)
    weight = _weight(table, row, 1.0 if variable == _AT_LENGTH else default_cv(variable))
    survey = "" if region is None else context.regions[region]
    return [
        Target(word, label, quantity, observed, loss, weight, survey=survey, is_dated=needs_data)
    ]


def _weight(table: Table, row: Row, cv: float) -> float:
    column = "weights" if table.column("weight") is None else "weight"
    return weight_of(tables.optional(table, row, column), tables.optional(table, row, "cv"), cv)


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


def _years(context: Context) -> tuple[Span, ...]:
    first = math.ceil(context.first_recorded / context.year) * context.year
    starts = range(first, context.model.description.steps, context.year)
    return tuple((start, start + context.year) for start in starts) or (context.window,)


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
    window, run = (context.window,), ((context.first_recorded, context.model.description.steps),)
    if key := _LIMITS.get(word):
        is_upper = word.endswith("outburst")
        limits = {k: reader.get(key, i) for k, i in chosen.items() if reader.has(key, i)}
        if not limits:
            raise InputError(Problem(f"the configuration has no {key}", "Set it."))
        quantity = penalties.BiomassLimit(limits, is_upper, _years(context))
    elif word in ("penalty.growth", "mortality"):
        is_raw = word in _BY_AGE
        lengths = {k: _lengths_at_age(reader, i, "line" * is_raw) for k, i in chosen.items()}
        quantity = penalties.GrowthGap(lengths, spans=run if is_raw else window, is_raw=is_raw)
    elif word in (_CADDY, "growth"):
        stages = {k: caddy_stages(context.model, reader, k, i) for k, i in chosen.items()}
        quantity = penalties.CaddyGap(stages, spans=run, is_raw=word in _BY_AGE)
    elif word == "penalty.mortality":
        if species is None or table.text(row, "file").lower() in MISSING:
            remedy = f"Write {_CADDY}, or name a species and a file of its yearly rates by age."
            raise InputError(Problem("the row has no schedule of mortality", remedy))
        rates = calibrar_data.read(table, row, "lognormal", context).values[:, 0]
        quantity = penalties.MortalityGap(species, tuple(rates.tolist()), spans=window)
    else:
        remedy = "The penalties are collapse, outburst, growth and mortality."
        raise InputError(Problem(f"there is no {text.shorten(word)}", remedy))
    if reader.problems:
        raise InputError(*reader.problems)
    return quantity


def _lengths_at_age(reader: Reader, index: int, early: str) -> tuple[float, ...]:
    return tuple(von_bertalanffy(reader, index, mid_years(reader, index), early).tolist())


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
        numbers = [str(index) for index, each in fisheries if plain(name) in ("", plain(each))]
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
