"""A configuration as one ZIP file: `configuration.json` and the data files, by number."""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from osmose_jax.config.formats import limits
from osmose_jax.config.formats.entries import Entry
from osmose_jax.config.formats.files import DataFile, FileStore
from osmose_jax.errors import InputError, Problem

FORMAT = 1
_INDEX = "configuration.json"


def pack(
    name: str, written: Iterable[Entry], store: FileStore, overrides: Iterable[Entry]
) -> bytes:
    """Return the archive. Equal input gives equal bytes."""
    files = dict(sorted(store.files.items()))
    numbers = {file: number for number, file in enumerate(dict.fromkeys(files.values()))}
    index = {
        "format": FORMAT,
        "name": name,
        "root": str(store.root),
        "written": [dataclasses.asdict(entry) for entry in written],
        "overrides": [dataclasses.asdict(entry) for entry in overrides],
        "file_names": [file.name for file in numbers],
        "paths": {label: numbers[file] for label, file in files.items()},
        "listings": dict(sorted(store.listings.items())),
    }
    members = {_INDEX: json.dumps(index).encode()}
    members |= {f"files/{number}": file.data for file, number in numbers.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member, data in members.items():  # a bare ZipInfo has a fixed date
            archive.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def unpack(data: bytes) -> tuple[str, list[Entry], FileStore, list[Entry]]:
    """Return the arguments that `pack` was given."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(member.file_size > limits.NETCDF_BYTES for member in archive.infolist()):
                raise zipfile.BadZipFile("a file in it is too large")
            index = json.loads(archive.read(_INDEX))
            if index["format"] > FORMAT:
                message = f"the stored configuration has format {index['format']}, above {FORMAT}"
                raise InputError(Problem(message, "Upgrade osmose-jax."))
            names = enumerate(index["file_names"])
            files = [DataFile(name, archive.read(f"files/{number}")) for number, name in names]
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
        EOFError,
        LookupError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"the stored configuration is damaged ({error})") from None
