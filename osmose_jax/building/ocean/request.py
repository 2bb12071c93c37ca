"""What the user asks for: which variables go where, from which depths and in which units."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from osmose_jax.errors import InputError, Problem

Kind = Literal["biomass", "temperature", "oxygen"]
Years = str | int | tuple[int, int]

_NUMBER = r"[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?|\.[0-9]+"


class Link(NamedTuple):
    """A variable of the files, and the field of the model that it goes to."""

    source: str
    target: str
    share: float = 1.0


class Depth(NamedTuple):
    """A range of depths (m), or the first or the last layer that has water."""

    name: str
    top: float = 0.0
    bottom: float = math.inf


SURFACE, BOTTOM, COLUMN = Depth("surface"), Depth("bottom"), Depth("all")


@dataclass(frozen=True)
class Reading:
    """How to read the files, where they do not say so themselves."""

    units: Mapping[str, str] = field(default_factory=dict)  # by variable
    wet_per_carbon: float | None = None  # g/g
    carbon_per_nitrogen: float | None = None  # mol/mol
    oxygen_unit: str | None = None
    missing: float | None = None
    climatology: bool = False
    fill_gaps: bool = False

    def __post_init__(self) -> None:
        for name in ("wet_per_carbon", "carbon_per_nitrogen"):
            if (ratio := getattr(self, name)) is not None and not 0 < ratio < math.inf:
                raise refusal(f"--{name.replace('_', '-')}", f"{ratio:g} is not a positive number")


def refusal(option: str, message: str, remedy: str = "") -> InputError:
    return InputError(Problem(message, remedy, key=option))


def parse_links(variables: Mapping[str, str] | Iterable[str]) -> list[Link]:
    """Read each SOURCE=TARGET or SOURCE=TARGET:SHARE."""
    if isinstance(variables, Mapping):
        variables = [f"{source}={target}" for source, target in variables.items()]
    links: list[Link] = []
    for text in [variables] if isinstance(variables, str) else variables:
        found = re.fullmatch(rf"\s*([^=]+?)\s*=\s*([^=:]+?)\s*(?::\s*({_NUMBER}))?\s*", text)
        if not found or not 0 < (share := float(found[3] or 1)) < math.inf:
            remedy = "Write SOURCE=TARGET, as in zooc=copepods, or zooc=copepods:0.7 for a share."
            raise refusal("--variable", f"{text!r} cannot be read", remedy)
        if (link := Link(found[1], found[2], share)) in links:
            raise refusal("--variable", f"{text!r} is given twice", "Remove one.")
        links.append(link)
    if not links:
        raise refusal("--variable", "no variable is named", "Give SOURCE=TARGET.")
    return links


def parse_depths(depths: Iterable[str]) -> dict[str, list[Depth]]:
    """Read each [NAME=]RANGE. Those without a name are under the empty one."""
    by_name: dict[str, list[Depth]] = {}
    for text in [depths] if isinstance(depths, str) else depths:
        name, _, value = (part.strip() for part in text.rpartition("="))
        by_name.setdefault(name, []).append(_depth(value.lower()))
    return by_name


def _depth(text: str) -> Depth:
    for depth in (SURFACE, BOTTOM, COLUMN):
        if text == depth.name:
            return depth
    found = re.fullmatch(rf"({_NUMBER})\s*[-:,]\s*({_NUMBER})\s*m?", text)
    if not found or (top := float(found[1])) >= (bottom := float(found[2])):
        remedy = "Write surface, bottom, all, or metres from the top down, as in 0-200."
        raise refusal("--depth", f"{text!r} is not a range of depths", remedy)
    return Depth(f"{top:g}-{bottom:g} m", top, bottom)


def parse_years(years: Years | None, option: str) -> range | None:
    """Read FIRST-LAST, both included, or one year."""
    if years is None:
        return None
    text = "-".join(map(str, years)) if isinstance(years, tuple | list) else str(years)
    found = re.fullmatch(r"\s*([0-9]{1,4})\s*(?:[-:,]\s*([0-9]{1,4})\s*)?", text)
    if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
        raise refusal(option, f"{text!r} is not a span of years", "Write it as in 1995-2014.")
    return span


def years_text(years: range) -> str:
    return f"{years[0]}" if len(years) == 1 else f"{years[0]}-{years[-1]}"
