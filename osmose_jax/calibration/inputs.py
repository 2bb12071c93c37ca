"""The inputs of a calibration, read and checked before any run."""

import dataclasses
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax.calibration import derived
from osmose_jax.calibration.hold_out import without_last_years
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.parameter_files import read_parameters
from osmose_jax.calibration.parameters import Space
from osmose_jax.calibration.tables import Source
from osmose_jax.calibration.target_files import read_targets
from osmose_jax.calibration.targets import Context
from osmose_jax.config import parameter_sets
from osmose_jax.config.replicates import count_sets
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.storage.branching import SpinUp
from osmose_jax.runtime.sweeps.data_files import with_own_files
from osmose_jax.runtime.sweeps.identity import (
    Identity,
    digest,
    model_identity,
    model_in_format_1,
)

AVERAGES = ("outputs", "losses")


@dataclass(frozen=True)
class CalibrationInputs:
    given: Model
    model: Model  # the same, with its own store of files
    space: Space
    objective: Objective
    spin_up: SpinUp | None

    @classmethod
    def read(
        cls,
        model: Model,
        parameters: Source,
        targets: Source,
        spin_up: SpinUp | None,
        window: float | None,
        spread: float,
        average: str,
        hold_out: int | None = None,
    ) -> "CalibrationInputs":
        require_choice("average", average, AVERAGES)
        if not (isinstance(spread, int | float) and 0 < spread <= 1):
            raise InputError(Problem(f"{spread!r} is not above 0 and at most 1", key="spread"))
        if count_sets(model):
            message = "the replicates of a calibration cannot have parameter sets of their own"
            raise InputError(Problem(message, "Unset it.", key=parameter_sets.KEY))
        if spin_up is not None:
            spin_up.check(model)
            spin_up.require_future(model)
        given, model = model, with_own_files(model)
        first = spin_up.checkpoint.step if spin_up else model.description.first_step
        context = Context.of(model, first, window)
        space = Space(derived.resolved(model, read_parameters(parameters), first), spread)
        observed = read_targets(targets, context, space.positions)
        if hold_out is not None:
            observed = without_last_years(observed, hold_out, context)
        objective = Objective(observed, context, average)
        derived.check_space(objective.model, space)
        _check_catchabilities(space, objective)
        _warn_of_seeding(context)
        return cls(given, model, space, objective, spin_up)

    def identity(self, settings: Mapping[str, Any]) -> Identity:
        """Return all that the losses depend on, and the `settings` of the search."""
        space, targets = self.space, self.objective.targets
        entries = model_identity(self.model, self.spin_up) | {
            "parameters": digest(
                *(f"{each.name} {each.scale}" for each in space.parameters),
                [space.guess, space.minimum, space.maximum, space.spread, space.phase],
            ),
            "targets or window": digest(
                *(f"{each.variable} {each.species} {each.loss}" for each in targets),
                *(np.append(each.observed, [each.weight, *each.interval]) for each in targets),
                *(each.quantity.spans for each in targets),
                *(getattr(each.quantity, "schedule", ()) for each in targets),
                # Only targets that use them add these, so that earlier folders still match.
                *(weights for each in targets for weights in each.weighting),
                *(
                    each.name
                    for each in targets
                    if getattr(each.quantity, "region", None) is not None
                ),
                *(f"without {each.name}" for each in targets if not each.is_fitted),
            ),
            **settings,
        }
        if any(priors := [each.prior for each in space.parameters]):
            entries["priors"] = digest(*priors)
        return Identity(entries, lambda: entries | model_in_format_1(self.given, self.model))

    def files(self) -> list[Path]:
        """Return every file that was read, such as an earlier result that the model includes."""
        configuration = self.model.description.configuration
        entries = (*configuration.written, *configuration.overrides.values())
        names: set[str | None] = {entry.file for entry in entries}
        names |= {parameter.place.file for parameter in self.space.parameters}
        names |= {target.place.file for target in self.objective.targets}
        names |= {file.name for file in configuration.files.files.values()}
        return [Path(name) for name in names if name]


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    if value not in list(choices):
        raise InputError(Problem(f"{value!r} is unknown", f"Use {' or '.join(choices)}.", key=name))


def _check_catchabilities(space: Space, objective: Objective) -> None:
    """Warn only: calibrar's demo has a q for each species, with or without biomass data."""
    used = {getattr(target.quantity, "catchability", "") for target in objective.targets}
    if idle := [k for k in space.positions if derived.CATCHABILITY.fullmatch(k) and k not in used]:
        message = "no biomass target is multiplied by it, so its value will mean nothing"
        warning = dataclasses.replace(space.first(idle[0]).problem(message), key=", ".join(idle))
        logging.getLogger("osmose_jax").warning("%s", warning)


def _warn_of_seeding(context: Context) -> None:
    if context.last_seeding > context.window[0] / context.year:
        logging.getLogger("osmose_jax").warning(
            "species are seeded until year %g, so one that cannot persist may still meet its "
            "target. Run for longer, or lower population.seeding.year.max.",
            context.last_seeding,
        )
