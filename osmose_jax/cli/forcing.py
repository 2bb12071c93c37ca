"""`osmose-jax forcing`."""

from pathlib import Path
from typing import Annotated

import typer

from osmose_jax.cli import options
from osmose_jax.cli.options import option
from osmose_jax.disk import shell_word
from osmose_jax.errors import InputError, Problem

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="The ocean model's NetCDF files.")
]
Variables = Annotated[
    list[str],
    option(
        "--variable",
        "SOURCE=TARGET[:SHARE]",
        "A variable of the files, and the plankton group, temperature or oxygen that it gives; "
        "repeatable.",
    ),
]
Out = Annotated[Path, option("--out", "NEW.nc", "Its keys and its figure go beside it.")]
Depths = Annotated[
    list[str] | None,
    option(
        "--depth",
        "[NAME=]RANGE",
        "0-200 (m), surface, bottom or all; repeat it for layers [default: all for plankton, "
        "or else surface].",
    ),
]
Units = Annotated[
    list[str] | None, option("--units", "NAME=UNIT", "State a variable's unit; repeatable.")
]
WetPerCarbon = Annotated[
    float | None, option("--wet-per-carbon", "X", "Wet weight over carbon, in g [default: 10].")
]
CarbonPerNitrogen = Annotated[
    float | None, option("--carbon-per-nitrogen", "X", "In moles [default: 6.625].")
]
OxygenUnit = Annotated[
    str | None, option("--oxygen-unit", "UNIT", "That of the model [default: mmol m-3].")
]
Missing = Annotated[
    float | None, option("--missing", "X", "A value for land that the files do not declare.")
]
Period = Annotated[
    str | None, option("--period", "FIRST-LAST", "Years to take [default: all whole years].")
]
Climatology = Annotated[bool, option("--climatology", None, "Average the years to one.")]
FillGaps = Annotated[
    bool, option("--fill-gaps", None, "Let the nearest record stand in for missing dates.")
]
SpinUp = Annotated[int, option("--spin-up", "YEARS", "Years to put before the period.")]
SpinUpFrom = Annotated[
    str | None, option("--spin-up-from", "FIRST-LAST", "Years to repeat [default: the first ten].")
]
Baseline = Annotated[
    str | None,
    option("--correct-bias", "FIRST-LAST|all", "Match the model's own forcing in these years."),
]


def command(
    config: options.Config,
    files: Files,
    variables: Variables,
    out: Out,
    depths: Depths = None,
    units: Units = None,
    wet_per_carbon: WetPerCarbon = None,
    carbon_per_nitrogen: CarbonPerNitrogen = None,
    oxygen_unit: OxygenUnit = None,
    missing: Missing = None,
    period: Period = None,
    climatology: Climatology = False,
    fill_gaps: FillGaps = False,
    spin_up: SpinUp = 0,
    spin_up_from: SpinUpFrom = None,
    baseline: Baseline = None,
    settings: options.Set = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Turn an ocean model's plankton, temperature or oxygen into forcing for a configuration."""
    from osmose_jax.building.ocean.api import forcing

    made = forcing(
        config,
        files,
        variables,
        out,
        overrides=options.parse_settings(settings),
        depths=depths or (),
        units=dict(map(_unit, units or ())),
        wet_per_carbon=wet_per_carbon,
        carbon_per_nitrogen=carbon_per_nitrogen,
        oxygen_unit=oxygen_unit,
        missing=missing,
        period=period,
        climatology=climatology,
        fill_gaps=fill_gaps,
        spin_up=spin_up,
        spin_up_from=spin_up_from,
        baseline=baseline,
        overwrite=overwrite,
    )
    typer.echo("\n".join(made.notes))
    typer.echo(f"Wrote {made.path}, its keys and {made.figure}. To use it:")
    changes = [*(settings or ()), *map("=".join, made.overrides.items())]
    words = "".join(f" --set {shell_word(change)}" for change in changes)
    typer.echo(f"  osmose-jax run {shell_word(config)}{words}")


def _unit(text: str) -> tuple[str, str]:
    name, _, unit = (part.strip() for part in text.partition("="))
    if not (name and unit):
        remedy = 'Write NAME=UNIT, as in zooC="mmol C m-3".'
        raise InputError(Problem(f"{text!r} lacks a name or a unit", remedy, key="--units"))
    return name, unit
