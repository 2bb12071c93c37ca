"""Keeps the last years of the observations out of a fit, so that its forecast can be scored."""

import dataclasses
import logging
import math
from collections.abc import Sequence

import numpy as np

from osmose_jax.calibration import losses
from osmose_jax.calibration.comparisons import Comparison, is_comparable
from osmose_jax.calibration.targets import Context, Target
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.settings import require_whole

KEY = "hold-out"


def without_last_years(targets: Sequence[Target], years: int, context: Context) -> list[Target]:
    """Return the targets with gaps in the last years that have any observation.

    The window of the targets without a year is moved back, so that it ends before those years.
    """
    spans = [
        target.quantity.spans[time]
        for target in targets
        if target.is_dated
        for time in Comparison(target).times
    ]
    if not spans:
        remedy = "Give the targets a column year."
        raise InputError(Problem("no observation has a year", remedy, key=KEY))
    first, last = min(spans)[0] // context.year, math.ceil(max(spans)[1] / context.year)
    require_whole(KEY, years, 1, 10**6)
    if years >= last - first:
        message = f"the observations cover {last - first} years, so none would be left to fit"
        raise InputError(Problem(message, "Hold out fewer.", key=KEY))
    split = [_before(target, (last - years) * context.year, context) for target in targets]
    if lost := [target.name for target in split if _lacks_catchability(target)]:
        message = "these indices begin in the held-out years, so they are not fitted or scored: %s"
        logging.getLogger("osmose_jax").warning(message, ", ".join(lost))
    return [target for target in split if not _lacks_catchability(target)]


def _lacks_catchability(target: Target) -> bool:
    return losses.LOSSES[target.loss] in losses.OF_INDICES and not (target.observed > 0).any()


def _before(target: Target, end: int, context: Context) -> Target:
    if not is_comparable(target):
        return target
    if not target.is_dated:
        shift = max(context.window[1] - end, 0)
        window = max(context.window[0] - shift, context.first), context.window[1] - shift
        quantity = dataclasses.replace(target.quantity, spans=(window,))  # type: ignore[type-var]
        return dataclasses.replace(target, quantity=quantity)
    is_late = np.array([[span[1] > end] for span in target.quantity.spans])
    if not is_late.any():
        return target
    kept, held = (np.where(each, np.nan, target.observed) for each in (is_late, ~is_late))
    return dataclasses.replace(target, observed=kept, held_out=held)
