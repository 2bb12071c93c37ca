"""Random numbers that both back ends share.

A school's draws depend on the key and on its slot alone, so the size of a buffer changes
nothing. Threefry gives a step its keys; one cheap integer hash spreads a key over the slots.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import threefry2x32_p
from jaxtyping import Array, ArrayLike, Float, UInt32

GOLDEN = np.uint32(0x9E3779B9)  # 2**32 / golden ratio: spaces consecutive counters evenly
KEYS_AT_ONCE = 5  # for more, XLA runs the cipher on a CPU as some sixty kernels instead of one


def replicate_key(seed: ArrayLike, replicate: ArrayLike) -> UInt32[Array, " 2"]:
    root = jnp.stack([jnp.uint32(0), jnp.asarray(seed, jnp.uint32)])
    return subkeys(root, replicate, 1)[0]


def subkeys(key: UInt32[Array, " 2"], counter: ArrayLike, count: int) -> UInt32[Array, "count 2"]:
    """Return `count` independent keys for one value of `counter`, such as a step.

    The cipher is called directly, so that no JAX setting can change a run's numbers.
    """
    number = jnp.asarray(counter).astype(jnp.uint32)
    at_once = KEYS_AT_ONCE if count <= 4 * KEYS_AT_ONCE else count  # many pieces compile slowly

    def keys(first: int) -> Array:
        streams = first + jax.lax.iota("uint32", min(at_once, count - first))
        # Stacked, so that vmap batches all four or none: the CPU lowering fails on a mixture.
        words = jnp.stack(jnp.broadcast_arrays(key[0], key[1], number, streams))
        return jnp.stack(threefry2x32_p.bind(*words), axis=-1)

    return jnp.concatenate([keys(first) for first in range(0, count, at_once)])


def mix(value: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    """A bijective 32-bit hash (MurmurHash3's finaliser). native/common.h has its twin."""
    value = (value ^ (value >> 16)) * np.uint32(0x85EBCA6B)
    value = (value ^ (value >> 13)) * np.uint32(0xC2B2AE35)
    return value ^ (value >> 16)


def bits(key: UInt32[Array, " 2"], slot: int | Array) -> UInt32[Array, " slot"]:
    """Return 32 random bits for each slot, given as a count or by index. No two are equal."""
    index = jax.lax.iota("uint32", slot) if isinstance(slot, int) else slot.astype(jnp.uint32)
    return mix(mix(index * GOLDEN + key[0]) ^ key[1])


def uniform(key: UInt32[Array, " 2"], slot: int | Array) -> Float[Array, " slot"]:
    """Return a number in [0, 1) for each slot."""
    return (bits(key, slot) >> 8).astype(jnp.int32).astype(jnp.float32) * np.float32(2.0**-24)
