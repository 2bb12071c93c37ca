"""The findings of a study of reference points or scenarios, as they are stored and as tables."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.errors import InputError, Problem

__all__ = ["advice_table"]

FORMAT_VERSION = 1  # of a study's folder
MANIFEST, FINDINGS_FILE = "study.json", "study.nc"
TABLES = {  # by the kind of study; each is a CSV file, and the first is the main one
    "reference_points": ("reference_points", "curves", "all_fishing"),
    "scenarios": ("scenarios", "risks"),
}
FLEET_TABLES = {  # those that a study has only if it is of fleets
    "reference_points": ("fleet_points", "fleet_stocks", "fleet_curves"),
    "scenarios": ("fleets", "quotas"),
}
FLEET_VARIABLES = ("effort", "fleet_yield", "revenue", "cost", "profit")
ALL_FLEETS = "All fleets"
ALL_FISHING, BASELINE, TOTAL = "All fishing", "baseline", "All species"
CATCH_MEASURE = "Yields, MSY and quotas are all landings as the output `yield` counts them."
FEWEST_TO_TEST = 5  # replicates; with fewer, a t-test rests on a normal law that nothing checks

_LEADING = ("multiplier_msy", "f_msy", "msy", "b_msy", "b_unfished")
_RISKS = {"biomass": ("limit", "risk"), "spawning_biomass": ("ssb_limit", "ices_risk")}
_COMPARED = [
    f"{name}{end}" for name in ("value", "difference", "percent") for end in ("", "_low", "_high")
]


def advice_table(findings: xr.Dataset, name: str | None = None) -> pd.DataFrame:
    """Return a table of a study, as in the CSV file of that name; by default the main one.

    Args:
        findings: From `reference_points` or `scenarios`, or a study.nc.
        name: "reference_points", "curves" or "all_fishing"; or "scenarios" or "risks". With
            fleets also "fleet_points", "fleet_stocks" or "fleet_curves"; or "fleets" or "quotas".
    """
    names = tables_of(findings)
    if not names or name not in (None, *names):
        remedy = f"Its tables are {', '.join(names)}." if names else "Give the result of a study."
        raise InputError(Problem("there is no such table here", remedy, key=name))
    return _BUILDERS[name or names[0]](findings).reset_index(drop=True)


def tables_of(findings: xr.Dataset) -> tuple[str, ...]:
    kind = findings.attrs.get("study", "")
    return TABLES.get(kind, ()) + FLEET_TABLES.get(kind, ()) * ("fleet" in findings.dims)


def require_study(findings: xr.Dataset, kind: str) -> None:
    if findings.attrs.get("study") != kind:
        raise InputError(Problem(f"this needs the result of `{kind}`"))


def compared(findings: xr.Dataset, variable: str) -> xr.Dataset:
    """Return the scenarios' statistics of one variable: for each species, and last the total."""
    chosen = findings["variable"].values == variable
    return findings[[*_COMPARED, "clear"]].isel(quantity=chosen)


def table_text(findings: xr.Dataset, name: str) -> str:
    return csv_text(advice_table(findings, name), float_format="%.6g")


def _reference_points(findings: xr.Dataset) -> pd.DataFrame:
    own = [name for name, values in findings.items() if values.dims == ("species",)]
    return findings[list(dict.fromkeys([*_LEADING, *own]))].to_dataframe().reset_index()


def _curves(findings: xr.Dataset) -> pd.DataFrame:
    own = [name for name, values in findings.items() if values.dims == ("curve", "point")]
    table = findings[own].to_dataframe(["curve", "point"]).reset_index().drop(columns="point")
    table.columns = table.columns.str.replace("^(curve|own)_", "", regex=True)
    table = table.dropna(subset="multiplier").rename(columns={"curve": "species"})
    return table.assign(settled=table["drifts"] == 0).drop(columns="drifts")


def _all_fishing(findings: xr.Dataset) -> pd.DataFrame:
    """It has no row if the study was of chosen species."""
    columns = ["multiplier_msy", "yield", "biomass", "b_present", "b_unfished", "collapsed"]
    names = {f"all_{name}": name for name in (*columns, "collapse_risk")}
    if "all_msy" not in findings:
        return pd.DataFrame(columns=["species", *names.values()])
    table = findings[list(names)].to_dataframe().reset_index()
    return table.rename(columns=names | {"affected": "species"})


def _of_fleets(findings: xr.Dataset, *dims: str) -> pd.DataFrame:
    own = [name for name, values in findings.items() if values.dims == dims]
    table = findings[own].to_dataframe(dims).reset_index()
    table.columns = table.columns.str.replace("^(optimum|stock|path)_", "", regex=True)
    return table.rename(columns={"affected": "species"})


def _fleet_curves(findings: xr.Dataset) -> pd.DataFrame:
    table = _of_fleets(findings, "fleet", "path_point")
    return table.dropna(subset="multiplier").drop(columns="point")


def _quotas(findings: xr.Dataset) -> pd.DataFrame:
    """It has a row for each quota that a fleet is under."""
    table = _of_fleets(findings, "scenario", "species", "fleet")
    return table.dropna(subset="choked")


def _fleets(findings: xr.Dataset) -> pd.DataFrame:
    table = _comparisons(findings).query("variable in @FLEET_VARIABLES")
    risks = [name for names in _RISKS.values() for name in names]
    return table.rename(columns={"species": "fleet"}).drop(columns=risks)


def _scenarios(findings: xr.Dataset) -> pd.DataFrame:
    return _comparisons(findings).query("variable not in @FLEET_VARIABLES")


def _comparisons(findings: xr.Dataset) -> pd.DataFrame:
    columns = [*_COMPARED, "difference_se", "clear"]
    table = findings[columns].to_dataframe(["scenario", "quantity"]).reset_index()
    table = table.rename(columns={"component": "species"})
    labels, risks = ["scenario", "variable", "species"], _risks(findings)
    table = table[[*labels, *columns]]
    for variable, names in _RISKS.items():
        if names[0] in risks:
            table = table.merge(risks.assign(variable=variable)[[*labels, *names]], "left", labels)
    if "p_value" in findings:
        table["p_value"] = findings["p_value"].transpose("scenario", "quantity").values.ravel()
    return table


def _risks(findings: xr.Dataset) -> pd.DataFrame:
    """Studies of release 0.1 have no risk on spawning biomass."""
    names = [*_RISKS["biomass"], "yearly_risk", *_RISKS["spawning_biomass"]]
    risks = findings[[name for name in names if name in findings]]
    return risks.to_dataframe(["scenario", "species"]).reset_index()


_BUILDERS: dict[str, Callable[[xr.Dataset], pd.DataFrame]] = {
    "reference_points": _reference_points,
    "curves": _curves,
    "all_fishing": _all_fishing,
    "scenarios": _scenarios,
    "risks": _risks,
    "fleet_points": lambda findings: _of_fleets(findings, "fleet", "optimum"),
    "fleet_stocks": lambda findings: _of_fleets(findings, "fleet", "optimum", "affected"),
    "fleet_curves": _fleet_curves,
    "fleets": _fleets,
    "quotas": _quotas,
}
