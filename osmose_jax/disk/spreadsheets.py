"""CSV text in which no name of a user's can be taken for a formula by a spreadsheet."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]")
_NUMBER = r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf)"
_NUMBERS = re.compile(rf"{_NUMBER}(?:[;,] ?{_NUMBER})*", re.IGNORECASE)  # one, or a series


def inert(cell: Any) -> Any:
    """Put an apostrophe before text that begins with =, +, - or @, unless it is numbers."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBERS.fullmatch(cell):
        return f"'{cell}"
    return cell


def csv_text(table: "pd.DataFrame", *, index: bool = False, **options: Any) -> str:
    """Return `table.to_csv(**options)`, with every heading and cell made `inert`."""
    table = table.reset_index() if index else table.copy()
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            cells = table.iloc[:, position]
            table.isetitem(position, cells.astype(object).where(cells.isna(), cells.map(inert)))
    return table.rename(columns=inert).to_csv(index=False, lineterminator="\n", **options)
