"""A configuration as one ZIP file: `configuration.json` and the data files, by number.

Format 2 adds `large`: the path, size and SHA-256 of each file that is named and not held.
"""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from osmose_jax.config.formats import limits
from osmose_jax.config.formats.contents import DataFile, LargeFile
from osmose_jax.config.formats.entries import Entry
from osmose_jax.config.formats.files import FileStore
from osmose_jax.config.formats.notes import noted_checksum
from osmose_jax.errors import InputError, Problem

FORMAT = 2
_INDEX = "configuration.json"


def pack(
    name: str, written: Iterable[Entry], store: FileStore, overrides: Iterable[Entry]
) -> bytes:
    """Return the archive. Equal input gives equal bytes."""
    files = dict(sorted(store.files.items()))
    numbers = {file: number for number, file in enumerate(dict.fromkeys(files.values()))}
    large = {
        str(number): {"path": str(file.path), "size": file.size, "sha256": noted_checksum(file)}
        for file, number in numbers.items()
        if isinstance(file, LargeFile)
    }
    index = {
        "format": FORMAT if large else 1,
        "name": name,
        "root": str(store.root),
        "written": [dataclasses.asdict(entry) for entry in written],
        "overrides": [dataclasses.asdict(entry) for entry in overrides],
        "file_names": [file.name for file in numbers],
        "paths": {label: numbers[file] for label, file in files.items()},
        "listings": dict(sorted(store.listings.items())),
    } | ({"large": large} if large else {})
    members = {_INDEX: json.dumps(index).encode()}
    members |= {f"files/{n}": file.data for file, n in numbers.items() if str(n) not in large}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member, data in members.items():  # a bare ZipInfo has a fixed date
            archive.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def unpack(data: bytes, folder: Path) -> tuple[str, list[Entry], FileStore, list[Entry]]:
    """Return the arguments that `pack` was given.

    A large file is verified when first asked for. One that has moved is sought near `folder`.
    """

    def data_file(number: int, name: str) -> DataFile:
        if (large := index.get("large", {}).get(str(number))) is None:
            return DataFile(name, archive.read(f"files/{number}"))
        return LargeFile.named(name, Path(large["path"]), large["size"], large["sha256"], folder)

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(member.file_size > limits.NETCDF_BYTES for member in archive.infolist()):
                raise zipfile.BadZipFile("a file in it is too large")
            index = json.loads(archive.read(_INDEX))
            if index["format"] > FORMAT:
                message = f"the stored configuration has format {index['format']}, above {FORMAT}"
                raise InputError(Problem(message, "Upgrade osmose-jax."))
            files = [data_file(*each) for each in enumerate(index["file_names"])]
        paths = {label: files[number] for label, number in index["paths"].items()}
        return (
            index["name"],
            [Entry(**fields) for fields in index["written"]],
            FileStore(Path(index["root"]), paths, index["listings"]),
            [Entry(**fields) for fields in index["overrides"]],
        )
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        AttributeError,
        EOFError,
        LookupError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"the stored configuration is damaged ({error})") from None
