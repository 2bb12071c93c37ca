"""Where the catches of an Ecopath table are: in which of its columns, or in which other files."""

import difflib
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from osmose_jax.config.formats.tables import TOTAL, UNITS, plain

_KIND = re.compile(r"catch(es)?|landings?|discards?|removals?", re.I)
_KINDS = {"cat": "catch", "rem": "catch", "lan": "landings", "dis": "discards"}
# A column whose name has one of these words describes the catch, and is not a part of it.
_DESCRIBING = frozenset({
    "biomass", "production", "consumption", "effort", "cpue", "per", "ratio", "rate", "share",
    "proportion", "fraction", "percent", "percentage", "pct", "mortality", "fate", "value", "price",
    "cv", "sd", "se", "error", "min", "max", "index", "trophic", "tl", "level", "size", "length",
    "age", "source", "sources", "reference", "note", "notes", "comment", "comments", "pedigree",
    "quality", "limit", "quota", "ability", "able", "ment",
})  # fmt: skip
_BARE_UNITS = re.compile(r"(\b|_)(in\W+)?(t|tonnes?|tons?|kg)\W*(/|per\b|km).*|/\s*(year|yr|km).*")
_ESTIMATES = "basicestimates"


class Column(NamedTuple):
    position: int
    fleet: str
    kind: str = "catch"  # or landings, or discards

    @property
    def is_total(self) -> bool:
        return bool(TOTAL.fullmatch(_KIND.sub("", self.fleet).strip(" ._-")))


def catch_columns(headers: Sequence[str], trusted: bool) -> tuple[list[Column], list[str]]:
    """Return the columns that hold catches, and the names of those that only speak of them.

    Args:
        headers: Empty for the columns that hold something else.
        trusted: Whether every header is `catch.` and the name of a fleet.
    """
    columns, others = list[Column](), []
    for position, header in enumerate(headers):
        if trusted and header:
            columns.append(Column(position, header.partition(".")[2]))
        elif column := _column(position, header):
            columns.append(column)
        elif _KIND.search(header):
            others.append(header)
    # Landings and discards are the parts of a catch, so they count only where it is not given.
    whole = [column for column in columns if column.kind == "catch"] or columns
    others += [headers[column.position] for column in columns if column not in whole]
    numbered = enumerate(whole, 1)
    one_fleet = whole is columns and whole[:1] and whole[0].kind != "catch"
    return [c._replace(fleet=c.fleet or str(1 if one_fleet else n)) for n, c in numbered], others


def _column(position: int, header: str) -> Column | None:
    """The fleet is "trawl" for "catch.trawl" or "Trawl catch (t/km²)", and empty for "catch"."""
    label = _BARE_UNITS.sub("", UNITS.sub("", header))
    if not (kind := _KIND.search(label)):
        return None
    if re.search(r"by[ -]?catch", label, re.I):
        rest = label
    else:
        rest = f"{label[: kind.start()].rstrip()} {label[kind.end() :].lstrip()}"
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", rest).casefold())
    is_ratio = re.search(rf"({_KIND.pattern})\s*/|/\s*({_KIND.pattern})", label, re.I)
    if is_ratio or "%" in header or not _DESCRIBING.isdisjoint(words):
        return None
    if not (fleet := rest.strip(" ._-:")):  # "Catch (trawl)", but not "Catch (t/km²)"
        inside = [part[1:-1].strip() for part in UNITS.findall(header)]
        fleet = next((part for part in inside if not _is_unit(part)), "")
    return Column(position, fleet, _KINDS[kind[0][:3].lower()])


def _is_unit(part: str) -> bool:
    return bool(re.search(r"/|\b(t|tonnes?|tons?|kg|km|year|yr)\b|km2|km²", part, re.I))


def fleet_columns(headers: Sequence[str]) -> list[Column]:
    """Return the columns of Ecopath's Landings, Discards or Catch: each is named after a fleet."""
    fleets = (UNITS.sub(lambda part: part[0] * (not _is_unit(part[0])), each) for each in headers)
    return [Column(at, fleet.strip()) for at, fleet in enumerate(fleets) if plain(fleet)]


def is_estimates(name: str) -> bool:
    return _ESTIMATES in _squeezed(name)


def companions(own: str, names: Sequence[str]) -> list[str]:
    """Return the exports that go with "MODEL-Basic estimates": its catch, or the parts of that.

    Ecopath's Catch has the landings and the discards that die, so it comes first.
    """
    for words in (["catch"], ["landings", "discards"]) if is_estimates(own) else ():
        wanted = [_squeezed(own).replace(_ESTIMATES, word) for word in words]
        if found := [name for each in wanted for name in _spelt(each, names, own)]:
            return found
    return []


def companion_files(path: Path) -> list[Path]:
    """Return the files beside an export of Basic estimates that hold the same model's catches."""
    try:
        names = sorted(os.listdir(path.parent)) if is_estimates(path.name) else []
    except OSError:
        return []
    model = _squeezed(path.stem).replace(_ESTIMATES, "") + "eiixml"
    found = companions(path.name, names) or _spelt(model, names, path.name)
    return [path.parent / name for name in found]


def _spelt(wanted: str, names: Sequence[str], own: str) -> list[str]:
    """Return the name with these letters and digits; of several, the one most like `own`."""
    return difflib.get_close_matches(own, [n for n in names if _squeezed(n) == wanted], 1, 0)


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def counts_twice(names: Iterable[str]) -> bool:
    """Whether some files' names say that one holds the catch and another a part of it."""
    kinds = {_KINDS[k[0][:3].lower()] for name in names for k in list(_KIND.finditer(name))[-1:]}
    return "catch" in kinds and len(kinds) > 1
