"""The findings of a study of reference points or scenarios, as they are stored and as tables."""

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
        name: "reference_points", "curves" or "all_fishing"; or "scenarios" or "risks".
    """
    names = TABLES.get(findings.attrs.get("study", ""), ())
    if not names or name not in (None, *names):
        remedy = f"Its tables are {', '.join(names)}." if names else "Give the result of a study."
        raise InputError(Problem("there is no such table here", remedy, key=name))
    return _BUILDERS[name or names[0]](findings).reset_index(drop=True)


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


def _scenarios(findings: xr.Dataset) -> pd.DataFrame:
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


_BUILDERS = {
    "reference_points": _reference_points,
    "curves": _curves,
    "all_fishing": _all_fishing,
    "scenarios": _scenarios,
    "risks": _risks,
}
