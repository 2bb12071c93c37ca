"""Plain names for folders, for libraries that misread some characters of a path."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from osmose_jax.disk import files


@contextlib.contextmanager
def linked(folder: Path) -> Iterator[Path]:
    """Yield a temporary link to the folder, whose path is printable ASCII."""
    holder = tempfile.mkdtemp(prefix="osmose-jax-", dir=plain_temporary_folder())
    link = Path(holder, "folder")
    try:
        if sys.platform == "win32":  # a junction, unlike a symbolic link, needs no privilege
            import _winapi

            _winapi.CreateJunction(str(folder.absolute()), str(link))
        else:
            os.symlink(folder.absolute(), link)
        yield link
    finally:
        files.discard(link)
        with contextlib.suppress(OSError):
            os.rmdir(holder)


def is_plain(path: Path) -> bool:
    text = path.as_posix()
    return text.isascii() and text.isprintable() and "\\" not in text


def plain_temporary_folder() -> str:
    """The usual one lies under the user's name on Windows, which may have accents too."""
    usual = tempfile.gettempdir()
    folders = (usual, os.environ.get("PUBLIC"), os.environ.get("PROGRAMDATA"), "/tmp")
    usable = (each for each in folders if each and os.access(each, os.W_OK))
    return next((each for each in usable if is_plain(Path(each))), usual)
