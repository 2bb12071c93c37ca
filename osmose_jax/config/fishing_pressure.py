"""How hard a configuration fishes each species, whichever keys say so."""

import math
from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float, Int

from osmose_jax.config.classic.species import by_species
from osmose_jax.config.common import basics
from osmose_jax.config.common.series import class_keys
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.modern import FisheryParams

RATE, RATE_BY_YEAR = "mortality.fishing.rate.sp#", "mortality.fishing.rate.byYear.file.sp#"
_BY_CLASS = (*class_keys("mortality.fishing.rate"), "mortality.fishing.rate.byAge.sp#")
_BLOCK_YEARS = 500  # a table that never repeats is as long as the run, and is read in blocks


def step_rates(model: Model) -> Iterator[Float[np.ndarray, "year step species"]]:
    """Yield the rate on each species' most exposed class, in blocks of the years that then repeat.

    Fisheries add up, each at full selectivity. A species that is fished by catches has 0.
    """
    year = model.structure.steps_per_year
    periods = [len(table) for table in _looping_tables(model)]
    years = min(math.lcm(year, *periods) // year, -(-model.description.steps // year))
    for first in range(0, years, _BLOCK_YEARS):
        steps = np.arange(first * year, min(first + _BLOCK_YEARS, years) * year).reshape(-1, year)
        yield _rates_at(model, steps)


def summed_rates(model: Model) -> Float[np.ndarray, "year species"]:
    """Return the sum of `step_rates` over each year."""
    return np.concatenate([block.sum(axis=1) for block in step_rates(model)])


def yearly_rates(model: Model) -> Float[np.ndarray, "year species"]:
    """Return F before any multiplier or rule. Where one key gives it, it is that key's value."""
    reader, rates = Reader(model.description.configuration), summed_rates(model)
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


def is_caught(model: Model) -> Bool[np.ndarray, "species fleet"]:
    """Return whether a fishery has any catchability for a species, at any time."""
    return model.params.fishing.catchability.values.any(axis=0)[: model.structure.species]


def is_landed(model: Model) -> Bool[np.ndarray, "species fleet"]:
    is_kept = (model.params.fishing.discard_share.values < 1).any(axis=0)
    return is_caught(model) & is_kept[: model.structure.species]


def fleet_rates(model: Model, years: np.ndarray) -> Float[np.ndarray, "species fleet"]:
    """Return each fishery's part of F, as a mean of these years."""
    fishing, year = model.params.fishing, model.structure.steps_per_year
    steps = (years[:, None] * year + np.arange(year)).ravel()
    rate, frames, effort = (table[steps % len(table)] for table in _looping_tables(model))
    rate = rate.astype(float) * fishing.effort.values.any(axis=-1)[effort]
    parts = (fishing.catchability.values[k] * rate[frames == k].sum(axis=0) for k in set(frames))
    return np.sum(list(parts), axis=0)[: model.structure.species] / len(years)


def rate_key(reader: Reader, model: Model, index: int) -> str | None:
    """Return the key that gives a species' F for whole years, if fishing is set that way."""
    rank = basics.focal_species(reader).index(index)
    by_fisheries = isinstance(getattr(model.params, "fishing", None), FisheryParams)
    if by_fisheries or fished_by_catch(model)[rank]:
        return None
    known = reader.configuration.keys.find
    key = reader.first_set([k for k in (*_BY_CLASS, RATE_BY_YEAR) if known(k.lower())], index)
    return None if key in _BY_CLASS else key or RATE


def _looping_tables(model: Model) -> list[np.ndarray]:
    if isinstance(model.params, ClassicParams):
        return [model.params.fishing_rate]
    if isinstance(fishing := model.params.fishing, FisheryParams):
        return [fishing.rate, fishing.catchability.index, fishing.effort.index]
    return [fishing.amount.values]


def _rates_at(model: Model, steps: Int[np.ndarray, "year step"]) -> np.ndarray:
    params, species = model.params, model.structure.species
    rate, *frames = (table[steps % len(table)] for table in _looping_tables(model))
    if isinstance(params, ClassicParams):
        alive = np.arange(rate.shape[-1]) < params.reproduction.lifespan[:, None]
        return _most_exposed(rate * alive)
    if not isinstance(fishing := params.fishing, FisheryParams):
        return _most_exposed(rate) * ~fished_by_catch(model)
    catchability, effort = frames
    rate = rate.astype(float) * fishing.effort.values.any(axis=-1)[effort]
    total = np.empty((*steps.shape, species))
    for frame in np.unique(catchability):
        in_force = catchability == frame
        total[in_force] = rate[in_force] @ fishing.catchability.values[frame, :species].T
    return total


def _most_exposed(rates: Float[np.ndarray, "year step species class"]) -> np.ndarray:
    chosen = rates.sum(axis=1, keepdims=True).argmax(axis=-1, keepdims=True)
    return np.take_along_axis(rates, chosen, axis=-1)[..., 0].astype(float)
