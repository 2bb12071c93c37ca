"""The commands of the advice guide work as they are written."""

from pathlib import Path

from tests.output.pages import Report
from tests.test_manual import follow


def test_the_guide_leads_to_a_table_of_advice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = follow("docs/advice.md")
    advice = names["advice"]
    assert advice.index.tolist() == ["species3", "species4"]
    assert (advice["msy_low"] < advice["msy"]).all() and (advice["msy"] < advice["msy_high"]).all()
    assert advice["risk: Half the effort"].lt(advice["risk: Tenfold effort"]).all()
    closed = names["table"].query("scenario == 'closure' and variable == 'yield'")
    assert closed.set_index("species")["percent"]["species4"] == -100
    assert "What the data say about each parameter" in Report(Path("fit/report.html")).figures
