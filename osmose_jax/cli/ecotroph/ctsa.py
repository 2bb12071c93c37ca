"""`osmose-jax ecotroph ctsa`: biomass from catches alone."""

from pathlib import Path
from typing import Annotated, Any

from osmose_jax import ecotroph
from osmose_jax.cli.ecotroph import shared
from osmose_jax.cli.ecotroph.shared import log, numbers, option, refuse, write
from osmose_jax.errors import InputError, Problem

TERMINAL_MORTALITY = 0.2


def command(
    out: shared.Out,
    table: Annotated[Path | None, shared.TABLE] = None,
    terminal_mortality: Annotated[
        float | None, option("F", "Backward: fishing mortality of the top class [default: 0.2].")
    ] = None,
    top_level: Annotated[
        float | None, option("LEVEL", "Backward: top class [default: at 95% of the catch].")
    ] = None,
    exact: Annotated[bool, option(None, "Backward: no mid-class shortcut.", "--exact")] = False,
    primary_production: Annotated[
        float | None, option("P", "Go forward from this production at level 1.")
    ] = None,
    primary_biomass: Annotated[
        float | None, option("B", "Go forward from this biomass at level 1.")
    ] = None,
    selectivity: Annotated[
        str | None, option("LEVEL,SLOPE,MAX", "Forward: a logistic curve [default: 3,5,1].")
    ] = None,
    transfer_efficiency: shared.Efficiency = 0.1,
    temperature: shared.Temperature = 15.0,
    top_down: shared.TopDown = 0.2,
    shape: shared.Shape = 0.5,
    *,
    reading: shared.Reading,
) -> None:
    """Estimate biomass from catches alone. Writes ctsa.csv.

    Without a TABLE, tests the method on the catches of the virtual ecosystem.
    """
    from osmose_jax.ecotroph import figures, frames, sensitivity

    assumptions = ecotroph.Assumptions(transfer_efficiency, temperature, top_down, shape)
    backward = {"terminal_mortality": terminal_mortality, "top_level": top_level}
    primary = {"primary_production": primary_production, "primary_biomass": primary_biomass}
    if table is None:
        refuse("a TABLE", **backward, **primary, **vars(reading), selectivity=selectivity)
        write(out, _virtual_ctsa(assumptions, exact))
        return
    groups = reading.groups(table, catches_only=True)
    catches = ecotroph.trophic_spectra(groups, reading.spread(table))
    if primary_production is None and primary_biomass is None:
        refuse("--primary-production or --primary-biomass", selectivity=selectivity)
        analyse = _backward(catches, top_level, exact)
        terminal = TERMINAL_MORTALITY if terminal_mortality is None else terminal_mortality
        start = {"terminal_mortality": terminal}
    else:
        refuse("the backward analysis", **backward, exact=exact or None)
        analyse = _forward(catches, selectivity)
        start = {name: value for name, value in primary.items() if value is not None}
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


def _backward(catches: Any, top_level: float | None, exact: bool) -> Any:
    catch = ecotroph.catch_up_to(catches, top_level)
    message = "The analysis covers the levels 2 to %.1f, which have %.1f%% of the catch."
    log.info(message, 1.9 + len(catch) / 10, 100 * catch.sum() / catches.catch.sum())
    return lambda assumptions, terminal_mortality: ecotroph.ctsa_backward(
        catch, terminal_mortality, assumptions, exact=exact
    )


def _forward(catches: Any, selectivity: str | None) -> Any:
    curve = [] if selectivity is None else numbers(selectivity, "--selectivity")
    if len(curve) not in (0, 3):
        raise InputError(Problem("three numbers are needed", "Write 3,5,1.", key="--selectivity"))
    return lambda assumptions, **primary: ecotroph.ctsa_forward(
        catches, assumptions, ecotroph.Logistic(*curve), **primary
    )
