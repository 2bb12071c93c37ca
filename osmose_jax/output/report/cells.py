"""Cells of a study's tables: a value or a change, with its interval."""

import math
from collections.abc import Mapping
from typing import Any

from osmose_jax.output.report.page import Content, number, tag


def with_interval(row: Mapping[Any, Any], name: str, form: Any = number) -> Content:
    """A value, and below it its interval."""
    low, high = row.get(f"{name}_low", math.nan), row.get(f"{name}_high", math.nan)
    if not math.isfinite(low + high) or form(low) == form(high):
        return form(row[name])
    return tag("span", form(row[name]), tag("br"), tag("small", f" ({form(low)} to {form(high)})"))


def change_of(row: Mapping[Any, Any]) -> Content:
    """A change in per cent, in bold if it is clear."""
    cell = with_interval(row, "percent", _signed)
    return tag("b", cell) if row["clear"] else cell


def _signed(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:+.{int(abs(value) < 9.95)}f}%" if value else "0"
