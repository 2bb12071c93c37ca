"""Which keys of fleets a configuration sets, and their values fleet by fleet."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from osmose_jax.config.keys import Key
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.fleets import keys
from osmose_jax.errors import InputError
from osmose_jax.measures.fleets import MEASURES
from osmose_jax.model import Model

Place = tuple[str, int | None]  # a key and its index

ECONOMY = "economy.enabled"


@section
def fleet_numbers(reader: Reader) -> tuple[int, ...]:
    """Return the # of each fleet. Only OSMOSE 4 has any."""
    if not reader.accepts(keys.MULTIPLIER.name):
        return ()
    from osmose_jax.config.modern.fishing import fisheries  # late: other releases need none of it

    return fisheries.fishery_numbers(reader)


def are_wanted(reader: Reader, model: Model) -> bool:
    """Whether any key of closures or fleets is set, or any output of fleets is recorded."""
    if model.structure.schedule != "modern":
        return False
    of_java = javas(reader, keys.STOCK_COSTS + keys.DEMAND + keys.DRAFTS)
    return bool(given(reader, keys.CLOSURES + keys.OF_FLEETS) or of_java or are_recorded(model))


def are_recorded(model: Model) -> bool:
    return any(each.measure_name in MEASURES for each in model.structure.outputs.variables)


@section
def given(reader: Reader, rows: tuple[Key, ...]) -> tuple[Place, ...]:
    """Return those of the keys that have a value, and refuse those of fleets that do not exist."""
    places: list[Place] = []
    for name in (row.name for row in rows if reader.configuration.keys.find(row.name)):
        if not name.endswith("#"):
            places += [(name, None)] * reader.has(name)
            continue
        indices = reader.indices(name)
        if name.endswith(".fsh#"):
            numbers = fleet_numbers(reader)
            for index in sorted(set(indices) - set(numbers)):
                reader.error(name, index, f"the model has no fishery fsh{index}", _fleets(reader))
            indices = [number for number in numbers if reader.has(name, number)]
        places += [(name, index) for index in indices]
    return tuple(places)


def javas(reader: Reader, rows: tuple[Key, ...]) -> tuple[Place, ...]:
    """Java reads the keys of its economic module only while that is on."""
    return given(reader, rows) if reader.accepts(ECONOMY) and reader.get(ECONOMY) else ()


def money_keys(reader: Reader) -> tuple[Place, ...]:
    return (*given(reader, keys.MONEY), *javas(reader, keys.STOCK_COSTS + keys.DEMAND))


def place_of(reader: Reader, name: str, number: int) -> Place:
    """Return the fleet's own key, or that of all fleets if it alone is set."""
    own = f"{name}.fsh#"
    return (name, None) if reader.has(name) and not reader.has(own, number) else (own, number)


def by_fleet(reader: Reader, name: str) -> list[Any]:
    return [reader.get(*place_of(reader, name, number)) for number in fleet_numbers(reader)]


def require_fleets(reader: Reader, places: Iterable[Place]) -> None:
    if not fleet_numbers(reader) and (place := next(iter(places), None)):
        raise InputError(reader.problem(*place, "this key needs fleets", _fleets(reader)))


def ranks_named(reader: Reader, key: str, index: int, find: Callable[[str], int]) -> list[int]:
    """Return the rank of each name in a key's list."""
    entry = reader.entry(key, index)
    names = re.split(r"[;,\t]", entry.uncommented.value) if entry else []
    try:
        return [find(name.strip(' "')) for name in names if name.strip(' "')]
    except InputError as error:
        first = error.problems[0]
        raise InputError(reader.problem(key, index, first.message, first.remedy)) from None


def _fleets(reader: Reader) -> str:
    if not (numbers := fleet_numbers(reader)):
        return "Fleets are the fisheries of OSMOSE 4 (fisheries.enabled), and this model has none."
    named = (f"fsh{number} ({reader.get('fisheries.name.fsh#', number)})" for number in numbers)
    return f"Its fisheries are {', '.join(named)}."
