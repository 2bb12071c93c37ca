"""The options, input and output that the EcoTroph commands share."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from osmose_jax import ecotroph
from osmose_jax.errors import InputError, Problem

SMOOTHING_NUMBERS = {"1": "constant", "2": "level", "3": "omnivory"}  # the R package's

log = logging.getLogger("osmose_jax")


def option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


TABLE = typer.Argument(
    metavar="TABLE", help="An Ecopath table (CSV, spreadsheet or XML), or the folder of a run."
)
Out = Annotated[Path, option("DIR", "Folder for the tables and figures.", "--out")]
Sheet = Annotated[str | None, option("NAME", "The sheet of a workbook.")]
BurnIn = Annotated[float | None, option("YEARS", "Years of a run to leave out [default: half].")]
Kind = Annotated[
    str | None,
    option("KIND", "constant (1), level (2), omnivory (3) or none [default: 1; none for a run]."),
]
Width = Annotated[float | None, option("X", "Width of the smoothing.")]
Shift = Annotated[float | None, option("LEVEL", "Level at which its lognormal starts.")]
TopDown = Annotated[float, option("ALPHA", "Share of natural mortality that predators set.")]
Shape = Annotated[float, option("GAMMA", "Exponent of the predators' biomass.")]
Efficiency = Annotated[float, option("SHARE", "Of the flow across one level, such as 0.1.")]
Temperature = Annotated[float, option("CELSIUS", "Mean temperature of the water.")]


def refuse(needed: str, **options: Any) -> None:
    """An option that would have no effect is an error."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} goes with {needed}. Leave it out.")


def is_run(table: Path) -> bool:
    return table.is_dir() or table.suffix.lower() == ".nc"


def read(table: Path, sheet: str | None, burn_in: float | None, catches_only: bool = False) -> Any:
    if is_run(table):
        refuse("a workbook", sheet=sheet)
        return ecotroph.groups_from_run(table, burn_in)
    refuse("the results of a run", burn_in=burn_in)
    return ecotroph.read_groups(table, sheet=sheet, catches_only=catches_only)


def smoothing_of(table: Path, kind: str | None, width: float | None, shift: float | None) -> Any:
    kind = kind or ("none" if is_run(table) else "constant")
    return ecotroph.Smoothing(SMOOTHING_NUMBERS.get(kind, kind), width, shift)


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        remedy = "Separate numbers with commas, and use a point for decimals: 0.5,1,2"
        raise InputError(
            Problem(f"{text!r} is not a list of numbers", remedy, key=option)
        ) from None


def write(out: Path, files: Mapping[str, Any], table: Path | None = None) -> None:
    """Write data frames and figures, each in place of any earlier file of its name."""
    from osmose_jax.runtime.storage.folders import atomic_file

    if out.exists() and not out.is_dir():
        raise InputError(Problem("this is not a folder", "Choose another --out.", str(out)))
    if table and any((out / name).exists() and (out / name).samefile(table) for name in files):
        raise InputError(Problem("a result would replace it", "Choose another --out.", str(table)))
    out.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        with atomic_file(out / name) as file:
            if name.endswith(".csv"):
                content.to_csv(file, index=False, na_rep="NaN")
            else:
                content.savefig(file, format="png", dpi=110)
    typer.echo(f"Wrote {', '.join(files)} in {out}")
