"""The preset `warming-bay`, in both forms, and made-up schools for it."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np

from osmose_jax import load
from osmose_jax.state import NOWHERE, Reserves, Schools

PRESET, SPECIES, STEPS, CELLS = "warming-bay", 3, 24, 44
NO_GENES = {"simulation.genetic.enabled": False}


def each(stem, values):
    return {f"{stem}.sp{i}": x for i, x in enumerate(np.broadcast_to(values, SPECIES).tolist())}


LATER = {"osmose.version": "4.4.1"} | each("predation.ingestion.rate.max", (12, 14, 18))
LITE = (
    each("species.bioenergetics.model", ("lite", "full", "lite"))
    | each("predation.efficiency.critical", 0.57)
    | each("species.temperature.tmin", 4)
    | each("species.temperature.topt", 11)
    | each("species.temperature.tmax", 15)
)


@functools.cache
def _loaded(overrides):
    return load(PRESET, dict(overrides))


def bay(overrides=None):
    return _loaded(tuple((overrides or {}).items()))


def params_of(model):
    return jax.tree.map(jnp.asarray, model.params)


def value(model, stem, species):
    """Return a key's number as it is written, which the scalar versions start from."""
    return float(model.description.configuration.entries[f"{stem}.sp{species}".lower()].value)


def schools(count=256, seed=0):
    """Return fish of all ages and sizes: some mature, some in deficit, a few free slots."""
    draw = np.random.default_rng(seed)
    species = draw.integers(SPECIES, size=count)
    age = np.where(
        draw.random(count) < 0.2, draw.integers(3, size=count), draw.integers(99, size=count)
    )
    grams = 0.001 + (age * draw.uniform(0.02, 0.08, count) * (1 + species / 2)) ** 4
    mature = (age > 30) & (draw.random(count) < 0.5)
    weight = grams * 1e-6
    reserves = Reserves(
        gonad=mature * weight * draw.uniform(0, 0.4, count),
        net=weight * draw.uniform(-0.1, 0.1, count),
        mean_net=draw.uniform(-0.5, 6, count),
        gonad_share=mature * draw.random(count),
        ingested=3 * weight,
        maturity_age=mature * 1.25,
        maturity_length=mature * 9.0,
    )
    made = dataclasses.replace(
        Schools.empty(count),
        species=species,
        age=age,
        cell=np.where(draw.random(count) < 0.1, NOWHERE, draw.integers(CELLS, size=count)),
        abundance=np.where(draw.random(count) < 0.05, 0, 10 ** draw.uniform(0, 2, count) ** 3),
        length=(grams / np.array([0.007, 0.007, 0.01])[species]) ** (1 / 3),
        weight=weight,
        mature=mature,
        reserves=reserves,
    )
    return jax.tree.map(jnp.asarray, made)


def one(tree, slot):
    """Return one school's fields as Python numbers."""
    return jax.tree.map(lambda column: np.asarray(column)[slot].item(), tree)
