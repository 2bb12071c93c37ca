"""`osmose-jax ecotroph`: trophic spectra, the diagnosis, the virtual ecosystem and CTSA."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from osmose_jax import ecotroph
from osmose_jax.cli.ecotroph import ctsa, shared
from osmose_jax.cli.ecotroph.shared import log, numbers, option, write
from osmose_jax.cli.groups import expanded
from osmose_jax.errors import InputError

EFFORTS = "0,0.2,0.4,0.7,1,1.5,2,2.5,3,4,5"
MORTALITIES = ",".join(f"{tenths / 10:g}" for tenths in range(21))
MOST_SCENARIOS = 20_000  # a million rows

app = typer.Typer(help="Model an ecosystem as a flow through trophic levels.", no_args_is_help=True)


@app.command()
@expanded
def main(
    table: Annotated[Path, shared.TABLE],
    out: shared.Out,
    *,
    reading: shared.Reading,
) -> None:
    """Spread the groups over trophic classes. Writes et_main.csv."""
    from osmose_jax.ecotroph import figures

    groups, spread = reading.groups(table), reading.spread(table)
    files = {
        "et_main.csv": ecotroph.main_frame(ecotroph.trophic_spectra(groups, spread)),
        "et_main.png": figures.main_figure(groups, spread),
    }
    if shared.is_run(table):
        spectra = ecotroph.spectra_from_run(table, reading.burn_in, spread)
        files["run_spectra.csv"] = spectra.to_dataframe().reset_index()
        files["run_spectra.png"] = figures.run_figure(spectra)
    write(out, files, table)


@app.command()
@expanded
def diagnose(
    table: Annotated[Path, shared.TABLE],
    out: shared.Out,
    effort: Annotated[
        str, option("M[,M...]", "Multipliers of the effort. Each fleet takes each in turn.")
    ] = EFFORTS,
    together: Annotated[bool, option(None, "Move the fleets as one.", "--together")] = False,
    fleet: Annotated[list[str] | None, option("NAME", "Move this fleet only; repeatable.")] = None,
    group: Annotated[
        list[str] | None, option("NAME", "Change the fishing of this group only; repeatable.")
    ] = None,
    top_down: shared.TopDown = 0.4,
    shape: shared.Shape = 0.5,
    biomass_input: Annotated[
        float, option("BETA", "Share of the production at level 1 that is recycled.")
    ] = 0.0,
    *,
    reading: shared.Reading,
) -> None:
    """Find the steady states under other fishing efforts. Writes diagnosis.csv."""
    import pandas as pd

    from osmose_jax.ecotroph import figures, frames
    from osmose_jax.ecotroph.groups import named

    groups, spread = reading.groups(table), reading.spread(table)
    multipliers = list(dict.fromkeys(numbers(effort, "--effort")))
    moving = named(groups.fleets, fleet or groups.fleets, "fleet")
    scenarios = _scenarios(multipliers, moving, together)
    reference = ecotroph.trophic_spectra(groups, spread)
    affected = ecotroph.trophic_spectra(groups.only(group), spread) if group else None
    control = ecotroph.Control(top_down, shape, biomass_input)

    def solve(efforts: np.ndarray) -> Any:
        return ecotroph.diagnose(reference, efforts, control, affected=affected)

    states, drawn = solve(scenarios), _scenarios(sorted(multipliers), moving, together=True)
    files = {
        "diagnosis.csv": frames.diagnosis_frame(states, scenarios),
        "diagnosis_summary.csv": frames.summary_frame(states, scenarios, reference),
        "diagnosis.png": figures.diagnosis_figure(reference, solve(drawn), sorted(multipliers)),
    }
    try:
        points = ecotroph.reference_efforts(reference, control, affected=affected)
        files["e_msy.csv"] = pd.DataFrame(points)
    except InputError as error:
        log.warning("e_msy.csv needs the multipliers from 0 to 10, and is not written. %s", error)
    write(out, files, table)


@dataclass(frozen=True)
class Laws:
    """The settings of the virtual ecosystem."""

    first_catch_level: Annotated[float, option("LEVEL", "Where half is accessible.")] = 3.0
    transfer_efficiency: shared.Efficiency = 0.1
    temperature: shared.Temperature = 15.0
    top_down: shared.TopDown = 0.0
    shape: shared.Shape = 0.5
    equations: Annotated[str, option("KIND", "printed, biomass-share or unfished-speeds.")] = (
        "printed"
    )


@app.command()
@expanded
def virtual(
    out: shared.Out,
    fishing_mortality: Annotated[
        str, option("F[,F...]", "Of the accessible biomass, per year.")
    ] = MORTALITIES,
    *,
    laws: Laws,
) -> None:
    """Fish the virtual ecosystem of Gascuel et al. (2011). Writes virtual.csv."""
    from osmose_jax.ecotroph import figures, frames

    ecosystem = ecotroph.VirtualEcosystem(**vars(laws))
    mortality = sorted(set(numbers(fishing_mortality, "--fishing-mortality")))
    states = ecotroph.simulate(ecosystem, mortality)
    files = {
        "virtual.csv": frames.virtual_frame(states, mortality),
        "reference_points.csv": frames.reference_points_frame(ecotroph.reference_points(ecosystem)),
        "virtual.png": figures.virtual_figure(states, mortality, ecotroph.simulate(ecosystem, 0.2)),
    }
    write(out, files)


app.command("ctsa")(expanded(ctsa.command))


def _scenarios(multipliers: list[float], moving: np.ndarray, together: bool) -> np.ndarray:
    """Return (scenario, fleet) multipliers. Fleets that are not `moving` keep their effort."""
    axes = 1 if together else int(moving.sum())
    if (count := len(multipliers) ** axes) > MOST_SCENARIOS:
        raise InputError(
            f"{len(multipliers)} multipliers for each of {axes} fleets make {count:,} scenarios, "
            f"above the limit of {MOST_SCENARIOS:,}. Give fewer, or use --together or --fleet."
        )
    scenarios = np.ones((count, len(moving)))
    scenarios[:, moving] = list(itertools.product(multipliers, repeat=axes))
    return scenarios
