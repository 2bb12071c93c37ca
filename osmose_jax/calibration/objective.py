"""Scores the results of candidates against the targets."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax import config
from osmose_jax.calibration import class_targets, losses, residuals
from osmose_jax.calibration.comparisons import Comparison, is_comparable
from osmose_jax.calibration.parameters import Values
from osmose_jax.calibration.quantities import Recorded, Sample
from osmose_jax.calibration.targets import Context, Target
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.sweeps.recorded import only_outputs

if TYPE_CHECKING:
    import xarray as xr

COLLAPSE_SHARE = 0.01  # of a species' lowest biomass target
COLLAPSE_PENALTY = 1000.0  # for each species that collapses


class Score(NamedTuple):
    costs: Float[np.ndarray, "*candidate target"]  # weighted losses
    collapsed: Float[np.ndarray, "*candidate species"]  # share of the replicates

    @property
    def loss(self) -> Any:
        """A number, or one for each candidate."""
        return self.costs.sum(axis=-1) + COLLAPSE_PENALTY * self.collapsed.sum(axis=-1)


class Objective:
    """The targets, and the model that records what they need and nothing else."""

    def __init__(self, targets: Sequence[Target], context: Context, average: str) -> None:
        self.targets, self._average, self._year = tuple(targets), average, context.year
        last = context.model.description.steps
        self._last_year = (max(context.first, last - context.year), last)
        spans = [self._last_year, *(span for each in targets for span in each.quantity.spans)]
        needed = [target.quantity.variable for target in targets]
        needed += [getattr(target.quantity, "second_variable", None) for target in targets]
        self._variables = list(dict.fromkeys(["biomass", *filter(None, needed)]))
        record_steps = math.gcd(context.year, *(edge for span in spans for edge in span))
        self.model = config.with_overrides(context.model, self._outputs(context, record_steps))
        self._collapse_levels = _collapse_levels(targets, context.model.structure.species)
        self._check_columns()

    def samples(self, results: "xr.Dataset", values: Values) -> list[Sample]:
        """Split the results of a candidate, or of several along `point`, into replicates."""
        variables = (results.variables[name] for name in self._variables)
        ordered = (each.transpose("replicate", "time", ...).values for each in variables)
        arrays = {
            name: x.astype(float, order="C")
            for name, x in zip(self._variables, ordered, strict=True)
        }
        batch = (results.sizes["point"],) if "point" in results.dims else ()
        ends = np.rint(results["time"].values * self._year).astype(int)
        dims = {grouping: f"{grouping}_class" for grouping in ("age", "size")}
        classes = {
            grouping: results[dim].values for grouping, dim in dims.items() if dim in results
        }
        causes = tuple(results["cause"].values.tolist()) if "cause" in results else ()
        shared = ends, self._year, values, classes, causes, batch
        return [
            Sample({name: x[k] for name, x in arrays.items()}, *shared)
            for k in range(results.sizes["replicate"])
        ]

    def score(self, samples: Sequence[Sample]) -> Score:
        scored = samples if self._average == "losses" else [mean_sample(samples)]
        costs = [np.stack([each.cost(sample) for each in self.targets], -1) for sample in scored]
        final = np.array([s.during("biomass", self._last_year).mean(axis=0) for s in samples])
        is_finite = np.all([np.isfinite(s.outputs["biomass"]) for s in samples], axis=(0, 1, -1))
        collapsed = (final <= self._collapse_levels).mean(axis=0)
        is_sound = is_finite[..., None]
        return Score(np.where(is_sound, np.mean(costs, axis=0), np.inf), collapsed * is_sound)

    def misfits(self, samples: Sequence[Sample]) -> Float[np.ndarray, "*candidate datum"]:
        """Return the residuals of all targets. Without a sample, as after a failure, all are NaN.

        They are simulated minus observed, in standard deviations: half the sum of their squares
        is the loss, less a constant and the cost of any collapse.
        """
        if not samples:
            return np.full(len(self.data.target), np.nan)
        sample = mean_sample(samples)
        return np.concatenate([residuals.of(target, sample) for target in self.targets], axis=-1)

    @functools.cached_property
    def data(self) -> residuals.Data:
        """What each of the misfits is about."""
        return residuals.describe(self.targets, self.model.description.steps)

    def simulated(self, samples: Sequence[Sample]) -> Float[np.ndarray, "*candidate value"]:
        """Return what is set beside each observation, held out or not. NaN without a sample."""
        if not samples:
            return np.full(sum(int(np.prod(each.shape)) for each in self.comparisons), np.nan)
        sample = mean_sample(samples)
        parts = [
            each.simulated(sample).reshape(*sample.candidates, -1) for each in self.comparisons
        ]
        return np.concatenate([np.zeros((*sample.candidates, 0)), *parts], axis=-1)

    @functools.cached_property
    def comparisons(self) -> list[Comparison]:
        """The targets that have observations, in the order of `simulated`."""
        return [Comparison(target) for target in self.targets if is_comparable(target)]

    def infinite(self, score: Score) -> list[Problem]:
        """Name the rows whose loss is infinite for one candidate."""
        message = "the run has no finite value to compare, so the loss is infinite"
        remedy = "Start from values under which the species persists, or leave the row out."
        return [
            dataclasses.replace(target.place, message=message, remedy=remedy, key=target.name)
            for target, cost in zip(self.targets, score.costs, strict=True)
            if not np.isfinite(cost)
        ]

    def _outputs(self, context: Context, record_steps: int) -> dict[str, Any]:
        overrides = only_outputs(context.model, self._variables, record_steps)
        if ages := max(getattr(target.quantity, "ages", 0) for target in self.targets):
            overrides["output.distrib.byAge.edges"] = range(ages + 1)
        bounds = class_targets.class_bounds(target.quantity for target in self.targets)
        overrides |= {f"output.distrib.by{by.title()}.edges": each for by, each in bounds.items()}
        return overrides

    def _check_columns(self) -> None:
        for target in self.targets:
            loss = losses.LOSSES[target.loss]
            if not isinstance(target.quantity, Recorded) or loss in losses.WITHOUT_DATA:
                continue
            wanted, meaning = 1, "one for the values"
            if loss in losses.OF_INTERVALS:
                wanted, meaning = 2, "one for the min and one for the max"
            elif "_by_size" in target.quantity.variable:
                edges, bounds = (
                    self.model.recording.classes["size"].edges,
                    target.quantity.lower_bounds,
                )
                is_edge = [np.isclose(edges, bound, rtol=0, atol=1e-3).any() for bound in bounds]
                if bounds and all(is_edge) and (np.diff(bounds) > 0).all():
                    continue
                wanted = len(edges)
                meaning = f"{wanted}, for the classes of output.distrib.bySize"
            if (given := target.observed.shape[1]) != wanted:
                message = f"the data have {given} columns, and there must be {meaning}"
                remedy = "Check varid and col_skip."
                raise InputError(dataclasses.replace(target.place, message=message, remedy=remedy))


def mean_sample(samples: Sequence[Sample]) -> Sample:
    names = samples[0].outputs
    outputs = {name: np.mean([each.outputs[name] for each in samples], axis=0) for name in names}
    return dataclasses.replace(samples[0], outputs=outputs)


def ranks(losses: np.ndarray, collapsed: np.ndarray) -> np.ndarray:
    """Rank candidates from 1. Whatever its loss, one with a collapse is behind all without."""
    from scipy.stats import rankdata

    tier = np.where(np.isfinite(losses), collapsed > 0, 2)
    return rankdata(tier * len(losses) + rankdata(losses))


def _collapse_levels(targets: Sequence[Target], species: int) -> np.ndarray:
    """Return the biomass (t) that counts as a collapse; 0 for a species with no such target."""
    lowest = np.full(species, np.inf)
    for target in targets:
        quantity = target.quantity
        if target.loss in losses.RELATIVE or not isinstance(quantity, Recorded):
            continue
        if quantity.variable == "biomass" and target.is_fitted:
            values = np.append(target.observed, target.interval)
            values = values[values > 0]
            lowest[quantity.species] = values.min(initial=lowest[quantity.species])
    return np.where(np.isfinite(lowest), COLLAPSE_SHARE * lowest, 0.0)
