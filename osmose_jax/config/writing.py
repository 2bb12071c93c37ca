"""A configuration as a folder of its own, which Java reads too."""

import logging
import os
import posixpath
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax.config.formats import arrays
from osmose_jax.config.formats.contents import DataFile, LargeFile
from osmose_jax.config.formats.entries import Entry, parse_entries
from osmose_jax.config.formats.files import FileStore
from osmose_jax.config.loading import PRESET_MAIN_FILE, build, inspect
from osmose_jax.config.lookup import values
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.lookup.versions import migrate, spelling_in_files, split_edit
from osmose_jax.disk import PathLike, atomic_file, prove_writable, user_path
from osmose_jax.errors import InputError, Problem, listed

if TYPE_CHECKING:
    from osmose_jax.model import Model

_YEARS, _STEPS = "simulation.time.nyear", "simulation.time.nstep"
_NOT_BY_STEP = re.compile(r"\.by(year|period)\.")


def write_folder(source: "Model | Configuration", folder: PathLike) -> Path:
    """Write every value in force and every data file in a new folder, and return its main file.

    Overrides become ordinary lines, and a series that was a list becomes a file.

    Raises:
        InputError: If the configuration has errors, the folder is not empty, or the files would
            not give the same model. Nothing is then written.
    """
    model = build(source) if isinstance(source, Configuration) else source
    folder = user_path(folder)
    require_empty(folder)
    contents = _Contents(model.description.configuration)
    _require_same_model(model, contents.files, folder)
    if contents.edits:
        message = "Java ignores the brackets of %s, so it would run another model"
        logging.getLogger("osmose_jax").warning(message, listed(contents.edits, 5))
    for path, content in contents.files.items():  # the main file is last: without it nothing runs
        prove_writable((folder / path).parent)
        with atomic_file(folder / path) as file:
            content.copy_to(file)
    return folder / PRESET_MAIN_FILE


def require_empty(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        message = "this is not an empty folder, and nothing is overwritten"
        raise InputError(Problem(message, "Name a new folder.", str(folder)))


class _Contents:
    """The files of the folder, by their paths in it."""

    def __init__(self, configuration: Configuration) -> None:
        self.configuration, self.keys = configuration, configuration.keys
        self.files: dict[str, DataFile] = {}
        self._folders: dict[str, str] = {}  # where the files of each outside folder go
        self._applied: set[str] = set()  # keys whose edits are in their values
        entries = dict(configuration.entries)
        if _YEARS in configuration.overrides and _STEPS not in configuration.overrides:
            entries.pop(_STEPS, None)  # which would have priority in a file
        texts = {key: self._value(entry) for key, entry in entries.items()}
        self.edits = [
            x for x in texts if split_edit(x)[1] and split_edit(x)[0] not in self._applied
        ]
        written = migrate(configuration.written, configuration.release, self.keys)[0]
        lines = []
        for key, text in texts.items():
            if split_edit(key)[1] and key not in self.edits:
                continue
            name = written[key].spelling if key in written else ""
            if not name or (".file" in key and ".file" not in name.lower()):
                name = spelling_in_files(key, configuration.release, self.keys)
            # The separator tells a list from a decimal comma, so it stays where there is one.
            separator = (
                entries[key].separator if "," in text and text == entries[key].value else ";"
            )
            lines.append(f"{name}{separator}{text}\n")
        self.files[PRESET_MAIN_FILE] = DataFile(PRESET_MAIN_FILE, "".join(lines).encode())

    def _value(self, entry: Entry) -> str:
        row, reader = self.keys.find(entry.key), Reader(self.configuration)
        if entry.is_null:
            return "null"
        if row is None or row.status != "read":
            return entry.value
        if row.kind == "path" or (row.kind == "series" and not values.is_inline_series(entry)):
            return reader.attempt(self._copied, entry) or entry.value
        if row.kind not in ("integer", "real", "integers", "reals", "series"):
            return entry.value if row.kind == "boolean" else entry.uncommented.value
        is_series = row.kind == "series"
        numbers = np.atleast_1d((reader.unedited if is_series else reader.get)(entry.key)).tolist()
        if reader.trace.failed or reader.trace.warnings:  # the model does not need it as it stands
            return entry.value
        if is_series and ".file" in entry.key:
            return self._series(reader, entry.key, numbers)
        self._applied |= set() if is_series else {entry.key}
        return ";".join(map(arrays.number_text, numbers))

    def _series(self, reader: Reader, key: str, numbers: list[float]) -> str:
        if len(numbers) == 1 and not _NOT_BY_STEP.search(key):
            numbers *= reader.get("simulation.time.ndtPerYear")
        self._applied.add(key)
        data = arrays.series_file(reader.edited(np.array(numbers), key).tolist())
        return self._add(f"series/{key}.csv", DataFile(key, data))

    def _copied(self, reader: Reader, entry: Entry) -> str:
        """Copy what a key names: a file, those that fit its pattern, or one for each replicate."""
        folder, name = posixpath.split(entry.scalar.replace("\\", "/"))
        try:
            fits = re.compile(rf"(?:{name}|{re.escape(name)})(\.[0-9]+)?").fullmatch
            names = list(filter(fits, reader.names_in(folder or ".", entry.key)))
        except (re.error, OverflowError, RecursionError):
            names = []
        paths = [posixpath.join(folder, one) for one in names]
        files = [file for x in paths if (file := reader.attempt(Reader.file, entry.key, None, x))]
        if not files:
            return self._place(reader.file(entry.key))
        places = [self._place(file) for file in files]
        return posixpath.join(posixpath.dirname(places[0]), name)

    def _place(self, file: DataFile) -> str:
        """A file keeps its path from the main file, unless that leaves the folder."""
        path, root = Path(file.name), os.path.normpath(self.configuration.files.root)
        if path.is_relative_to(root) and path != Path(root, PRESET_MAIN_FILE):
            return self._add(path.relative_to(root).as_posix(), file)
        folder = self._folders.setdefault(str(path.parent), f"outside/{len(self._folders)}")
        return self._add(f"{folder}/{path.name}", file)

    def _add(self, path: str, file: DataFile) -> str:
        known = self.files.setdefault(path, file)
        if known is not file and known.checksum != file.checksum:  # a folder that was written so
            return self._add(posixpath.join("more", path), file)
        return path


def _require_same_model(model: "Model", contents: dict[str, DataFile], folder: Path) -> None:
    import jax  # late, so that whoever only reads a table does not wait for it

    entries = parse_entries(contents[PRESET_MAIN_FILE].data, PRESET_MAIN_FILE, ".")[0]
    held = {path: x if isinstance(x, LargeFile) else x.data for path, x in contents.items()}
    files = FileStore.holding(folder.absolute(), held)
    processes = model.description.configuration.processes
    other, problems, _ = inspect(Configuration(PRESET_MAIN_FILE, entries, files, (), processes))
    message = "as files, these values would not give the same model"
    if other is None:
        raise InputError(Problem(message, "They would have the problems below."), *problems)
    ours, theirs = (
        {jax.tree_util.keystr(path): leaf for path, leaf in jax.tree.leaves_with_path(one)}
        for one in (model, other)
    )
    unlike = [
        name
        for name in ours | theirs
        if name not in ours or name not in theirs
        or not np.array_equal(ours[name], theirs[name], equal_nan=True)
    ]  # fmt: skip
    layouts = [jax.tree.structure(one.without_description()) for one in (model, other)]
    if unlike or layouts[0] != layouts[1]:  # type: ignore[operator]
        remedy = "Replace no array of the model, and override no key of another release."
        raise InputError(Problem(f"{message}: {listed(unlike or ['its switches'], 3)}", remedy))
