"""What a page asks for: from the positions of its controls to a checked scenario."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from osmose_jax.advice import Branch, LiveStudy
from osmose_jax.errors import InputError, Problem
from osmose_jax.explorer import closures
from osmose_jax.explorer.keys import SCALE, Catalogue
from osmose_jax.explorer.levers import levers_of, settings

CLOSURE, GENERAL = "closure", "general"  # places for messages, beside levers and keys
MOST_CONTROLS = 2000


@dataclass(frozen=True)
class Draft:
    """The controls that have been moved. Nothing in it has been checked but its form."""

    levers: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    closure: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, message: Any) -> "Draft":
        parts = [message.get(name) for name in ("levers", "keys", "closure")]
        fits = (
            each if isinstance(each, dict) and len(each) < MOST_CONTROLS else {} for each in parts
        )
        return cls(*fits)


@dataclass
class Reading:
    """A draft as a scenario. Whatever was refused is left out, and has a message."""

    draft: Draft
    overrides: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)  # by control
    warnings: dict[str, str] = field(default_factory=dict)
    controls: dict[str, str] = field(default_factory=dict)  # by key, in lower case

    @property
    def identity(self) -> str:
        return json.dumps(self.overrides, sort_keys=True)

    def add(self, control: str, overrides: Mapping[str, Any]) -> None:
        given = {key.lower().removesuffix(SCALE) for key in self.overrides}
        if any(key.lower().removesuffix(SCALE) in given for key in overrides):
            self.errors[control] = "Another control already sets this key."
        else:
            self.overrides |= overrides
            self.controls |= dict.fromkeys(map(str.lower, overrides), control)

    def refuse(self, control: str, text: str) -> None:
        self.errors.setdefault(control, text)
        kept = (key for key in self.overrides if self.controls[key.lower()] != control)
        self.overrides = {key: self.overrides[key] for key in kept}

    def control_of(self, problem: Problem) -> str:
        key = (problem.key or "").lower()
        return self.controls.get(key) or self.controls.get(f"{key}[scale]", GENERAL)


class Controls:
    """The controls of one study."""

    def __init__(self, study: LiveStudy) -> None:
        self._study = study
        self.levers, self.catalogue = levers_of(study.model), Catalogue(study.model)

    def read(self, draft: Draft) -> tuple[Reading, Branch]:
        """Return the scenario of all the changes that the model accepts. It is not started."""
        reading = self._translated(draft)
        while reading.overrides:
            try:
                branch = self._study.branch(reading.overrides)
            except InputError as error:
                self._leave_out(reading, error)
                continue
            for warning in branch.warnings:
                control = reading.control_of(warning)
                reading.warnings.setdefault(control, _worded(warning, control))
            return reading, branch
        return reading, self._study.baseline

    def _translated(self, draft: Draft) -> Reading:
        reading, moved = Reading(draft), {}
        for name, position in draft.levers.items():
            if name in self.levers and type(position) in (int, float) and math.isfinite(position):
                moved[name] = float(position)
            else:
                reading.errors[GENERAL] = "The page asked for a slider that this model lacks."
        for name, value in settings(self.levers, moved).items():
            reading.add(name, {str(self.levers[name].key): value})
        for key, text in draft.keys.items():
            try:
                if key not in self.catalogue or not isinstance(text, str):
                    raise InputError("The page cannot set this key. Give it with --set.")
                if text.strip() != self.catalogue[key].value:
                    reading.add(key, {key: self.catalogue[key].parsed(text)})
            except InputError as error:
                reading.errors[key] = str(error)
        try:
            reading.add(CLOSURE, closures.overrides(self._study.model, draft.closure))
        except InputError as error:
            reading.errors[CLOSURE] = str(error)
        return reading

    def _leave_out(self, reading: Reading, error: InputError) -> None:
        """A problem may name a key that was not changed, such as one that a new rule needs."""
        named = {reading.control_of(each): each for each in reversed(error.problems)}
        if named.keys() != {GENERAL}:
            for control in named.keys() - {GENERAL}:
                reading.refuse(control, _worded(named[control], control))
            return
        last = reading.controls[next(reversed(reading.overrides)).lower()]
        controls = dict.fromkeys(reading.controls[key.lower()] for key in reading.overrides)
        culprit = next(
            (each for each in reversed(controls) if self._works_without(reading, each)), last
        )
        reading.refuse(culprit, _worded(named[GENERAL], GENERAL))

    def _works_without(self, reading: Reading, control: str) -> bool:
        others = {
            k: v for k, v in reading.overrides.items() if reading.controls[k.lower()] != control
        }
        try:
            self._study.branch(others)
        except InputError:
            return False
        return True


def _worded(problem: Problem, control: str) -> str:
    """Beside its own control, a message needs no key."""
    text = str(
        Problem(problem.message, problem.remedy, key=problem.key if control == GENERAL else None)
    )
    return f"{text[:1].upper() if control != GENERAL else text[:1]}{text[1:].rstrip('.')}."
