"""No text of a user's starts a cell as a formula, and numbers stay numbers."""

import numpy as np
import pandas as pd
import pytest

from osmose_jax.disk.spreadsheets import csv_text, inert


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-20% effort", "@SUM(A1)", "\t=1", "-1+1"])
def test_a_formula_becomes_text(text):
    assert inert(text) == f"'{text}"


@pytest.mark.parametrize("cell", ["Cod", "a=b", "-0.5", "-1e-3;2", "-inf", "", -3, None])
def test_other_cells_are_kept(cell):
    assert inert(cell) == cell


def test_headings_labels_and_cells_are_covered():
    columns = {"=x": ["@a", None], "mixed": [-1, "+b"], "y": [-0.5, np.nan]}
    table = pd.DataFrame(columns, pd.Index(["-c", "d"], name="species"))
    assert csv_text(table, index=True) == "species,'=x,mixed,y\n'-c,'@a,-1,-0.5\nd,,'+b,\n"
    assert table["=x"].iloc[0] == "@a"
