"""Write the manual's table of behaviours by release: `python -m osmose_jax.config.differences`."""

import dataclasses
import itertools
import sys
from collections.abc import Iterator, Sequence
from typing import Any, get_type_hints

from osmose_jax.config.keys.__main__ import table
from osmose_jax.model.releases import RELEASES, span_in_words


def behaviours() -> str:
    """Return a Markdown table of each behaviour of Java's releases, and which of them have it."""
    java = [release for release in RELEASES if release.is_java]
    starts = [release.version for release in java]
    parts = java, [x.sampling for x in java], [x.file_style for x in java]
    return table(("Behaviour", "Releases"), [row for part in parts for row in _rows(part, starts)])


def _rows(by_release: Sequence[Any], starts: list[tuple[int, ...]]) -> Iterator[tuple[str, str]]:
    hints = get_type_hints(type(by_release[0]), include_extras=True)
    for field in dataclasses.fields(by_release[0]):
        values = [getattr(one, field.name) for one in by_release]
        if not hasattr(hints[field.name], "__metadata__") or len(set(values)) == 1:
            continue
        sentence, first = hints[field.name].__metadata__[0], 0
        for value, run in itertools.groupby(values):
            stop = first + len(list(run))
            if value:
                yield sentence.format(value), span_in_words(starts[first], [*starts, ()][stop])
            first = stop


if __name__ == "__main__":
    sys.stdout.buffer.write(behaviours().encode())
