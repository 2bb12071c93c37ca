"""Fleets as a user names them in closures, scenarios and options."""

import re

from osmose_jax.config.formats import text
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.fishing.fisheries import fishery_names
from osmose_jax.config.modern.fleets.given import fleet_numbers
from osmose_jax.errors import InputError, Problem


def find_fleet(reader: Reader, name: str) -> int | None:
    """Names match whatever their case, spaces and punctuation, and fsh# stands for a name."""
    if not (numbers := fleet_numbers(reader)):
        return None
    for fold in (str, lambda word: re.sub(r"[\W_]", "", word.casefold())):
        alike = [k for k, each in enumerate(fishery_names(reader)) if fold(each) == fold(name)]
        if len(alike) == 1:
            return alike[0]
    return {f"fsh{number}": k for k, number in enumerate(numbers)}.get(name.lower())


def fleet_rank(reader: Reader, name: str) -> int:
    if (rank := find_fleet(reader, name)) is not None:
        return rank
    remedy = "Fleets are the fisheries of OSMOSE 4, and this model has none."
    if fleet_numbers(reader):
        remedy = f"Its fleets are {', '.join(fishery_names(reader))}."
    raise InputError(Problem(f"the model has no fleet {text.shorten(name)!r}", remedy))
