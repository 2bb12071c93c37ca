"""The one exception for bad input, and the problems that it carries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """Something wrong with the input: where it is, what it is and what to do about it."""

    message: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        text = ": ".join(part for part in (place, self.key, self.message) if part)
        return f"{text.rstrip('.')}. {self.remedy}" if self.remedy else text


class InputError(ValueError):
    """Bad input. The command line prints it without a traceback and exits with status 2."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])
