"""The keys that the page may set, found by their descriptions.

Only numbers, switches and fixed choices are offered. No text from the page can thus become a path.
"""

import re
from dataclasses import dataclass
from typing import Any

from osmose_jax.config import Key
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model

MOST_FOUND, LONGEST_VALUE = 12, 20_000
SCALE = "[scale]"
_NUMERIC = ("integer", "real", "integers", "reals")
# All scenarios of a study share these, and closures are drawn.
_FIXED = re.compile(
    r"closure\.|output\.|osmose\.|grid\.|population\.initialization|calibration\.|species\.(type|is\.)"
    r"|simulation\.(time\.|onestep|nsimulation|restart|schedule|nspecies|nresource|nplankton|nback|nfish)"
)
_TABLES = re.compile(r"(?!.*(map\d|spatial|^mpa\.))(predation|mortality|fisheries)\.")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf", re.I | re.A)
_NAMING = ("species.name.sp", "plankton.name.plk", "fisheries.name.fsh")


@dataclass(frozen=True)
class Offer:
    key: str
    row: Key
    subject: str  # the species, group or fleet that it is about, if any
    value: str  # in the baseline; empty if it has none

    @property
    def meaning(self) -> str:
        meaning = self.row.meaning.replace("`", "")
        return f"Factor on every value of: {meaning}" if self.key.endswith(SCALE) else meaning

    @property
    def choices(self) -> tuple[str, ...]:
        return ("true", "false") if self.row.kind == "boolean" else self.row.choices

    def parsed(self, text: str) -> Any:
        """Return the value that a text stands for. The model checks its range."""
        text = text.strip()
        if self.choices:
            if text not in self.choices:
                raise InputError(Problem(f"Choose one of {', '.join(self.choices)}."))
            return text == "true" if self.row.kind == "boolean" else text
        cells = [cell.strip() for cell in text.split(";")]
        is_list = self.row.kind in ("integers", "reals", "series") and SCALE not in self.key
        if len(text) > LONGEST_VALUE or not all(map(_NUMBER.fullmatch, cells)):
            more = ", or several with ; between them" * is_list
            raise InputError(Problem(f"Give a number such as 0.25{more}."))
        if len(cells) > 1 and not is_list:
            raise InputError(Problem("Give one number."))
        numbers = [
            int(cell) if cell.isdigit() and len(cell) < 16 else float(cell) for cell in cells
        ]
        return numbers if len(numbers) > 1 else numbers[0]


class Catalogue(dict[str, Offer]):
    """The keys that a model reads and a scenario may change, by their spelling."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        configuration = model.description.configuration
        values = {
            k: x.uncommented.scalar for k, x in configuration.entries.items() if not x.is_null
        }
        subjects = {
            key.rpartition(".")[2]: name for key, name in values.items() if key.startswith(_NAMING)
        }
        asked = set(values).union(*(section.keys for section in configuration.memo.values()))
        for key in sorted(asked, key=_in_order):
            row = configuration.keys.find(key)
            if row is None or row.status != "read" or _FIXED.match(key) or re.search(r"[#[]", key):
                continue
            spelling = configuration.keys.spelling(key)
            subject = subjects.get(key.rpartition(".")[2], "")
            default = row.default if isinstance(row.default, str | int | float) else ""
            value = values.get(key, str(default).lower() if row.kind == "boolean" else str(default))
            if row.kind in (*_NUMERIC, "boolean", "choice"):
                self[spelling] = Offer(spelling, row, subject, value)
            elif key in values and (
                row.kind == "series" or (row.kind == "path" and _TABLES.match(key))
            ):
                self[spelling + SCALE] = Offer(spelling + SCALE, row, subject, "1")
        self._texts = {key: f"{x.meaning} {key} {x.subject}".casefold() for key, x in self.items()}

    def search(self, query: str) -> tuple[list[Offer], int]:
        """Return the best of the keys that have all these words, and how many there are."""
        words = query.casefold().split()[:10]
        found = [self[key] for key, text in self._texts.items() if all(w in text for w in words)]
        # One key of each kind comes before the same key of another species.
        seen: dict[str, int] = {}
        ranks = {}
        for offer in found:
            seen[offer.row.name] = seen.get(offer.row.name, 0) + 1
            ranks[offer.key] = seen[offer.row.name], not offer.value
        return sorted(found, key=lambda x: ranks[x.key])[:MOST_FOUND], len(found)


def _in_order(key: str) -> tuple[str, int]:
    stem = key.rstrip("0123456789")
    return stem, int(key[len(stem) :] or 0)
