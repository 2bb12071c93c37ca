"""The section on fleets, in the report of a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax.analysis import studies
from osmose_jax.output import plots
from osmose_jax.output.plots.fleets import TITLES
from osmose_jax.output.report.cells import change_of, with_interval
from osmose_jax.output.report.page import Page, folded, note, number, picture, table

SECTION, MAPS = "Fleets", "Maps"
MOST_MAPPED, MOST_OPEN = 8, 1  # fleets; those whose effort changes most come first


def describe_optima(page: Page, findings: xr.Dataset) -> None:
    shown = ["fleet_yield", *["profit"] * ("MEY" in findings["optimum"])]
    rows = studies.advice_table(findings, "fleet_points").to_dict("records")
    body = [
        [
            *(row["fleet"], row["optimum"]),
            *(row[name] or "-" for name in ("overfishes", "collapses", "note")),
            *(with_interval(row, name) for name in ("multiplier", *shown)),
        ]
        for row in rows
    ]
    header = ["Fleet", "At", "Overfishes", "Collapses", "Caution", "Times the present effort"]
    explained = (
        "One fleet's effort is varied while the others keep theirs, and then that of all together. "
        "MSY is their largest yield of all species, and MEY their largest profit. A stock is "
        "overfished where its F is above its own FMSY."
    )
    if unknown := dict.fromkeys(row["unassessed"] for row in rows if row["unassessed"]):
        explained += f" Some have no FMSY, and are not judged: {max(unknown, key=len)}."
    page.add(SECTION, table([*header, *map(TITLES.__getitem__, shown)], body, 5), note(explained))
    page.add(SECTION, *(picture(plots.fleet_curves(findings, name)) for name in shown))


def describe_scenarios(page: Page, findings: xr.Dataset) -> None:
    names, whole = findings["scenario"].values.tolist(), studies.advice_table(findings, "fleets")
    stake = "profit" if "profit" in findings else "fleet_yield"
    own = whole[(whole["variable"] == stake) & (whole["fleet"] != studies.ALL_FLEETS)]
    clear = own[own["clear"]]
    body = [
        [
            name,
            *(
                ", ".join(clear["fleet"][(clear["scenario"] == name) & side]) or "-"
                for side in (clear["difference"] > 0, clear["difference"] < 0)
            ),
        ]
        for name in names[1:]
    ]
    explained = f"The fleets whose {TITLES[stake].split()[0].lower()} changes clearly."
    page.add(SECTION, table(["Scenario", "Gain", "Lose"], body, 3), note(explained))
    page.add(SECTION, picture(plots.fleet_changes(findings)))
    for variable, rows in whole.groupby("variable", sort=False):
        body = []
        for fleet, one in rows.groupby("fleet", sort=False):
            baseline, *others = one.to_dict("records")
            body.append([fleet, with_interval(baseline, "value"), *map(change_of, others)])
        page.add(SECTION, folded(TITLES[str(variable)], table(["", *names], body)))
    _add_quotas(page, findings)
    _add_maps(page, findings)


def _add_quotas(page: Page, findings: xr.Dataset) -> None:
    def cells(row: Mapping[Any, Any]) -> list[str]:
        used = f"{row['share_used']:.0%}" if np.isfinite(row["share_used"]) else "-"
        labels = [row[name] for name in ("scenario", "fleet", "species")]
        return [*labels, f"{row['choked']:.0%}", used, number(row["over_quota"])]

    if rows := studies.advice_table(findings, "quotas").to_dict("records"):
        header = [
            "Scenario",
            "Fleet",
            "Stock",
            "Years choked",
            "Quota caught",
            "Above it (t a year)",
        ]
        explained = (
            "A stock chokes a fleet when its quota stops that fleet for the rest of a year. The "
            "quota is the fleet's own share, or the whole if the fleets draw on it together."
        )
        page.add("Quotas", table(header, list(map(cells, rows)), 3), note(explained))


def _add_maps(page: Page, findings: xr.Dataset) -> None:
    effort = findings["effort_by_cell"].fillna(0)
    usual = effort.isel(scenario=0)
    moved = abs(effort - usual).sum(["scenario", "row", "column"])
    moved = (moved / effort.sum(["scenario", "row", "column"]).clip(1e-30)).to_series()
    order = moved.sort_values(ascending=False, kind="stable").index
    for rank, fleet in enumerate(order[:MOST_MAPPED]):
        maps = [picture(plots.fleet_maps(findings, fleet, x)) for x in ("effort", "fleet_yield")]
        page.add(MAPS, *(maps if rank < MOST_OPEN else [folded(fleet, *maps)]))
    rest = f" study.nc also has those of {', '.join(order[MOST_MAPPED:])}."
    page.add(MAPS, note("North is up, and any land is grey." + rest * (len(order) > MOST_MAPPED)))
