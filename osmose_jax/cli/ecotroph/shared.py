"""The options, input and output that the EcoTroph commands share."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from osmose_jax import ecotroph
from osmose_jax.disk import atomic_file
from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.errors import InputError, Problem

SMOOTHING_NUMBERS = {"1": "constant", "2": "level", "3": "omnivory"}  # the R package's

log = logging.getLogger("osmose_jax")


def option(metavar: str | None, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


TABLE = typer.Argument(
    metavar="TABLE", help="An Ecopath table (CSV, workbook, XML or eiixml), or the folder of a run."
)
Out = Annotated[Path, option("DIR", "Folder for the tables and figures.", "--out")]
TopDown = Annotated[float, option("ALPHA", "Share of natural mortality that predators set.")]
Shape = Annotated[float, option("GAMMA", "Exponent of the predators' biomass.")]
Efficiency = Annotated[float, option("SHARE", "Of the flow across one level, such as 0.1.")]
Temperature = Annotated[float, option("CELSIUS", "Mean temperature of the water.")]


@dataclass(frozen=True)
class Reading:
    """How a table or a run becomes groups, and how these are spread over the classes."""

    smoothing: Annotated[
        str | None,
        option("KIND", "constant (1), level (2), omnivory (3) or none [default: 1; run: none]."),
    ] = None
    width: Annotated[float | None, option("X", "Width of the smoothing.")] = None
    shift: Annotated[float | None, option("LEVEL", "Level at which its lognormal starts.")] = None
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook.")] = None
    catches: Annotated[
        list[Path] | None, option("FILE", "Ecopath's Landings, Discards or Catch; repeatable.")
    ] = None
    accessibility: Annotated[
        str | None, option("SHARE|FILE", "Of the groups that are caught, or a table of shares.")
    ] = None
    burn_in: Annotated[
        float | None, option("YEARS", "Years of a run to leave out [default: half].")
    ] = None

    def groups(self, table: Path, catches_only: bool = False) -> Any:
        """Read the groups, and print the fleets that were found."""
        from osmose_jax.config.formats import text  # which --help must not wait for

        if is_run(table):
            refuse("a workbook", sheet=self.sheet)
            refuse("a table", catches=self.catches, accessibility=self.accessibility)
            return ecotroph.groups_from_run(table, self.burn_in)
        refuse("the results of a run", burn_in=self.burn_in)
        share = self.accessibility
        if catches_only:
            refuse("main and diagnose", accessibility=share)
        groups = ecotroph.read_groups(
            table,
            sheet=self.sheet,
            catches_only=catches_only,
            catches=self.catches or (),
            accessibility=text.parse_number(share, True)
            if share and text.is_number(share)
            else share,
        )
        totals = zip(groups.fleets, groups.catch.sum(axis=1), strict=True)
        fleets = ", ".join(f"{fleet} ({catch:.4g})" for fleet, catch in totals)
        typer.echo(f"Read {len(groups.names)} groups. Fleets, with their catch: {fleets}")
        return groups

    def spread(self, table: Path) -> Any:
        kind = self.smoothing or ("none" if is_run(table) else "constant")
        return ecotroph.Smoothing(SMOOTHING_NUMBERS.get(kind, kind), self.width, self.shift)


def refuse(needed: str, **options: Any) -> None:
    """An option that would have no effect is an error."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} goes with {needed}. Leave it out.")


def is_run(table: Path) -> bool:
    return table.is_dir() or table.suffix.lower() == ".nc"


def numbers(listed: str, option: str) -> list[float]:
    try:
        return [float(part) for part in listed.split(",")]
    except ValueError:
        remedy = "Separate numbers with commas, and use a point for decimals: 0.5,1,2"
        raise InputError(
            Problem(f"{listed!r} is not a list of numbers", remedy, key=option)
        ) from None


def write(out: Path, files: Mapping[str, Any], table: Path | None = None) -> None:
    """Write data frames and figures, each in place of any earlier file of its name."""
    if out.exists() and not out.is_dir():
        raise InputError(Problem("this is not a folder", "Choose another --out.", str(out)))
    if table and any((out / name).exists() and (out / name).samefile(table) for name in files):
        raise InputError(Problem("a result would replace it", "Choose another --out.", str(table)))
    out.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        with atomic_file(out / name) as file:
            if name.endswith(".csv"):
                file.write(csv_text(content, na_rep="NaN").encode())
            else:
                content.savefig(file, format="png", dpi=110)
    typer.echo(f"Wrote {', '.join(files)} in {out}")
