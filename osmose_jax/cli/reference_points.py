"""`osmose-jax reference-points`."""

import math
from typing import Annotated

from osmose_jax.cli import options, studies
from osmose_jax.cli.options import option

_COLUMNS = {
    "f_present": "Present F",
    "f_msy": "FMSY",
    "msy": "MSY (t/year)",
    "b_msy": "BMSY (t)",
    "b_unfished": "Unfished (t)",
    "f_collapse": "F at collapse",
}


def command(
    config: options.Config,
    species: Annotated[
        str | None, option("--species", "NAME,...", "[default: all that are fished]")
    ] = None,
    fleets: Annotated[
        str | None, option("--fleets", "NAME,...|all", "Also vary the effort of these fleets.")
    ] = None,
    max_f: Annotated[float, option("--max-f", "F", "The highest F to try [default: 5].")] = 5.0,
    *,
    branching: studies.Branching,
    simulation: options.Simulation,
    writing: studies.Writing,
    cluster: options.Cluster,
) -> None:
    """FMSY, MSY and yield curves. The same command resumes an interrupted study."""
    from osmose_jax.advice import advice_table, reference_points
    from osmose_jax.cli.closing import figure, print_table
    from osmose_jax.model.dates import Dates

    findings = reference_points(
        simulation.load(config),
        species=options.parse_names(species),
        fleets=options.parse_names(fleets),
        max_f=max_f,
        **studies.arguments(branching, simulation, writing, cluster),
    )
    rows = [
        [row["species"], *(figure(row[k], ",.0f" if row[k] >= 1e3 else ".3g") for k in _COLUMNS)]
        for row in advice_table(findings).to_dict("records")
    ]
    title = f"Equilibrium of {Dates.of_results(findings.attrs).period(*findings.attrs['window'])}"
    print_table(
        f"{title}, from {findings.attrs['runs']:,} runs", ["Species", *_COLUMNS.values()], rows
    )
    if "all_msy" in findings and math.isfinite(total := findings["all_msy"].item()):
        lost = findings["affected"].values[findings["all_collapsed"].values]
        print(
            f"The total yield is largest, {total:,.0f} t a year, at "
            f"{findings['all_multiplier_msy'].item():.3g} times the present fishing. "
            f"That collapses {', '.join(lost) or 'no species'}."
        )
    if "fleet" in findings.dims:
        rows = [
            [
                *(row["fleet"], row["optimum"], figure(row["multiplier"], ".3g")),
                *(figure(row[k], ",.0f") for k in ("fleet_yield", "profit")),
                row["overfishes"] or "-",
            ]
            for row in advice_table(findings, "fleet_points").to_dict("records")
        ]
        header = ["Fleet", "At", "Effort (times)", "Yield (t/year)", "Profit", "Overfishes"]
        print_table("Fleets", header, rows)
    studies.print_footer(writing.out, "reference_points.csv")
