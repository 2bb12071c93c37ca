"""`osmose-jax scenarios`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from osmose_jax.cli import options, studies
from osmose_jax.cli.indicators import Large, Predators
from osmose_jax.cli.options import option

if TYPE_CHECKING:
    import xarray as xr


def command(
    config: options.Config,
    file: Annotated[
        Path, typer.Argument(metavar="SCENARIOS.toml", help="A table of overrides for each name.")
    ],
    limit: Annotated[
        float, option("--limit", "SHARE", "Of the baseline's stocks, for the risks [default: 0.5].")
    ] = 0.5,
    large: Large = 40.0,
    predators: Predators = None,
    fleets: Annotated[
        bool, typer.Option("--fleets", help="Compare the fleets, even if no key is of fleets.")
    ] = False,
    *,
    branching: studies.Branching,
    simulation: options.Simulation,
    writing: studies.Writing,
    cluster: options.Cluster,
) -> None:
    """Compare scenarios with a baseline. The same command resumes an interrupted study."""
    from osmose_jax.advice import scenarios
    from osmose_jax.analysis.studies import ALL_FLEETS, compared
    from osmose_jax.cli.closing import figure, print_table
    from osmose_jax.model.dates import Dates

    findings = scenarios(
        simulation.load(config),
        file,
        limit=limit,
        large=large,
        fleets=fleets,
        predators=options.parse_names(predators),
        **studies.arguments(branching, simulation, writing, cluster),
    )
    rows: list[list[str]] = []
    for name in findings["scenario"].values:
        one, row = findings.sel(scenario=name), [str(name)]
        for total in (compared(one, each).isel(quantity=-1) for each in ("yield", "biomass")):
            mean, low, high = (
                figure(total[f"percent{k}"].item(), "+.1f") for k in ("", "_low", "_high")
            )
            change = f"{mean} ({low} to {high})" * bool(rows)
            row += [figure(total["value"].item(), ",.0f"), change]
        rows.append([*row, *(_largest(one[risk]) for risk in ("risk", "ices_risk"))])
    header = [
        "Scenario",
        "Yield (t/year)",
        "Change (%)",
        "Biomass (t)",
        "Change (%)",
        "Largest risk",
        "ICES risk",
    ]
    period = Dates.of_results(findings.attrs).period(*findings.attrs["window"])
    title = f"All species in {period}, with 90% intervals"
    print_table(title, header, rows)
    if "fleet" in findings.dims:
        stake = "profit" if "profit" in findings else "fleet_yield"
        changes = compared(findings, stake)["percent"].values[1:]
        rows = [
            [str(name), *(figure(change, "+.1f") for change in column)]
            for name, column in zip([*findings["fleet"].values, ALL_FLEETS], changes.T, strict=True)
        ]
        header = ["Fleet", *map(str, findings["scenario"].values[1:])]
        print_table(f"Change in {stake.removeprefix('fleet_')} (%)", header, rows)
    studies.print_footer(writing.out, "scenarios.csv")


def _largest(risks: "xr.DataArray") -> str:
    worst = risks.isel(species=int(risks.values.argmax()))
    return f"{worst.item():.0%}" + f" {worst['species'].item()}" * bool(worst > 0)
