"""Measures of fleets: their effort, their money and their quotas."""

import functools

import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.kernels.sums import ratio
from osmose_jax.measures.census import Census
from osmose_jax.measures.measure import Measure
from osmose_jax.state import FleetEvents


def _fleets(step: Census) -> FleetEvents:
    assert step.events.fleets is not None  # to record one of these measures switches them on
    return step.events.fleets


def _choke(step: Census) -> Array:
    species = jnp.arange(step.model.structure.species)[:, None]
    return ((species == _fleets(step).choke) & (step.events.step >= 0)).astype(jnp.float32)


# fmt: off
_of_fleet = functools.partial(
    Measure, over_record="sum", per="sea", axis="fishery", needs="fisheries")
_mapped = functools.partial(Measure, over_record="sum", per="fishery", needs="fisheries")
_of_quota = functools.partial(Measure, over_record="last step", per="species", needs="fisheries")

MEASURES = {
    "effort": _mapped(
        "1", "fishing effort", lambda step: _fleets(step).effort_by_cell,
        total=lambda step: _fleets(step).effort),
    "fleet_yield": _mapped(
        "t", "landings of each fleet, counted as yield", lambda step: _fleets(step).landed_by_cell,
        total=lambda step: _fleets(step).landed.sum(axis=0)),
    "revenue": _of_fleet("currency", "value of the landings", lambda step: _fleets(step).revenue),
    "cost": _of_fleet("currency", "cost of fishing", lambda step: _fleets(step).cost),
    "profit": _of_fleet(
        "currency", "revenue less cost", lambda step: _fleets(step).revenue - _fleets(step).cost),
    "choke": _of_quota(
        "1", "whether this stock's quota has stopped this fleet in the year", _choke,
        axis="fishery"),
    "quota_used": _of_quota(
        "1", "share of the year's quota that has been caught",
        lambda step: ratio(_fleets(step).caught.sum(axis=1), _fleets(step).quota, jnp.nan)),
    "fleet_quota_used": _of_quota(
        "1", "share of what it may draw on that each fleet has caught",
        lambda step: ratio(_fleets(step).caught, _fleets(step).allowance, jnp.nan), axis="fishery"),
    "over_quota": _of_quota(
        "t", "catch above the quota, whether landed or discarded",
        lambda step: _fleets(step).excess, over_record="sum", axis="fishery"),
}
# fmt: on
