"""Quotas that several fleets share: who must stop, and what is caught beyond them."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.sums import ratio
from osmose_jax.model.fleets import SharingParams, Stop
from osmose_jax.pytree import pytree
from osmose_jax.state import NO_SPECIES

Table = Float[Array, "species fleet"]

_USED_UP = 1e-3  # of an allowance; a fleet does not put to sea for less


@pytree
class Allowances:
    """The year's quotas as a step begins, in tonnes."""

    quota: Float[Array, " species"]  # NaN without one
    whole: Table  # what each fleet may draw on
    left: Table
    binds: Bool[Array, "species fleet"]


def allowances(
    quota: Float[Array, " species"],
    in_force: Bool[Array, " species"],
    caught: Table,
    params: SharingParams,
) -> Allowances:
    whole, binds = quota[:, None] * params.share, params.binds & in_force[:, None]
    left = jnp.maximum(whole - _drawn(caught, params), 0.0)
    return Allowances(jnp.where(binds.any(axis=1), quota, jnp.nan), whole, left, binds)


def restraint(
    allowed: Allowances, most: Table, params: SharingParams
) -> tuple[Float[Array, " fleet"], Table, Int[Array, " fleet"]]:
    """Return a factor on each fleet, a further one on each of its species, and its choke stock.

    Args:
        most: What the step's full effort would land if no fish died meanwhile. Any share of that
            effort lands less than the same share of this.
    """
    room = jnp.minimum(ratio(allowed.left, _drawn(most, params), 1.0), 1.0)
    room = jnp.where(allowed.left <= _USED_UP * allowed.whole, 0.0, room)
    first, last = jnp.where(allowed.binds, room, 1.0), jnp.where(allowed.binds, room, -1.0)
    at_first = params.stop == Stop.FIRST_QUOTA
    at_last = (params.stop == Stop.LAST_QUOTA) & allowed.binds.any(axis=0)
    factor = jnp.where(at_first, first.min(axis=0), jnp.where(at_last, last.max(axis=0), 1.0))
    choke = jnp.where(at_first, first.argmin(axis=0), last.argmax(axis=0)).astype(jnp.int32)
    avoiding = jnp.where(params.stop == Stop.AVOIDS, first, 1.0)
    return factor, avoiding, jnp.where(factor < 1, choke, NO_SPECIES)


def share_within(allowed: Allowances, caught: Table, params: SharingParams) -> Table:
    """Return the share of a step's catch that its quota covers."""
    drawn = _drawn(caught, params)
    return jnp.where(allowed.binds & (drawn >= allowed.left), ratio(allowed.left, drawn), 1.0)


def _drawn(tonnes: Table, params: SharingParams) -> Table:
    """Return what is set against each fleet's allowance: of a pool, the tonnes of all fleets."""
    return jnp.where(params.is_pooled[:, None], tonnes.sum(axis=1, keepdims=True), tonnes)
