"""From a path or a preset to a model."""

from __future__ import annotations

import dataclasses
import difflib
import importlib
import operator
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax.config.formats.entries import parse_entries
from osmose_jax.config.formats.text import read_bytes
from osmose_jax.config.lookup.audit import audit_keys, audit_overrides, audit_unread, bearing_of
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.config.lookup.reader import Reader, run_traced
from osmose_jax.config.parameter_sets import read_sets
from osmose_jax.disk import user_path
from osmose_jax.errors import InputError, Problem, listed

if TYPE_CHECKING:
    from osmose_jax.model import Model

PRESETS = Path(__file__).parent / "presets"
PRESET_MAIN_FILE = "parameters.csv"

_BUILDERS = {"classic": "classic.model", "osmose3": "v3", "osmose4": "v4"}


def load(
    path_or_preset: str | Path | Configuration,
    overrides: Mapping[str, Any] | None = None,
    *,
    processes: Iterable[Any] = (),
) -> Model:
    """Read and check a configuration.

    Args:
        path_or_preset: The main file of an OSMOSE configuration, its folder, a preset's name, or
            a `Configuration`.
        overrides: Values that replace those of the files, by key: text, numbers or lists.
        processes: Your own `Process` objects, which join the step. Their keys are read and
            checked like any other.

    Raises:
        InputError: With every problem found. Warnings are in `model.description.warnings`.
    """
    return build(configuration_of(path_or_preset, overrides, processes))


def configuration_of(
    source: str | Path | Configuration,
    overrides: Mapping[str, Any] | None,
    processes: Iterable[Any],
) -> Configuration:
    """Return the configuration that the arguments of `load` stand for."""
    if isinstance(source, Mapping):
        remedy = "Give Configuration.from_mapping(values) in its place."
        raise InputError(Problem("a mapping is not a path", remedy))
    if not isinstance(source, Configuration):
        return Configuration.read(main_file(source), overrides, processes=processes)
    if added := tuple(processes):
        parts = source.name, source.written, source.files, source.overrides.values()
        source = Configuration(*parts, source.processes + added)
    return source.with_overrides(overrides or {})


def with_overrides(model: Model, overrides: Mapping[str, Any]) -> Model:
    """Return the model with other values for some keys. Unchanged arrays are shared."""
    import jax  # late, so that whoever only reads a table does not wait for it

    other = build(model.description.configuration.with_overrides(overrides))
    bare = other.without_description(), model.without_description()
    (leaves, layout), (old_leaves, old_layout) = map(jax.tree.flatten, bare)
    if layout != old_layout:  # type: ignore[operator]
        return other
    pairs = zip(leaves, old_leaves, strict=True)
    shared = [old if _same(new, old) else new for new, old in pairs]
    if all(map(operator.is_, shared, leaves)):
        return other
    return jax.tree.unflatten(jax.tree.structure(other), shared)


def check_keys(model: Model, keys: Iterable[str]) -> None:
    """Raise InputError if one of the keys is not a key, naming a close one."""
    model.description.configuration.with_overrides(dict.fromkeys(keys))


def build(configuration: Configuration) -> Model:
    """Return the model that a configuration describes, or raise InputError."""
    model, problems, _ = inspect(configuration)
    if model is None:
        raise InputError(*problems)
    return model


def inspect(
    configuration: Configuration,
) -> tuple[Model | None, tuple[Problem, ...], tuple[Problem, ...]]:
    """Return the model, unless there are errors, then the errors and the warnings."""
    from osmose_jax.config.common.dates import start_year  # late, like the builders: it needs JAX
    from osmose_jax.config.fishmip import with_fishmip
    from osmose_jax.config.harvest import with_harvest
    from osmose_jax.config.modern.fleets.given import are_wanted
    from osmose_jax.config.processes import with_processes

    reader = Reader(configuration)
    builder = _builder(configuration)

    def checked_model() -> Model:
        if not any(map(configuration.keys.find, configuration.entries)):
            remedy = "Name the main parameter file, whose lines are key;value."
            raise InputError(Problem("the file has no OSMOSE key", remedy, configuration.name))
        audit_keys(reader)  # what is refused would also make its own keys look wrong or missing
        reader.attempt(read_sets)
        start = reader.attempt(start_year)
        model = with_harvest(reader, builder.build)
        reader.require()
        if are_wanted(reader, model):
            from osmose_jax.config.fleets import with_fleets

            model = with_fleets(reader, model)
            reader.require()
        model = with_processes(reader, model)
        reader.require()
        model = with_fishmip(reader, model)
        if model.structure.schedule == "modern":
            from osmose_jax.config.modern.labels.checking import check_labels

            check_labels(reader, model)
        audit_overrides(reader)
        audit_unread(reader)
        dated = dataclasses.replace(model.description, start_year=start)
        return dataclasses.replace(model, description=dated)

    with np.errstate(all="ignore"):  # whatever overflows is caught as a value that is not finite
        trace = run_traced(reader, checked_model)
    warnings = tuple(sorted(trace.warnings, key=bearing_of))
    if reader.problems:
        return None, tuple(reader.problems), warnings
    configuration.files_in_use = trace.files
    description = dataclasses.replace(
        trace.result.description, configuration=configuration, warnings=warnings
    )
    return dataclasses.replace(trace.result, description=description), (), warnings


def describe(model: Model) -> list[str]:
    """Return the lines that `check` adds for the parts that only some releases have."""
    builder = _builder(model.description.configuration)
    lines = builder.describe(model) if hasattr(builder, "describe") else []
    if getattr(model.params, "closures", None) or getattr(model.params, "fleets", None):
        from osmose_jax.config.fleets import describe_fleets

        lines += describe_fleets(model)
    return lines


def _builder(configuration: Configuration) -> ModuleType:
    return importlib.import_module(f"{__package__}.{_BUILDERS[configuration.release.dialect]}")


def presets() -> list[str]:
    """Return the names of the configurations that ship with the package."""
    return sorted(path.parent.name for path in PRESETS.glob(f"*/{PRESET_MAIN_FILE}"))


def main_file(path_or_preset: str | Path) -> Path:
    """Return the main file. One on disk comes before a preset of the same name."""
    name, path = str(path_or_preset), user_path(path_or_preset)
    if os.path.isfile(path):
        return path
    if os.path.isdir(path):
        found = [*path.glob(PRESET_MAIN_FILE)] or [*path.glob("*all-parameters.*[vtR]")]
        if len(found) == 1:
            return found[0]
    if name in presets():
        return PRESETS / name / PRESET_MAIN_FILE
    if os.path.isdir(path):
        found = [file for file in sorted(path.iterdir()) if _declares_version(file)]
        if len(found) == 1:
            return found[0]
        choice = f": {listed((file.name for file in found), 5, ' or ')}" if found else ""
        remedy = f"Name the main parameter file in it{choice}."
        raise InputError(Problem("this is a folder", remedy, name))
    close = difflib.get_close_matches(name, presets(), n=1)
    remedy = f"Did you mean {close[0]}?" if close else f"The presets are {', '.join(presets())}."
    raise InputError(Problem("there is no such file or preset", remedy, name))


def _declares_version(file: Path) -> bool:
    if file.suffix.lower() not in (".csv", ".r", ".osm", ".txt"):
        return False
    try:
        entries = parse_entries(read_bytes(file), file.name)[0]
    except InputError:
        return False
    return any(entry.key == "osmose.version" for entry in entries)


def _same(new: Any, old: Any) -> bool:
    if new is old:
        return True
    arrays = isinstance(new, np.ndarray) and isinstance(old, np.ndarray)
    return arrays and (new.dtype, new.shape) == (old.dtype, old.shape) and bool((new == old).all())
