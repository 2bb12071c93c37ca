"""The three types of species, and how names are matched."""

import unicodedata

from osmose_jax.config.common.basics import focal_species, is_enabled, names, species_of_type
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.lookup.values import not_a_choice

NAME = "species.name.sp#"

_TYPE = "species.type.sp#"
_COUNTS = {
    "focal": "simulation.nspecies",
    "background": "simulation.nbackground",
    "resource": "simulation.nresource",
}


def plain(name: str) -> str:
    """Return a name as it is compared: Java drops `_` and `-`, and accents have two encodings."""
    return unicodedata.normalize("NFC", name).replace("_", "").replace("-", "").strip()


@section
def distinct_names(reader: Reader, key: str, indices: tuple[int, ...]) -> tuple[str, ...]:
    """Return names as they are written, after checking that they still differ as Java has them."""
    found = names(reader, key, indices)
    firsts: dict[str, str] = {}
    for index, name in zip(indices, found, strict=True):
        if (first := firsts.setdefault(plain(name).casefold(), name)) != name:
            message = f"{name!r} and {first!r} are one name, as _ and - do not count"
            reader.error(key, index, message, "Choose another.")
    return found


def switched_off(reader: Reader) -> list[int]:
    return [index for index in reader.indices(_TYPE) if not is_enabled(reader, index)]


def consumers(reader: Reader) -> tuple[int, ...]:
    """Return the # of the focal species, then of the background species."""
    return focal_species(reader) + species_of_type(reader, "background")


@section
def names_by_type(reader: Reader) -> dict[str, tuple[str, ...]]:
    """Return the names of the species of each type, after checking the counts."""
    members = {kind: species_of_type(reader, kind) for kind in _COUNTS}
    untyped = (index for index in reader.indices(_TYPE) if reader.get(_TYPE, index) is None)
    typeless = next((reader.entry(_TYPE, index) for index in untyped), None)
    for kind, key in _COUNTS.items():
        left_out = sum(reader.get(_TYPE, index) == kind for index in switched_off(reader))
        if (count := reader.get(key)) > len(members[kind]) + left_out and typeless:
            message = not_a_choice(typeless.scalar, tuple(_COUNTS))
            reader.report(typeless.problem(message, f"Correct it, or lower {key}."))
        elif count not in (len(members[kind]), len(members[kind]) + left_out):
            message = f"it is {count}, but {len(members[kind])} species have the type {kind}"
            reader.error(key, None, message, "Correct it, or species.type.sp#.")
    if not members["focal"] and (off := switched_off(reader)):
        message = "no focal species is left"
        reader.error("species.is.enabled.sp#", off[0], message, "Set it to true for one.")
    reader.require()
    distinct_names(reader, NAME, sum(members.values(), ()))
    return {kind: names(reader, NAME, indices) for kind, indices in members.items()}
