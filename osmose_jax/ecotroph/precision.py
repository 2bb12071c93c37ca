"""Compute in float64 inside a program that otherwise runs in float32.

`jax.enable_x64` alone is not enough. JAX batches and transposes a traced function later, when
the context has closed, and then truncates parts of it. So the function is hidden behind one
primitive whose every rule opens the context again.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from osmose_jax.kernels.backends.devices import default_device
from osmose_jax.runtime.engine import cache

Function = TypeVar("Function", bound=Callable[..., Any])
Flat = Callable[..., list[Any]]  # arrays in, a list of arrays out


def is_traced(*trees: Any) -> bool:
    """Whether any value is hidden by `jit`, `vmap` or `grad`, and so cannot be checked."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def as_array(values: Any) -> Any:
    """Make one array of a number or of nested lists, without rounding plain numbers."""
    return jnp.asarray(values) if is_traced(values) else np.asarray(values, np.float64)


def in_float64(function: Function) -> Function:
    """Compile a function of pytrees of real numbers, and run it in float64.

    Plain arguments give NumPy float64 arrays, which keep their precision in the caller's hands.
    Traced arguments give JAX arrays, rounded to the caller's precision at the very end.
    """

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        traced = is_traced(arguments)
        dtype = jnp.result_type(float) if traced else np.dtype(np.float64)
        leaves, structure = jax.tree.flatten(arguments)
        leaves = [x.astype(dtype) if is_traced(x) else np.asarray(x, np.float64) for x in leaves]
        with jax.enable_x64(True):
            flat, result = _flattened(function, structure, _types(leaves), dtype)
        if traced:
            return result.unflatten(_bind(flat, *leaves))
        return result.unflatten([np.asarray(x) for x in _execute(*leaves, function=flat)])

    return cast(Function, call)


def _types(arrays: Sequence[Any]) -> tuple[jax.ShapeDtypeStruct, ...]:
    return tuple(jax.ShapeDtypeStruct(x.shape, x.dtype) for x in arrays)


@functools.lru_cache(maxsize=256)
def _flattened(function: Callable, structure: Any, types: tuple, dtype: Any) -> tuple[Flat, Any]:
    """Return `function` on flat lists of arrays, and the structure of its result."""

    @jax.jit
    def widened(*leaves: Any) -> Any:
        result = function(*structure.unflatten([x.astype(jnp.float64) for x in leaves]))
        return jax.tree.map(lambda x: x.astype(dtype), result)

    result = jax.tree.structure(widened.eval_shape(*types))
    return lambda *leaves: jax.tree.leaves(widened(*leaves)), result


@functools.lru_cache(maxsize=256)
def _compiled(function: Flat, types: tuple) -> Flat:
    return cache.compiled(function, types, default_device())


def _bind(function: Flat, *arrays: Any) -> list[Any]:
    with jax.enable_x64(True):
        return _call.bind(*arrays, function=function)


@jax.enable_x64(True)
def _execute(*arrays: Any, function: Flat) -> list[Any]:
    return _compiled(function, _types(arrays))(*arrays)


@jax.enable_x64(True)
def _result_types(*arrays: Any, function: Flat) -> list[Any]:
    results = jax.eval_shape(function, *_types(arrays))
    return [jax.core.ShapedArray(x.shape, x.dtype) for x in results]


@jax.enable_x64(True)
def _lower(context: Any, *arrays: Any, function: Flat) -> Any:
    return mlir.lower_fun(function, multiple_results=True)(context, *arrays)


# The derived functions are cached so that a second eager `grad` or `vmap` compiles nothing.
@functools.lru_cache(maxsize=256)
def _batched(function: Flat, axes: tuple[int | None, ...]) -> Flat:
    return jax.vmap(function, in_axes=axes)


def _varying(function: Flat, chosen: tuple[bool, ...], fixed: Sequence[Any]) -> Flat:
    """Return `function` of its `chosen` arguments, with the others set to `fixed`."""

    def partial(*free: Any) -> list[Any]:
        sources = iter(fixed), iter(free)
        return function(*(next(sources[is_free]) for is_free in chosen))

    return partial


@functools.lru_cache(maxsize=256)
def _pushforward(function: Flat, moving: tuple[bool, ...]) -> Flat:
    """Map (all arguments, tangents of the `moving` ones) to the tangents of the results."""

    def tangents(*arrays: Any) -> list[Any]:
        fixed = [x for x, moves in zip(arrays, moving, strict=False) if not moves]
        free = tuple(x for x, moves in zip(arrays, moving, strict=False) if moves)
        return jax.jvp(_varying(function, moving, fixed), free, arrays[len(moving) :])[1]

    return tangents


@functools.lru_cache(maxsize=256)
def _pullback(function: Flat, linear: tuple[bool, ...], types: tuple) -> Flat:
    """Map (other arguments, cotangents of the results) to those of the `linear` arguments."""
    known = linear.count(False)

    def cotangents(*arrays: Any) -> list[Any]:
        origin = [jnp.zeros(x.shape, x.dtype) for x in types]
        _, transpose = jax.vjp(_varying(function, linear, arrays[:known]), *origin)
        return list(transpose(list(arrays[known:])))

    return cotangents


def _batch(arrays: Sequence[Any], axes: Sequence[int | None], *, function: Flat) -> tuple:
    results = _bind(_batched(function, tuple(axes)), *arrays)
    return results, [0] * len(results)


def _differentiate(arrays: Sequence[Any], tangents: Sequence[Any], *, function: Flat) -> tuple:
    moving = tuple(not isinstance(tangent, ad.Zero) for tangent in tangents)
    given = [tangent for tangent in tangents if not isinstance(tangent, ad.Zero)]
    return _bind(function, *arrays), _bind(_pushforward(function, moving), *arrays, *given)


def _transpose(cotangents: Sequence[Any], *arrays: Any, function: Flat) -> list[Any]:
    linear = tuple(ad.is_undefined_primal(x) for x in arrays)
    known = [x for x in arrays if not ad.is_undefined_primal(x)]
    types = _types([x.aval for x in arrays if ad.is_undefined_primal(x)])
    given = map(ad.instantiate_zeros, cotangents)
    results = iter(_bind(_pullback(function, linear, types), *known, *given))
    return [next(results) if is_linear else None for is_linear in linear]


_call = Primitive("in_float64")
_call.multiple_results = True
_call.def_impl(_execute)
_call.def_abstract_eval(_result_types)
mlir.register_lowering(_call, _lower)
batching.primitive_batchers[_call] = _batch
ad.primitive_jvps[_call] = _differentiate
ad.primitive_transposes[_call] = _transpose
