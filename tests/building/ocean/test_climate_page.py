from pathlib import Path

import xarray as xr

from tests.test_manual import ROOT, SHORTER, follow


def test_a_projection_under_two_scenarios(capsys, monkeypatch):
    monkeypatch.setitem(SHORTER, "run shelf", "run shelf --replicates 1 --years 70")
    change = follow("docs/climate.md")["change"]
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    shown = (ROOT / "docs/climate.md").read_text("utf-8").split("```text\n")[1].split("```")[0]
    assert [x for x in shown.splitlines() if x.strip(".") not in printed.out] == []
    xr.testing.assert_equal(change["ssp126"][:, :20], change["ssp585"][:, :20])
    assert (change["ssp126"][:, -1] != change["ssp585"][:, -1]).all()
    assert Path("projection.png").exists() and Path("shelf/ssp585.png").exists()
    for name in change:
        assert len([*Path("results", name, "fishmip").glob(f"*_{name}_*_tcb_*_1995_2024.nc")]) == 1
