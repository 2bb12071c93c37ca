"""How much a catch analysis depends on what it assumes."""

import dataclasses
import logging
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from osmose_jax.ecotroph.ctsa import Assumptions, Estimate, ctsa_backward
from osmose_jax.ecotroph.flow import TEMPERATURES
from osmose_jax.ecotroph.spectra import Spectra
from osmose_jax.ecotroph.virtual import VirtualEcosystem, simulate
from osmose_jax.errors import InputError

# The paper's tests on its virtual ecosystem (Figures 4 and 5).
FISHING_MORTALITY = 0.5
TERMINAL_MORTALITIES = (0.2, 0.35, 0.5, 0.75, 1.0)
TRUE_VALUES = {
    "transfer_efficiency": (0.07, 0.15),
    "temperature": (5.0, 25.0),
    "top_down": (0.0, 0.6),
}
_ASSUMED_TOP_DOWN = 0.4  # in the test of the top-down control only


class Trial(NamedTuple):
    """An analysis with one parameter changed."""

    parameter: str
    value: float
    estimate: Estimate
    truth: Spectra | None = None


def _simulated(ecosystem: VirtualEcosystem) -> tuple[Spectra, np.ndarray]:
    """The true state, and its catch with the single kinetics that the analysis supposes."""
    truth = simulate(ecosystem, FISHING_MORTALITY)
    return truth, np.asarray(truth.fishing_mortality * truth.biomass)


def convergence_trials(assumptions: Assumptions, *, exact: bool = False) -> list[Trial]:
    """Analyse simulated catches from right and wrong terminal fishing mortalities (Figure 4)."""
    truth, catch = _simulated(_ecosystem_of(assumptions))
    return [
        Trial("terminal_mortality", f, ctsa_backward(catch, f, assumptions, exact=exact), truth)
        for f in TERMINAL_MORTALITIES
    ]


def error_trials(assumptions: Assumptions, *, exact: bool = False) -> list[Trial]:
    """Analyse the catches of ecosystems that differ from the assumed one (Figure 5).

    The `value` of each trial is the true one.
    """
    trials = []
    for parameter, values in TRUE_VALUES.items():
        assumed = assumptions
        if parameter == "top_down":
            assumed = dataclasses.replace(assumptions, top_down=_ASSUMED_TOP_DOWN)
        for value in values:
            truth, catch = _simulated(_ecosystem_of(_with(assumptions, parameter, value)))
            estimate = ctsa_backward(catch, truth.fishing_mortality[-1], assumed, exact=exact)
            trials.append(Trial(parameter, value, estimate, truth))
    return trials


def assumption_trials(
    analyse: Callable[..., Estimate], assumptions: Assumptions, start: Mapping[str, float]
) -> list[Trial]:
    """Repeat an analysis of real catches, changing one thing at a time by the paper's amounts.

    The main analysis is `analyse(assumptions, **start)`. Its starting value is halved and doubled.
    """
    starts = [(name, value * factor) for name, value in start.items() for factor in (0.5, 2)]
    trials = []
    for parameter, value in [*starts, *_alternatives(assumptions)]:
        try:
            if parameter in start:
                estimate = analyse(assumptions, **{parameter: value})
            else:
                estimate = analyse(_with(assumptions, parameter, value), **start)
            trials.append(Trial(parameter, value, estimate))
        except InputError as error:
            message = "the sensitivity analysis leaves out %s = %g. %s"
            logging.getLogger("osmose_jax").warning(message, parameter, value, error)
    return trials


def _alternatives(assumptions: Assumptions) -> Iterator[tuple[str, float]]:
    for factor in (0.7, 1.5):
        yield "transfer_efficiency", round(float(assumptions.transfer_efficiency) * factor, 12)
    for shift in (-10, 10):
        yield "temperature", float(np.clip(assumptions.temperature + shift, *TEMPERATURES))
    for top_down in TRUE_VALUES["top_down"]:
        yield "top_down", top_down


def _with(assumptions: Assumptions, parameter: str, value: float) -> Assumptions:
    return dataclasses.replace(assumptions, **{parameter: value})


def _ecosystem_of(assumptions: Assumptions) -> VirtualEcosystem:
    return VirtualEcosystem(
        transfer_efficiency=assumptions.transfer_efficiency,
        temperature=assumptions.temperature,
        top_down=assumptions.top_down,
        shape=assumptions.shape,
    )
