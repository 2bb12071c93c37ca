"""The key of a stored program: a hash of everything that could make it another program."""

import dataclasses
import enum
import functools
import hashlib
import importlib
import os
import platform
import re
import sys
import types
from collections.abc import Iterable
from typing import Any

import jax
import jaxlib
import numpy as np

from osmose_jax.importing import CODE_AT_IMPORT, PACKAGE, code_files

# The parts whose code ends up in a stored program.
_TRACED = re.compile(
    r"osmose_jax\.(kernels(?!\.backends\.warp)|schedules|recording|model|state|.*\.programs)\b"
)
_STANDARD = sys.stdlib_module_names - {"unittest", "__main__"}
_TRUSTED = {"osmose_jax", "jax", "jaxlib", "jaxtyping", "numpy", "scipy", "xarray", *_STANDARD}
_HARMLESS_SETTING = re.compile(r"cache|_log_|_logging|traceback|explain|_platforms?\b")
_VARIABLE = re.compile(r"XLA_FLAGS|OSMOSE_JAX_(?!THREADS|CACHE).*")
_PROCESSOR_FACTS = ("model name", "flags", "Features", "CPU implementer", "CPU part", "isa")


class _NoKey(Exception):
    """Something that the program depends on cannot be recognised by a later process."""


def of_source(identity: object, device: Any) -> str | None:
    """Return the key of a program that is not traced yet, or None if it can have none."""
    try:
        key = of_program(repr((_source(), _plain(identity))), device)
    except (_NoKey, OSError):
        return None
    return key if is_source_current() else None


def of_program(text: str, device: Any) -> str:
    """Return the key of a traced program, as compiled here for `device`."""
    facts = f"{_settings()}{_machine(device)}{text}"
    return hashlib.sha256(facts.encode(errors="replace")).hexdigest()[:40]


def is_source_current() -> bool:
    """Whether the package's files are the code in memory, unlike after an upgrade or an edit."""
    return bool(CODE_AT_IMPORT) and code_files() == CODE_AT_IMPORT


def of_modules(names: Iterable[str] | None = None) -> dict[str, str] | None:
    """Hash what the traced modules hold now, because a script may have changed their constants.

    By default these are the modules that are loaded. The answer is None if one holds a function
    from elsewhere, which no later process could recognise.
    """
    if names is None:
        names = sorted(filter(_TRACED.match, sys.modules.copy()))
    try:
        contents = {name: _members(importlib.import_module(name), name) for name in names}
    except _NoKey:
        return None
    return {
        name: hashlib.sha256(repr(each).encode()).hexdigest() for name, each in contents.items()
    }


def _members(holder: Any, module: str) -> list[Any]:
    """Describe the constants, functions and classes of a module, or all that a class has."""
    members = []
    for name, value in sorted(vars(holder).copy().items()):
        if name.startswith("__") or isinstance(value, types.ModuleType):
            continue
        if callable(value) or name.isupper() or isinstance(holder, type):
            members.append((name, _outline(value)))
        if isinstance(value, type) and value.__module__ == module and not isinstance(holder, type):
            members.append((name, _members(value, module)))
    return members


def _outline(value: Any) -> Any:
    """Return data by their value, and a function by its name: its code is among the files."""
    if isinstance(value, str | int | float | bytes | enum.Enum | np.generic) or value is None:
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple | list):
        return list(map(_outline, value))
    if isinstance(value, dict | set | frozenset):
        items = value.items() if isinstance(value, dict) else value
        return sorted(repr(_outline(each)) for each in items)
    if isinstance(value, functools.partial):
        return _outline((value.func, value.args, value.keywords))
    if isinstance(value, property):
        return _outline(value.fget)
    if isinstance(value, classmethod | staticmethod):
        return _outline(value.__func__)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return _outline([getattr(value, field.name) for field in dataclasses.fields(value)])
    named = value if hasattr(value, "__qualname__") else type(value)
    if callable(value) and not _is_trusted(named):
        raise _NoKey
    return _home(named), named.__qualname__


@functools.cache
def _source() -> str:
    digest = hashlib.sha256()
    for path in sorted(CODE_AT_IMPORT):
        with open(path, "rb") as file:
            digest.update(os.fsencode(path.removeprefix(PACKAGE)) + file.read())
    return digest.hexdigest()


def _is_trusted(function: Any) -> bool:
    return _home(function).partition(".")[0] in _TRUSTED


def _home(function: Any) -> str:
    if isinstance(function, types.FunctionType):
        return str(function.__globals__.get("__name__"))
    return str(getattr(function, "__module__", None) or "builtins")


@functools.cache
def _setting_names() -> list[str]:
    """Those known before the first program: tracing imports modules that declare more."""
    return [name for name in jax.config.values if not _HARMLESS_SETTING.search(name)]


def _settings() -> list[Any]:
    values = jax.config.values
    settings = [(name, values[name]) for name in _setting_names()]
    variables = [each for each in os.environ.items() if _VARIABLE.fullmatch(each[0])]
    return sorted((name, str(value)) for name, value in settings + variables)


def _machine(device: Any) -> tuple[Any, ...]:
    versions = (sys.version, jax.__version__, jaxlib.__version__, np.__version__)
    platforms = device.client.platform, device.client.platform_version
    return versions, platforms, device.device_kind, device.id, _processor()


@functools.cache
def _processor() -> list[str]:
    """Programs use every instruction that the processor has, and clusters share home folders."""
    facts = [sys.platform, platform.machine()]
    try:
        with open("/proc/cpuinfo", encoding="utf-8", errors="replace") as file:
            first = list(iter(lambda: file.readline().strip(), ""))
    except OSError:
        first = []
    known = [line for line in first if line.startswith(_PROCESSOR_FACTS)]
    return facts + (known or [platform.node(), platform.processor()])


def _plain(value: Any) -> Any:
    """Return a value as nested lists that print alike in every process, if they compare equal."""
    kind = type(value)
    if isinstance(value, np.dtype | np.generic | enum.Enum) or value is None:
        return repr(value)
    if isinstance(value, jax.Device):
        return value.id
    if isinstance(value, types.FunctionType | type):
        if not _is_trusted(value) or "<" in value.__qualname__:
            raise _NoKey
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, str | int | float | bytes):
        return _plain(kind), repr(value)
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    if isinstance(value, frozenset | set):
        return sorted(repr(_plain(each)) for each in value)
    if isinstance(value, jax.tree_util.PyTreeDef):
        return _plain(value.node_data()), _plain(value.children())
    if dataclasses.is_dataclass(value):
        compared = (field.name for field in dataclasses.fields(value) if field.compare)
        return _plain(kind), [_plain(getattr(value, name)) for name in compared]
    raise _NoKey
