"""Names from a configuration, made safe to stand in a file name."""

import re

_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|]')
_LONGEST = 80  # bytes; a prefix, a species and a suffix must fit in the 255 of a file name


def safe_name(name: str) -> str:
    """Replace path separators and what some file system refuses, so a file stays in its folder."""
    return _UNSAFE.sub("_", name).encode()[:_LONGEST].decode(errors="ignore")
