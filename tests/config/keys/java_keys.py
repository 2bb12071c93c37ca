"""List the keys that a Java OSMOSE source asks for, and say what osmose-jax does with each.

    python -m tests.config.keys.java_keys SOURCE_FOLDER RELEASE [--all]

SOURCE_FOLDER holds the `.java` files of one release, and RELEASE is its number, such as 4.3.3.
The keys that osmose-jax would call unknown are printed, and the exit status is 1 if there is one.

The source is read as text. Where Java builds a key from a variable, the part that is not known is
shown as `*`, and the key counts as known if some key of the tables fits it.
"""

import argparse
import fnmatch
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from osmose_jax.config.keys import KeyTable, key_table
from osmose_jax.model.releases import release_of

TEXT = r'"(?:\\.|[^"\\\n])*"'
COMMENT = re.compile(rf"({TEXT})|/\*.*?\*/|//[^\n]*", re.S)
TERM = rf"(?:{TEXT}|[\w.]+(?:\([\w.]*\))?(?:\.\w+\(\))*)"
SUM = re.compile(rf"{TERM}(?:\s*\+\s*{TERM})*")
ASKS = re.compile(
    r"(?:\b(?:isNull|canFind|findKeys|get(?:Array)?(?:String|Int|Long|Float|Double|Boolean|File))\("
    r"|\b\w*(?:[Kk]ey|[Pp]refix)\w*\s*=)\s*(?:String\.format\(\s*)?$"
)
KEY = re.compile(r"[\w*]+(\.[\w*#]*)+")
INDEX = re.compile(r"\.(sp|plk|rsc|bkg|map|fsh|fis|mpa|acc|cat|dis|rg|sr|t)(\*+|\d+)?$")
NOT_THE_MODEL = ("version", "test")  # folders: the updater only renames, and tests invent keys


def texts(source: str) -> Iterator[tuple[str, bool]]:
    """Yield each dotted text that the code builds, and whether it is plainly asked for as a key."""
    code = COMMENT.sub(lambda found: found[1] or "", source)
    for found in SUM.finditer(code):
        if '"' not in found[0]:
            continue
        terms = re.findall(TERM, found[0])
        joined = "".join(term[1:-1] if term[0] == '"' else "*" for term in terms)
        template = re.sub(r"(%[sd]|\*)+", "*", joined).lower()
        if KEY.fullmatch(template) and re.search("[a-z]", template):
            before = code[max(found.start() - 80, 0) : found.start()]
            yield INDEX.sub(r".\1#", template), bool(ASKS.search(before))


def java_keys(folder: Path) -> dict[str, str]:
    """Return each key with a class that has it. A text that begins as some key does is one too."""
    found = [
        (key, asked, path.stem)
        for path in sorted(folder.rglob("*.java"))
        if not set(path.relative_to(folder).parts) & set(NOT_THE_MODEL)
        for key, asked in texts(path.read_text("latin-1"))
    ]
    roots = {key.partition(".")[0] for key, asked, _ in found if asked} - {"*"}
    return {key: name for key, asked, name in found if asked or key.partition(".")[0] in roots}


def place(key: str, table: KeyTable) -> str:
    """Return the status of the key in the tables, or of the keys that it is the start of."""
    if key.startswith("osmose.configuration"):
        return "read"
    if "*" not in key and (status := table.status(key.replace("#", "0"))):
        return status
    spellings = [*table.keys, *(rename.old.lower() for rename in table.renames)]
    for pattern in (key, key.rstrip(".") + ".*"):
        for name in fnmatch.filter(spellings, pattern.replace("#", "[#0]")):
            return table.status(name.replace("#", "0")) or "read"
    return table.status(key.replace("#", "0").replace("*", "x")) or "unknown"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path)
    parser.add_argument("release")
    parser.add_argument("--all", action="store_true", help="print the known keys too")
    arguments = parser.parse_args()
    table = key_table(release_of(tuple(map(int, arguments.release.split(".")))))
    keys = java_keys(arguments.source)
    if not keys:
        parser.error(f"{arguments.source} has no Java file that asks for a key")
    places = {key: place(key, table) for key in sorted(keys)}
    for key, status in places.items():
        if arguments.all or status == "unknown":
            print(f"{status:<8} {key}  ({keys[key]})")
    counts = Counter(places.values())
    print(f"{len(keys)} keys: " + ", ".join(f"{n} {status}" for status, n in counts.most_common()))
    return int("unknown" in counts)


if __name__ == "__main__":
    sys.exit(main())
