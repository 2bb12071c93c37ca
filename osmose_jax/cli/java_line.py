"""The command line of Java OSMOSE 3 and 4, with or without the JVM's own part before it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from osmose_jax.config.formats import text
from osmose_jax.disk import user_path
from osmose_jax.errors import InputError, Problem

OUTPUT_KEY = "output.dir.path"
USAGE = "osmose-jax java [-Pkey=value]... [--seed S] [--backend NAME] MAIN [OUTDIR]"

_MAIN_CLASS = "fr.ird.osmose.Osmose"
_JVM_OPTION = re.compile(r"-(X.+|D.+|[ed]s?a(:.*)?|server|client|d64|javaagent:.+)")
_FLAGS = ("-force", "-verbose", "-quiet", "-update", "-version", "--version")
_WITH_VALUE = ("-F", "--seed", "--backend", "--process")


@dataclass
class JavaLine:
    mains: list[str] = field(default_factory=list)  # configurations, to be run in turn
    settings: dict[str, str] = field(default_factory=dict)  # by key in lower case
    flags: set[str] = field(default_factory=set)
    options: dict[str, str] = field(default_factory=dict)
    processes: list[str] = field(default_factory=list)  # each --process

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> "JavaLine":
        line, words = cls(), iter(_after_the_jar(list(arguments)))
        for word in words:
            name, equals, value = word.partition("=")
            if word.startswith("-P"):
                if not (name[2:].strip() and equals):
                    raise _misuse(f"{word!r} lacks a key or a value")
                line.settings[name[2:].strip().lower()] = value.strip().strip('"') or "null"
            elif name in _WITH_VALUE:
                if not (value := value if equals else next(words, "")):
                    raise _misuse(f"{name} lacks its value")
                if name == "--process":
                    line.processes.append(value)
                else:
                    line.options[name] = value
            elif word in _FLAGS:
                line.flags.add(word.replace("--", "-"))
            elif word.startswith("-") and not _JVM_OPTION.fullmatch(word):
                raise _misuse(f"there is no option {text.shorten(word)!r}")
            elif word and not word.startswith("-"):
                line.mains.append(word)
        line._settle_files()
        return line

    def _settle_files(self) -> None:
        # OSMOSE 3 takes the output folder second, where OSMOSE 4 takes a further configuration.
        if len(self.mains) == 2 and not user_path(self.mains[1]).is_file():
            self.settings.setdefault(OUTPUT_KEY, self.mains.pop())
        if "-F" in self.options:
            self.mains += _listed(user_path(self.options["-F"]))
        if not self.mains and "-version" not in self.flags:
            raise _misuse("no configuration is given")


def _after_the_jar(words: list[str]) -> list[str]:
    """Drop the JVM's options, and the jar or the main class, which need not exist."""
    for position, word in enumerate(words):
        if word in ("-jar", _MAIN_CLASS):
            return words[position + 1 + (word == "-jar") :]
    return words


def _listed(path: Path) -> list[str]:
    """Read a list of configurations, whose paths start from its own folder."""
    lines = text.numbered_lines(text.decode(text.read_bytes(path), str(path)))
    return [str(path.parent / line) for _, line in lines if not line.startswith(("#", "//"))]


def _misuse(message: str) -> InputError:
    return InputError(Problem(message, f"Usage: {USAGE}"))
