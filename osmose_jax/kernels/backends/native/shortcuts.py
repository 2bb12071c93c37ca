"""Look-ups and sums in C++. XLA would do them, and all that it fuses with them, unvectorised."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax.kernels.backends.native import library

FEW_INDICES = 256  # not worth a call
SHORT = 32  # entries of a table that fits in registers
TYPES = (np.float32, np.int32, np.bool_)
NARROW = 12  # columns of a sum that are passed one by one


class NativeShortcuts:
    def take(self, table: Array, index: Array) -> Array | None:
        if not table.size or index.size < FEW_INDICES or index.dtype != np.int32:
            return None
        if table.dtype not in TYPES:
            return None
        entries = table.astype(np.int32) if table.dtype == bool and table.size <= SHORT else table
        result = [jax.ShapeDtypeStruct((index.size,), entries.dtype)]
        (found,) = library.call("take", result, "expand_dims")(entries, index.ravel())
        return found.reshape(index.shape).astype(table.dtype)

    def keep(self, values: Array) -> Array:
        if values.dtype not in TYPES:
            return values
        result = [jax.ShapeDtypeStruct(values.shape, values.dtype)]
        return library.call("keep", result, "expand_dims", in_place={0: 0})(values)[0]

    def fill_free(
        self, is_free: Array, ends: Array, fields: list[tuple[Array, Array]]
    ) -> tuple[Array, list[Array]] | None:
        if any(old.dtype not in TYPES or new.dtype != old.dtype for old, new in fields):
            return None
        like = [jax.ShapeDtypeStruct(old.shape, old.dtype) for old, _ in fields]
        in_place = {2 + 2 * number: 1 + number for number in range(len(fields))}
        results = [jax.ShapeDtypeStruct((), np.int32), *like]
        call = library.call("fill_free", results, in_place=in_place)
        free, *filled = call(is_free, ends, *jax.tree.leaves(fields))
        return free, filled

    def running_count(self, flags: Array) -> Array:
        result = [jax.ShapeDtypeStruct(flags.shape, np.int32)]
        return library.call("running_count", result, "expand_dims")(flags)[0]

    def sum_by(
        self, values: Array, segment: Array, count: int, factor: Array | None
    ) -> Array | None:
        if values.dtype != np.float32 or segment.dtype != np.int32 or not values.size * count:
            return None
        table = values.reshape(len(values), -1)
        result = [jax.ShapeDtypeStruct((count, table.shape[1]), np.float32)]
        if table.shape[1] > NARROW:
            factor = jnp.zeros(0, np.float32) if factor is None else factor
            (sums,) = library.call("sum_rows", result)(segment, table, factor)
        else:  # most were stacked just before, which XLA then leaves undone
            columns = [x if factor is None else x * factor for x in jnp.unstack(table, axis=1)]
            (sums,) = library.call("sum_columns", result)(segment, *columns)
        return sums.reshape(count, *values.shape[1:])
