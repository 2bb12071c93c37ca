"""Range checks on the arguments of the public functions."""

import math
from typing import Any

import numpy as np

from osmose_jax.ecotroph.precision import is_traced
from osmose_jax.errors import InputError


def check_range(
    name: str, values: Any, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> None:
    """Refuse values that are not finite or not in [low, high]; `strict` excludes the bounds."""
    if is_traced(values):
        return
    values = np.asarray(values, float)
    inside = (values > low) & (values < high) if strict else (values >= low) & (values <= high)
    wrong = values[~(inside & np.isfinite(values))]
    if wrong.size:
        words = ("above", "below") if strict else ("at least", "at most")
        bounds = zip(words, (low, high), strict=True)
        limits = " and ".join(f"{word} {bound:g}" for word, bound in bounds if math.isfinite(bound))
        raise InputError(f"{name} must be {limits or 'a finite number'}, not {wrong[0]:g}.")


def check_per_class(
    name: str,
    values: Any,
    classes: int,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    strict: bool = False,
) -> None:
    """As `check_range`, for a parameter that is one number or has one for each class."""
    if np.shape(values) not in ((), (classes,)):
        allowed = f"one number, or one for each of the {classes} classes"
        raise InputError(f"{name} must be {allowed}, not of shape {np.shape(values)}.")
    check_range(name, values, low, high, strict=strict)


def check_predation(top_down: Any, shape: Any, classes: int) -> None:
    check_per_class("The top-down control", top_down, classes, 0, 1)
    check_per_class("The shape of the top-down control", shape, classes, 0, 1)
