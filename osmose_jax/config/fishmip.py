"""The keys `output.fishmip.*`: what a run records for FishMIP, and which files it can write."""

import dataclasses
import re

from osmose_jax.config.common import basics, dates
from osmose_jax.config.formats import text
from osmose_jax.config.keys.fishmip import UNNAMED
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, listed
from osmose_jax.model import Model
from osmose_jax.model.cells import cell_areas
from osmose_jax.model.fishmip import OUTPUTS, Consumer, FishMIP
from osmose_jax.model.variables import Variable

_ENABLED, _GROUP = "output.fishmip.enabled", "output.fishmip.group.sp#"
_LINF, _GOMPERTZ_LINF = "species.lInf.sp#", "growth.gompertz.linf.sp#"
_CURVE_KEYS = ("species.growth.model.sp#", "growth.java.classname.sp#")
_EXPERIMENT = (
    "model", "climate.forcing", "bias.adjustment", "climate.scenario", "soc.scenario",
    "sens.scenario",
)  # fmt: skip
_RECORDED = (
    "biomass_by_cell_by_step", "catch_at_sea_by_cell_by_step",
    "biomass_log10_by_step", "catch_at_sea_log10_by_step",
)  # fmt: skip


def with_fishmip(reader: Reader, model: Model) -> Model:
    """Return the model with the outputs that FishMIP's files are made from, if they are on."""
    if not reader.get(_ENABLED):
        return model
    if model.structure.schedule == "classic":
        message = "the grid of the 2001 model has no place on the Earth, so its cells have no area"
        raise InputError(reader.problem(_ENABLED, None, message, "Set it to false."))
    if cell_areas(model.description.grid) is None:
        message = "the grid's coordinates do not give the area of every sea cell"
        remedy = "Give the grid its true latitudes and longitudes, in degrees."
        raise InputError(reader.problem(_ENABLED, None, message, remedy))
    if dates.start_year(reader) is None:
        message = "the run has no dates, so FishMIP's files count its years from 1"
        reader.warn(_ENABLED, None, message, f"Set {dates.START} to the calendar year of step 0.")
    marked = _consumers(reader, model)
    settings = _settings(reader, tuple(marked))
    reader.require()
    _warn_of_missing_marks(reader, settings, marked)
    names = [*_RECORDED]
    names += ["resource_biomass_by_cell_by_step"] * any(each.kind == "resource" for each in marked)
    outputs = model.structure.outputs
    variables = tuple(dict.fromkeys([*outputs.variables, *map(Variable.named, names)]))
    outputs = dataclasses.replace(outputs, variables=variables, fishmip=settings)
    structure = dataclasses.replace(model.structure, outputs=outputs)
    return dataclasses.replace(model, structure=structure)


def _settings(reader: Reader, consumers: tuple[Consumer, ...]) -> FishMIP:
    protocol = reader.get("output.fishmip.protocol")
    words = [word for word in _EXPERIMENT if protocol != "ISIMIP3a" or word != "bias.adjustment"]
    parts = {word: _name_part(reader, f"output.fishmip.{word}") for word in (*words, "region")}
    if unset := [f"output.fishmip.{word}" for word, part in parts.items() if part == UNNAMED]:
        message = f"the names of FishMIP's files say {UNNAMED!r} in place of the experiment"
        reader.warn(_ENABLED, None, message, f"Set {', '.join(unset)}.")
    attributes = tuple(
        (name, entry.value.strip("\"' "))
        for name in ("institution", "contact")
        if (entry := reader.entry(f"output.fishmip.{name}"))
    )
    region = parts.pop("region")
    return FishMIP(protocol, "_".join(parts.values()), region, consumers, attributes)


def _name_part(reader: Reader, key: str) -> str:
    """Underscores separate the parts, and only the model's name may have a version in it."""
    part, others = reader.get(key).lower(), "-+." if key.endswith(".model") else "-"
    if not re.fullmatch(f"[a-z0-9][a-z0-9{re.escape(others)}]{{0,29}}", part):
        message = f"{text.shorten(part)!r} cannot be in the name of a FishMIP file"
        reader.error(key, None, message, "Use up to 30 letters, digits and hyphens.")
    return part


def _consumers(reader: Reader, model: Model) -> dict[Consumer, tuple[str, int]]:
    """Return the species that the files count, each with the key of its group."""
    names, has_types = model.description, reader.release.has_species_types
    found: dict[Consumer, tuple[str, int]] = {}

    def add(name: str, kind: str, key: str, index: int, linf: float | None) -> None:
        found[Consumer(name, kind, reader.get(key, index), linf)] = key, index

    for name, index in zip(names.species, basics.focal_species(reader), strict=True):
        add(name, "species", _GROUP, index, _linf(reader, index))
    if reader.get("output.fishmip.forced.include"):
        background = basics.species_of_type(reader, "background") if has_types else ()
        for name, index in zip(names.background, background, strict=True):
            longest = float(reader.get("species.length.sp#", index).max())
            add(name, "background", _GROUP, index, longest)
        traits, ranks = model.params.resources, range(len(names.resources))
        indices = basics.species_of_type(reader, "resource") if has_types else ranks
        key = _GROUP if has_types else "output.fishmip.group.plk#"
        for rank in ranks:
            if traits.trophic_level[rank] > 1:
                longest = float(traits.max_length[rank])
                add(names.resources[rank], "resource", key, indices[rank], longest)
    return found


def _linf(reader: Reader, index: int) -> float | None:
    curves = (reader.entry(key, index) for key in _CURVE_KEYS)
    is_gompertz = any(entry and "gompertz" in entry.value.lower() for entry in curves)
    key = reader.first_set([_GOMPERTZ_LINF] * is_gompertz + [_LINF], index)
    return None if key is None else reader.get(key, index)


def _warn_of_missing_marks(
    reader: Reader, settings: FishMIP, keys: dict[Consumer, tuple[str, int]]
) -> None:
    written = settings.outputs
    if not (left_out := ", ".join(each.name for each in OUTPUTS if each not in written)):
        return
    if lacking := [each for each in keys if each.group is None]:
        cause, value = "not marked as pelagic or demersal", " to pelagic or demersal"
        wanted = [keys[each] for each in lacking]
    else:
        lacking = [each for each in keys if each.linf is None]
        cause, value = "without an asymptotic length", ""
        wanted = [(_LINF, keys[each][1]) for each in lacking]
    message = f"some of FishMIP's files are left out, because of species that are {cause}"
    named = (
        f"{key.replace('#', str(index))} ({each.name})"
        for each, (key, index) in zip(lacking, wanted, strict=True)
    )
    reader.warn(_ENABLED, None, message, f"For {left_out}, set {listed(named, 5)}{value}.")
