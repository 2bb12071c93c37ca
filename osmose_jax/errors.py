"""The one exception for bad input, the problems that it carries, and how they are worded."""

import enum
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field

_INDEX = re.compile(r"(?<=[a-z])\d+\b")
_QUOTED = re.compile(r"'[^']*'")
_ONE = re.compile(
    r"(?<![\w.,-])1 ((?:sea |land |such |positive |more )?)(class(?=es)|fisher(?=ies)|row|column|"
    r"value|stage|step|cell|record|year|regime|school|file|predator|replicate|point|label|length|"
    r"parameter|target|group|number|line)(?:ies|es|s)\b( are\b| have\b)?"
)
_SINGULAR = {"fisher": "fishery", " are": " is", " have": " has", None: ""}
_LISTED = 5  # further cases that a line names
_FEW_ERRORS = 3  # of one kind, which are each given in full
# Lines of one message. A wrong file can have a problem, with no key, on every line.
_MOST_ERRORS, _MOST_WITHOUT_KEY = 100, 20


class Bearing(enum.IntEnum):
    """What a warning bears on, in the order in which warnings are shown."""

    RESULTS = 0
    OUTPUTS = 1
    NOTHING = 2


@dataclass(frozen=True)
class Problem:
    """Something wrong with the input: where it is, what it is and what to do about it."""

    message: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    key: str | None = None
    bearing: Bearing = field(default=Bearing.RESULTS, compare=False)

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        text = ": ".join(part for part in (place, self.key, _agreeing(self.message)) if part)
        return f"{text.rstrip('.')}. {_agreeing(self.remedy)}" if self.remedy else text


class InputError(ValueError):
    """Bad input. The command line prints it without a traceback and exits with status 2."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        keyed = [problem for problem in self.problems if problem.key]
        line_of: dict[Problem, str] = {}
        for kind_of in (_cause, _key_and_remedy):
            for alike in by_kind([p for p in keyed if p not in line_of], kind_of):
                if len(alike) > _FEW_ERRORS:
                    line_of |= dict.fromkeys(alike, one_line(alike))
        lines = [*dict.fromkeys(line_of.get(p) or str(p) for p in self.problems)]
        if len(lines) == 1:
            return lines[0]
        shown = [f"- {line}" for line in lines[: _MOST_ERRORS if keyed else _MOST_WITHOUT_KEY]]
        if len(lines) > len(shown):
            shown.append(f"and {len(lines) - len(shown):,} more. Correct these, and try again.")
        return "\n".join([f"{len(lines):,} problems:", *shown])


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], most: int, separator: str = ", ") -> str:
    """Return the first names, and say how many are left out."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + more


def without_indices(text: str) -> str:
    """Return a key, or a message that names keys, with # in place of each index."""
    return _INDEX.sub("#", text.lower())


def by_kind(
    problems: Iterable[Problem], kind_of: Callable[[Problem], Hashable]
) -> list[list[Problem]]:
    """Return the problems in groups, in the order of each group's first."""
    groups: dict[Hashable, list[Problem]] = {}
    for problem in problems:
        groups.setdefault(kind_of(problem), []).append(problem)
    return list(groups.values())


def one_line(alike: Sequence[Problem]) -> str:
    """Return the first problem in full, and the keys of the others. Unlike keys are named first."""
    first, *others = alike
    names = [
        *dict.fromkeys(p.key or p.file or "" for p in others if p.key != first.key or not p.key)
    ]
    stem = without_indices(first.key or "")
    unlike = {without_indices(name): name for name in reversed(names)}
    unlike.pop(stem, None)
    labels = [name for name in names if unlike.get(without_indices(name)) == name]
    labels = labels or [name.rpartition(".")[2] for name in names]
    shown = labels[: _LISTED * (2 if unlike else 1)]
    if not shown:
        return str(first)
    more = f" and {len(names) - len(shown)} more" if len(names) > len(shown) else ""
    return f"{str(first).rstrip('.')}. Likewise {', '.join(shown)}{more}."


def _cause(error: Problem) -> Hashable:
    """Errors are alike if they differ by a quoted value alone, as missing files do."""
    return without_indices(_QUOTED.sub("", error.message)), without_indices(error.remedy)


def _key_and_remedy(error: Problem) -> Hashable:
    return without_indices(error.key or ""), without_indices(error.remedy)


def _agreeing(text: str) -> str:
    """Put what follows a count of 1 in the singular, so that no message has to."""

    def singular(found: re.Match[str]) -> str:
        return f"1 {found[1]}{_SINGULAR.get(found[2], found[2])}{_SINGULAR[found[3]]}"

    text = re.sub(r"(?<![\w.,-])1 species have\b", "1 species has", text)
    return re.sub(r"\b([Tt]here) are 1(?![\d]|[.,]\d)", r"\1 is 1", _ONE.sub(singular, text))
