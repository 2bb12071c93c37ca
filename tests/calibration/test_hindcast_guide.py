"""The commands of the guide to hindcasts work as they are written."""

from pathlib import Path

import pandas as pd
import xarray as xr

from tests.output.pages import Report
from tests.test_manual import SHORTER, follow


def test_the_guide_leads_from_time_series_to_a_projection(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(SHORTER, "--max-runs 200", "--max-runs 24")
    monkeypatch.setitem(SHORTER, "--replicates 5", "--replicates 2")
    follow("docs/hindcast.md")
    fit, skill = (pd.read_csv(f"test/{name}.csv") for name in ("fit", "skill"))
    assert sorted(set(fit.query("held_out")["time"])) == [2017.5, 2018.5, 2019.5]
    assert (fit["low"] < fit["high"]).all()
    assert skill["forecast_skill"].notna().sum() == 3
    figures = set(Report(Path("test/report.html")).figures)
    assert {"Observed and simulated yield", "What the data say about each parameter"} < figures
    (findings,) = Path("future").glob("*.nc")
    with xr.open_dataset(findings) as future:
        assert (future.attrs["branch_year"], future.attrs["parameter_sets"]) == (30, 2)
