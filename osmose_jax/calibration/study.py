"""The inputs of a calibration, read and checked before any run."""

import dataclasses
import hashlib
import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from osmose_jax.calibration import derived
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

AVERAGES = ("outputs", "losses")


@dataclass(frozen=True)
class Study:
    model: Model  # as it was given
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
    ) -> "Study":
        require_choice("average", average, AVERAGES)
        if not (isinstance(spread, int | float) and 0 < spread <= 1):
            raise InputError(Problem(f"{spread!r} is not above 0 and at most 1", key="spread"))
        if count_sets(model):
            message = "the replicates of a calibration cannot have parameter sets of their own"
            raise InputError(Problem(message, "Unset it.", key=parameter_sets.KEY))
        if spin_up is not None:
            spin_up.check(model)
            spin_up.require_future(model)
        first = spin_up.checkpoint.step if spin_up else model.description.first_step
        context = Context.of(model, first, window)
        space = Space(derived.resolved(model, read_parameters(parameters)), spread)
        objective = Objective(read_targets(targets, context, space.positions), context, average)
        derived.check_space(objective.model, space)
        _check_catchabilities(space, objective)
        _warn_of_seeding(context)
        return cls(model, space, objective, spin_up)

    def identity(self) -> dict[str, Any]:
        """Return digests of all that the losses depend on."""
        space, targets = self.space, self.objective.targets
        return model_identity(self.model, self.spin_up) | {
            "parameters": digest(
                *(f"{each.name} {each.scale}" for each in space.parameters),
                [space.guess, space.minimum, space.maximum, space.spread, space.phase],
            ),
            "targets or window": digest(
                *(f"{each.variable} {each.species} {each.loss}" for each in targets),
                *(np.append(each.observed, [each.weight, *each.interval]) for each in targets),
                *(each.quantity.spans for each in targets),
                *(getattr(each.quantity, "schedule", ()) for each in targets),
            ),
        }

    def protect_inputs(self, outputs: Iterable[Path]) -> None:
        """Refuse to replace a file that the calibration reads, such as an included result."""
        configuration = self.model.description.configuration
        entries = (*configuration.written, *configuration.overrides.values())
        names: set[str | None] = {entry.file for entry in entries}
        names |= {parameter.place.file for parameter in self.space.parameters}
        names |= {target.place.file for target in self.objective.targets}
        names |= {file.name for file in configuration.files.files.values()}
        inputs = {os.path.realpath(name) for name in names if name}
        for path in outputs:
            if os.path.realpath(path) in inputs:
                message = "it is an input of this calibration, and would be replaced"
                raise InputError(Problem(message, "Choose another folder with --out.", str(path)))


def model_identity(model: Model, spin_up: SpinUp | None) -> dict[str, Any]:
    configuration = model.description.configuration
    fields = spin_up.checkpoint.fields if spin_up else {}
    return {
        "configuration": digest(configuration.text()),
        "data files": digest(*sorted({f.data for f in configuration.files.files.values()})),
        "spin-up": digest(*(fields[name].tobytes() for name in sorted(fields))),
    }


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    if value not in list(choices):
        raise InputError(Problem(f"{value!r} is unknown", f"Use {' or '.join(choices)}.", key=name))


def digest(*parts: Any) -> str:
    whole = hashlib.sha256()
    for part in parts:
        if not isinstance(part, str | bytes):  # to 10 digits: a logarithm's last bit may vary
            part = " ".join(f"{number:.10g}" for number in np.ravel(part))
        whole.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return whole.hexdigest()[:16]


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
