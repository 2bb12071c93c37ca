"""The settings that runs and sweeps share, and their checks."""

import dataclasses
import numbers
from dataclasses import dataclass

import jax
import numpy as np

from osmose_jax import config
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.engine.records import record_ends

YEARS_KEY = "simulation.time.nyear"
MOST_REPLICATES = 10**6


@dataclass(frozen=True)
class Ensemble:
    """Which replicates to run."""

    replicates: int
    seed: int
    shared_draws: bool = True  # among the points of a sweep

    def __post_init__(self) -> None:
        require_whole("replicates", self.replicates, 1, MOST_REPLICATES)
        require_whole("seed", self.seed, 0, 2**32 - 1)

    @classmethod
    def of(cls, model: Model, replicates: int | None, seed: int) -> "Ensemble":
        return cls(model.description.replicates if replicates is None else replicates, seed)


def require_whole(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        remedy = f"Give a whole number from {least} to {most:,}."
        raise InputError(Problem(f"{value!r} is out of range", remedy, key=name))


def with_years(model: Model, years: int | None) -> Model:
    """Return the model with another length. Some defaults and series depend on it."""
    if years is None or years * model.structure.steps_per_year == model.description.steps:
        return model
    longer = config.with_overrides(model, {YEARS_KEY: years})
    if _is_as_configured(model):
        return longer
    return dataclasses.replace(model, description=longer.description)


def require_as_configured(model: Model, purpose: str) -> None:
    """Checkpoints and sweeps rebuild a model from its keys, which would undo any other change."""
    if not _is_as_configured(model):
        message = f"{purpose} needs a model whose arrays have not been replaced since loading"
        raise InputError(Problem(message, "Make the change with load(..., overrides)."))


def require_records(model: Model, first: int, after: int = -1) -> None:
    """Refuse a run from step `first` that would complete no record later than `after`."""
    if not (record_ends(model, first, model.description.steps) > after).any():
        years = model.description.steps / model.structure.steps_per_year
        remedy = "Run for longer, or lower output.start.year or output.recordfrequency.ndt."
        message = f"nothing is recorded before the end of {model.dates.moment(years)}"
        raise InputError(Problem(message, remedy))


def records_alike(first: Model, second: Model) -> bool:
    """Whether the sums of two models have the same shapes and mean the same."""

    def labels(model: Model) -> tuple:
        names = model.description
        structure = dataclasses.replace(model.structure, processes=())
        own = [name for each in names.configuration.processes for name in each.outputs]
        return structure, own, names.species, names.background, names.resources, names.fisheries

    def arrays(model: Model) -> tuple:
        return model.recording, model.description.grid.sea

    return labels(first) == labels(second) and _same_arrays(arrays(first), arrays(second))


def _same_arrays(first: object, second: object) -> bool:
    (leaves, tree), (others, other_tree) = jax.tree.flatten(first), jax.tree.flatten(second)
    return tree == other_tree and all(  # type: ignore[operator]
        leaf is other or np.array_equal(leaf, other, equal_nan=True)
        for leaf, other in zip(leaves, others, strict=True)
    )


def _is_as_configured(model: Model) -> bool:
    configured = config.build(model.description.configuration)
    return _same_arrays(model.without_description(), configured.without_description())
