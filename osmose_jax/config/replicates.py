"""The model of each replicate: the same one, unless each has a parameter set or draws years."""

import dataclasses
import logging
from collections.abc import Iterable

import jax
import numpy as np

from osmose_jax.config import parameter_sets
from osmose_jax.config.common import projection
from osmose_jax.config.loading import with_overrides
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.population.restart import shortage_of_files
from osmose_jax.disk import PathLike, user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.model.stored import stored_frames, with_frames
from osmose_jax.model.tables import Frames

SETS_FILE, VALUES_FILE = "posterior.csv", "calibrated.csv"


def count_sets(model: Model) -> int:
    """Return the number of parameter sets, which is 0 without a table."""
    return len(parameter_sets.read_sets(Reader(model.description.configuration)))


def replicate_warnings(model: Model, replicates: int) -> list[Problem]:
    """Return the warnings that depend on how many replicates are run, which no model knows."""
    return shortage_of_files(Reader(model.description.configuration), replicates)


def replicate_models(model: Model, replicates: Iterable[int]) -> list[Model]:
    """Return the model of each of these replicates. All share one compiled program."""
    numbers = [int(replicate) for replicate in replicates]
    models = [model for _ in numbers]
    if count := count_sets(model):
        sets = {k: _with_set(model, k) for k in sorted({number % count for number in numbers})}
        models = [sets[number % count] for number in numbers]
    if Reader(model.description.configuration).has(projection.DRAW):
        models = [_with_draws(*each) for each in zip(models, numbers, strict=True)]
    return models


def with_posterior(model: Model, folder: PathLike | None) -> Model:
    """Return the model whose replicates each take a parameter set of a calibration.

    Args:
        model: From `load`. A key that was overridden there keeps its value in every replicate.
        folder: Where `calibrate` wrote a posterior. With None the model is returned as it is.
    """
    if folder is None:
        return model
    sets, values = (user_path(folder).absolute() / name for name in (SETS_FILE, VALUES_FILE))
    if not sets.is_file():
        remedy = "Give the folder that `calibrate --posterior N` wrote."
        raise InputError(Problem(f"there is no {SETS_FILE} here", remedy, str(folder)))
    direct = parameter_sets.direct_overrides(model.description.configuration)
    # The calibrated values give the model the arrays of a set, such as a series of deviates.
    fitted = {"osmose.configuration.posterior": values} if values.is_file() else {}
    other = with_overrides(model, fitted | {parameter_sets.KEY: sets})
    keys = parameter_sets.read_sets(Reader(other.description.configuration))[0]
    again = {key: value for key, value in direct.items() if key != parameter_sets.KEY}
    other = with_overrides(other, again)
    varied = parameter_sets.set_in_force(other.description.configuration, 0)
    if fixed := [key for key in keys if key not in varied]:
        if len(fixed) == len(keys):
            message = "every key of these sets is overridden, so all replicates would be alike"
            raise InputError(Problem(message, "Leave those overrides out.", str(sets)))
        message = "these keys are overridden, so they do not vary with the parameter sets: %s"
        logging.getLogger("osmose_jax").warning(message, ", ".join(fixed))
    return other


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


def _with_draws(model: Model, replicate: int) -> Model:
    other = with_overrides(model, {projection.REPLICATE: replicate})
    if _layout(other) != _layout(model):
        message = "the years drawn change the size of an array, which all replicates must share"
        raise InputError(Problem(message, "Name fewer series in it.", key=projection.DRAW))
    return other


def _layout(model: Model) -> tuple:
    """Long forcing may differ in its values like any other, so only its shape counts."""
    shapes = {
        place: Frames(np.broadcast_to(0, frames.values.shape), frames.index)
        for place, frames in stored_frames(model).items()
    }
    leaves, tree = jax.tree.flatten(with_frames(model, shapes).without_description())
    return tree, [np.shape(leaf) for leaf in leaves]
