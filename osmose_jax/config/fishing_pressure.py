"""How hard a configuration fishes each species, whichever keys say so."""

import math

import numpy as np
from jaxtyping import Float

from osmose_jax.config.classic.species import by_species
from osmose_jax.config.common import basics
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.mortality import class_keys
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.modern import FisheryParams

RATE, RATE_BY_YEAR = "mortality.fishing.rate.sp#", "mortality.fishing.rate.byYear.file.sp#"
_BY_CLASS = (*class_keys("mortality.fishing.rate"), "mortality.fishing.rate.byAge.sp#")


def step_rates(model: Model) -> Float[np.ndarray, "year step species"]:
    """Return the rate on each species' most exposed class, over the years that then repeat.

    Fisheries add up, each at full selectivity. A species that is fished by catches has 0.
    """
    params, species = model.params, model.structure.species
    if isinstance(params, ClassicParams):
        alive = np.arange(params.fishing_rate.shape[-1]) < params.reproduction.lifespan[:, None]
        return _most_exposed(_by_year(model, params.fishing_rate * alive))
    fishing = params.fishing
    if isinstance(fishing, FisheryParams):
        periods = len(fishing.rate), len(fishing.catchability.index), len(fishing.effort.index)
        rate, catchability, effort = (
            _by_year(model, table, *periods)
            for table in (fishing.rate, fishing.catchability.index, fishing.effort.index)
        )
        is_fished = fishing.effort.values.any(axis=-1)[effort]
        return np.einsum(
            "ytsf,ytf->yts",
            fishing.catchability.values[:, :species][catchability],
            rate.astype(float) * is_fished,
        )
    return _most_exposed(_by_year(model, fishing.amount.values)) * ~fished_by_catch(model)


def yearly_rates(model: Model) -> Float[np.ndarray, "year species"]:
    """Return F before any multiplier or rule. Where one key gives it, it is that key's value."""
    reader, rates = Reader(model.description.configuration), step_rates(model).sum(axis=1)
    for rank, index in enumerate(basics.focal_species(reader)):
        if rate_key(reader, model, index) == RATE and rates[:, rank].any():
            if isinstance(model.params, ClassicParams):
                rates[:, rank] = by_species(reader, "mortality.fishing.rate")[rank]
            else:
                rates[:, rank] = reader.get(RATE, index)
    return rates


def fished_by_catch(model: Model) -> np.ndarray:
    is_catch = getattr(getattr(model.params, "fishing", None), "is_catch", None)
    return np.zeros(model.structure.species, bool) if is_catch is None else np.asarray(is_catch)


def has_catches(model: Model) -> np.ndarray:
    """Return whether each species is fished by catches, of which some are above 0."""
    if not (by_catch := fished_by_catch(model)).any():
        return by_catch
    return by_catch & np.asarray(model.params.fishing.amount.values).any(axis=(0, 2))


def rate_key(reader: Reader, model: Model, index: int) -> str | None:
    """Return the key that gives a species' F for whole years, if fishing is set that way."""
    rank = basics.focal_species(reader).index(index)
    by_fisheries = isinstance(getattr(model.params, "fishing", None), FisheryParams)
    if by_fisheries or fished_by_catch(model)[rank]:
        return None
    known = reader.configuration.keys.find
    key = reader.first_set([k for k in (*_BY_CLASS, RATE_BY_YEAR) if known(k.lower())], index)
    return None if key in _BY_CLASS else key or RATE


def _by_year(model: Model, table: np.ndarray, *periods: int) -> np.ndarray:
    year = model.structure.steps_per_year
    years = min(math.lcm(year, len(table), *periods) // year, -(-model.description.steps // year))
    return table[np.arange(years * year).reshape(years, year) % len(table)]


def _most_exposed(rates: Float[np.ndarray, "year step species class"]) -> np.ndarray:
    chosen = rates.sum(axis=1, keepdims=True).argmax(axis=-1, keepdims=True)
    return np.take_along_axis(rates, chosen, axis=-1)[..., 0].astype(float)
