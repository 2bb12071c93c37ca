"""Finding and filling slots in their order."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from osmose_jax.kernels import shortcuts
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.sums import running_count

FEW_KINDS = 32  # up to here, comparing with each beats a search


def fill_free(
    is_free: Bool[Array, " school"], ends: Int[Array, " kind"], fields: list[tuple[Array, Array]]
) -> tuple[Int[Array, ""], list[Array]]:
    """Give the lowest free slots to one kind after another, until kind k has reached `ends[k]`.

    Args:
        fields: The values of each field by slot, and by kind.

    Returns:
        The number of slots that were free, and the fields by slot.
    """
    faster = shortcuts.in_use.get()
    if faster is not None and (found := faster.fill_free(is_free, ends, fields)) is not None:
        return found
    free_so_far = running_count(is_free)
    filled = is_free & (free_so_far <= ends[-1])
    if len(ends) <= FEW_KINDS:
        kind = (free_so_far > ends[:-1, None]).sum(axis=0, dtype=jnp.int32)
    else:
        kind = count_below(ends[:-1], free_so_far)
    return free_so_far[-1], [jnp.where(filled, take(new, kind), old) for old, new in fields]


def count_below(
    ascending: Int[Array, "... n"], values: Int[Array, "..."], *row: Int[Array, "..."]
) -> Int[Array, "..."]:
    """Return how many entries are less than each value, in its `row` if the table has rows."""
    size, count = ascending.shape[-1], jnp.zeros_like(values)
    for power in reversed(range(size.bit_length())):  # written out, as a GPU would wait in a loop
        further = jnp.minimum(count + (1 << power), size)
        count = jnp.where(take(ascending, *row, further - 1) < values, further, count)
    return count
