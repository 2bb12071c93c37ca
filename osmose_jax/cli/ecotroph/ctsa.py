"""`osmose-jax ecotroph ctsa`: biomass from catches alone."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from osmose_jax import ecotroph
from osmose_jax.cli.ecotroph import shared
from osmose_jax.cli.ecotroph.shared import log, numbers, option, refuse, write
from osmose_jax.errors import InputError, Problem

TERMINAL_MORTALITY = 0.2

_TERMINAL = option("F", "Backward: fishing mortality of the top class [default: 0.2].")
_TOP = option("LEVEL", "Backward: top class [default: at 95% of the catch].")
_PRODUCTION = option("P", "Go forward from this production at level 1.")
_BIOMASS = option("B", "Go forward from this biomass at level 1.")
_CURVE = option("LEVEL,SLOPE,MAX", "Forward: a logistic curve [default: 3,5,1].")

# A function of the assumptions and of a starting value, and that value by its name.
Analysis = tuple[Callable[..., Any], dict[str, float]]


@dataclass(frozen=True)
class Backward:
    terminal_mortality: Annotated[float | None, _TERMINAL] = None
    top_level: Annotated[float | None, _TOP] = None

    def analysis(self, catches: Any, exact: bool) -> Analysis:
        catch = ecotroph.catch_up_to(catches, self.top_level)
        message = "The analysis covers the levels 2 to %.1f, which have %.1f%% of the catch."
        log.info(message, 1.9 + len(catch) / 10, 100 * catch.sum() / catches.catch.sum())

        def analyse(assumptions: Any, terminal_mortality: float) -> Any:
            return ecotroph.ctsa_backward(catch, terminal_mortality, assumptions, exact=exact)

        given = self.terminal_mortality
        return analyse, {"terminal_mortality": TERMINAL_MORTALITY if given is None else given}


@dataclass(frozen=True)
class Forward:
    primary_production: Annotated[float | None, _PRODUCTION] = None
    primary_biomass: Annotated[float | None, _BIOMASS] = None
    selectivity: Annotated[str | None, _CURVE] = None

    @property
    def start(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if isinstance(value, float)}

    def analysis(self, catches: Any) -> Analysis:
        curve = [] if self.selectivity is None else numbers(self.selectivity, "--selectivity")
        if len(curve) not in (0, 3):
            problem = Problem("three numbers are needed", "Write 3,5,1.", key="--selectivity")
            raise InputError(problem)

        def analyse(assumptions: Any, **start: float) -> Any:
            return ecotroph.ctsa_forward(catches, assumptions, ecotroph.Logistic(*curve), **start)

        return analyse, self.start


def command(
    out: shared.Out,
    table: Annotated[Path | None, shared.TABLE] = None,
    *,
    backward: Backward,
    exact: Annotated[bool, option(None, "Backward: no mid-class shortcut.", "--exact")] = False,
    forward: Forward,
    transfer_efficiency: shared.Efficiency = 0.1,
    temperature: shared.Temperature = 15.0,
    top_down: shared.TopDown = 0.2,
    shape: shared.Shape = 0.5,
    reading: shared.Reading,
) -> None:
    """Estimate biomass from catches alone. Writes ctsa.csv.

    Without a TABLE, tests the method on the catches of the virtual ecosystem.
    """
    from osmose_jax.ecotroph import figures, frames, sensitivity

    assumptions = ecotroph.Assumptions(transfer_efficiency, temperature, top_down, shape)
    if table is None:
        refuse("a TABLE", **vars(backward), **vars(forward), **vars(reading))
        write(out, _virtual_ctsa(assumptions, exact))
        return
    groups = reading.groups(table, catches_only=True)
    catches = ecotroph.trophic_spectra(groups, reading.spread(table))
    if forward.start:
        refuse("the backward analysis", **vars(backward), exact=exact or None)
        analyse, start = forward.analysis(catches)
    else:
        refuse("--primary-production or --primary-biomass", **vars(forward))
        analyse, start = backward.analysis(catches, exact)
    estimate = analyse(assumptions, **start)
    trials = sensitivity.assumption_trials(analyse, assumptions, start)
    files = {
        "ctsa.csv": frames.estimate_frame(estimate),
        "ctsa.png": figures.estimate_figure(estimate),
        "ctsa_sensitivity.csv": frames.trials_frame(trials),
        "ctsa_sensitivity.png": figures.sensitivity_figure(trials, estimate),
    }
    write(out, files, table)


def _virtual_ctsa(assumptions: Any, exact: bool) -> dict[str, Any]:
    from osmose_jax.ecotroph import figures, frames, sensitivity

    convergence = sensitivity.convergence_trials(assumptions, exact=exact)
    errors = sensitivity.error_trials(assumptions, exact=exact)
    right = next(trial for trial in convergence if trial.value == sensitivity.FISHING_MORTALITY)
    return {
        "ctsa.csv": frames.estimate_frame(right.estimate),
        "ctsa.png": figures.convergence_figure(convergence),
        "ctsa_sensitivity.csv": frames.trials_frame([*convergence, *errors]),
        "ctsa_sensitivity.png": figures.sensitivity_figure(errors),
    }
