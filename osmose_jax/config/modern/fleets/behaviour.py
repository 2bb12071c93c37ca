"""The `fleet.*` keys: how a fleet chooses its grounds, and how its size follows its profit."""

import numpy as np

from osmose_jax.config.common.basics import steps_per_year
from osmose_jax.config.common.series import as_float32
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.fleets import keys
from osmose_jax.config.modern.fleets.closures import DISPLACEMENT
from osmose_jax.config.modern.fleets.given import by_fleet, fleet_numbers, given, javas, place_of
from osmose_jax.config.modern.fleets.money import PRICE
from osmose_jax.model.fleets import ChoiceParams, EntryParams

_CHOICE, _ENTRY = "fleet.choice", "fleet.entry"
_SET_PRICES = f"Set {PRICE} for the species that it lands."


@section
def read_choice(reader: Reader) -> ChoiceParams | None:
    """The displaced effort of a fleet that follows its map goes by profit, if there are prices."""
    places = given(reader, keys.CHOICE)
    is_displaced = given(reader, keys.CLOSURES) and "choice" in by_fleet(reader, DISPLACEMENT)
    if not (places or is_displaced):
        return None
    words, has_prices = np.array(by_fleet(reader, _CHOICE)), _has_prices(reader)
    for number in np.compress((words == "profit") & (not has_prices), fleet_numbers(reader)):
        place = place_of(reader, _CHOICE, number)
        reader.error(
            *place, "the fleet has no profit to go by, as nothing has a price", _SET_PRICES
        )
    if (words == "map").all() and not is_displaced:
        for place in (each for each in places if not each[0].startswith(_CHOICE)):
            reader.warn(*place, "this key has no effect, as no fleet chooses", f"Set {_CHOICE}.")
    return ChoiceParams(
        chooses=words != "map",
        by_profit=(words != "catch") & has_prices,
        seasons=np.minimum(by_fleet(reader, "fleet.seasons"), steps_per_year(reader), dtype="i4"),
        inertia=as_float32(by_fleet(reader, "fleet.inertia")),
        exploration=as_float32(by_fleet(reader, "fleet.exploration")),
    )


@section
def read_entry(reader: Reader) -> EntryParams | None:
    if not (places := given(reader, keys.ENTRY)):
        return None
    speed = as_float32(by_fleet(reader, _ENTRY))
    for number in np.compress((speed > 0) & (not _has_prices(reader)), fleet_numbers(reader)):
        place = place_of(reader, _ENTRY, number)
        reader.error(
            *place, "the fleet has no profit to follow, as nothing has a price", _SET_PRICES
        )
    if not any(name.startswith(_ENTRY) for name, _ in places):
        reader.warn(*places[0], "this key has no effect, as no fleet grows", f"Set {_ENTRY}.")
    return EntryParams(speed, as_float32(by_fleet(reader, "fleet.size.max")))


def _has_prices(reader: Reader) -> bool:
    return bool(reader.indices(PRICE) or javas(reader, keys.DEMAND))
