"""The model of each replicate: the same one, unless a table gives each a parameter set."""

import dataclasses
from collections.abc import Iterable

import jax
import numpy as np

from osmose_jax.config import parameter_sets
from osmose_jax.config.loading import with_overrides
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model


def count_sets(model: Model) -> int:
    """Return the number of parameter sets, which is 0 without a table."""
    return len(parameter_sets.read_sets(Reader(model.description.configuration)))


def replicate_models(model: Model, replicates: Iterable[int]) -> list[Model]:
    """Return the model of each of these replicates. All share one compiled program."""
    if not (count := count_sets(model)):
        return [model for _ in replicates]
    numbers = [int(replicate) % count for replicate in replicates]
    models = {number: _with_set(model, number) for number in sorted(set(numbers))}
    return [models[number] for number in numbers]


def _with_set(model: Model, number: int) -> Model:
    configuration = model.description.configuration
    file = Reader(configuration).file(parameter_sets.KEY).name
    try:
        other = with_overrides(model, parameter_sets.set_in_force(configuration, number))
    except InputError as error:
        problem = error.problems[0]
        message = f"in set {number}, {problem.message}"
        raise InputError(dataclasses.replace(problem, message=message, file=file)) from None
    if _layout(other) != _layout(model):
        message = f"set {number} changes the size of an array, which all replicates must share"
        raise InputError(Problem(message, "Give the configuration one of the sets.", file))
    return other


def _layout(model: Model) -> tuple:
    leaves, tree = jax.tree.flatten(model)
    return tree, [np.shape(leaf) for leaf in leaves]
