"""The tables of the page: who gains and who loses, and the kept scenarios side by side."""

import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import xarray as xr

from osmose_jax.analysis.indicators import TITLES
from osmose_jax.analysis.studies import TOTAL
from osmose_jax.explorer.changes import Change, changes
from osmose_jax.explorer.charts import NAMES
from osmose_jax.output.plots.style import compact
from osmose_jax.output.report.page import Content, tag

_CATCH = "Catch (t/yr)"
_OF_SPECIES = {"biomass": "Biomass (t)", "yield": _CATCH}
_OF_FLEETS = {"fleet_yield": _CATCH, "profit": "Profit"}


def gains(findings: xr.Dataset) -> list[Element]:
    """Return the species from the largest gain to the largest loss, any fleets, and indicators."""
    present = set(findings["variable"].values.tolist())
    species = {title: changes(findings, name) for name, title in _OF_SPECIES.items()}
    found = [_ranked("Species", species)]
    fleets = {
        title: changes(findings, name) for name, title in _OF_FLEETS.items() if name in present
    }
    fleets = {
        title: own for title, own in fleets.items() if any(x.usual or x.value for x in own.values())
    }
    if fleets:
        found.append(_ranked("Fleet", fleets))
    rows = [
        [title, *_cells(changes(findings, name)[TOTAL])]
        for name, title in TITLES.items()
        if name in present
    ]
    return [*found, _table(["Indicator", "Value", "Change"], rows)]


def side_by_side(scenarios: Mapping[str, xr.Dataset], variable: str) -> Element:
    """Return a column of changes for each scenario."""
    rows: list[list[Content]] = [
        [
            f"Total {title.lower()}",
            *(changes(each, name)[TOTAL].badge() for each in scenarios.values()),
        ]
        for name, title in NAMES.items()
    ]
    columns = [changes(each, variable) for each in scenarios.values()]
    rows += [
        [name, *(own[name].badge() for own in columns)] for name in columns[0] if name != TOTAL
    ]
    return _table([f"{NAMES[variable]} of", *scenarios], rows)


def _ranked(heading: str, columns: Mapping[str, Mapping[str, Change]]) -> Element:
    first = next(iter(columns.values()))
    *names, total = first
    names.sort(key=lambda name: -first[name].size)
    rows = [
        [name, *(cell for own in columns.values() for cell in _cells(own[name]))]
        for name in (total, *names)
    ]
    return _table([heading, *(word for title in columns for word in (title, "Change"))], rows)


def _cells(change: Change) -> list[Content]:
    if change.value != change.value:  # such as the trophic level of no catch
        return ["", ""]
    return [compact(change.value), change.badge()]


def _breakable(name: Content) -> list[Content]:
    """Let a name such as RedGrouper break between its words."""
    first, *others = re.split(r"(?<=[a-z_.])(?=[A-Z])|(?<=[_.])", str(name))
    return [first, *(part for word in others for part in (tag("wbr"), word))]


def _table(header: Sequence[str], rows: Sequence[Sequence[Content]]) -> Element:
    head = [tag("th", text, css="n" * bool(k), scope="col") for k, text in enumerate(header)]
    body = [
        tag(
            "tr",
            tag("th", *_breakable(name), scope="row"),
            *(tag("td", cell, css="n") for cell in cells),
        )
        for name, *cells in rows
    ]
    return tag("table", tag("thead", tag("tr", *head)), tag("tbody", *body))
