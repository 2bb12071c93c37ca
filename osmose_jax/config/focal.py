"""The focal species of a model, as a user names them in targets, scenarios and options."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from osmose_jax.config.common import basics
from osmose_jax.config.formats import text
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model


@dataclass(frozen=True)
class FocalSpecies:
    model: Model

    @property
    def indices(self) -> tuple[int, ...]:
        """The number in `.sp#` of each focal species."""
        return tuple(basics.focal_species(Reader(self.model.description.configuration)))

    @property
    def last_seeding(self) -> float:
        """The year until which a species without spawners is seeded; 0 if none ever is."""
        reproduction, year = self.model.params.reproduction, self.model.structure.steps_per_year
        end = int(getattr(reproduction, "seeding_end", 0))
        return end / year if end and np.any(reproduction.seeding_biomass) else 0.0

    def find_species(self, name: str) -> int | None:
        """Names match whatever their case, spaces and punctuation."""
        names = self.model.description.species
        for fold in (str, str.casefold, lambda word: re.sub(r"[\W_]", "", word.casefold())):
            alike = [k for k, each in enumerate(names) if fold(each) == fold(name)]
            if len(alike) == 1:
                return alike[0]
        return {f"sp{index}": k for k, index in enumerate(self.indices)}.get(name.lower())

    def species(self, name: str) -> int:
        """Return the rank of a species, or raise an error that gives the nearest name."""
        if (rank := self.find_species(name)) is None:
            remedy = f"The nearest is {nearest(name, self.model.description.species)}."
            raise InputError(Problem(f"the model has no species {text.shorten(name)!r}", remedy))
        return rank


def nearest(word: str, choices: Iterable[str]) -> str:
    by_folded = {choice.casefold(): choice for choice in choices}
    return by_folded[difflib.get_close_matches(word[:100].casefold(), by_folded, 1, 0)[0]]
