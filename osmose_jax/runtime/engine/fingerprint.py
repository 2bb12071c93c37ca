"""The key of a stored program: a hash of everything that could make it another program."""

import dataclasses
import enum
import functools
import hashlib
import os
import platform
import re
import sys
import time
import types
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

import osmose_jax
from osmose_jax.model.core import Description

PACKAGE = Path(__file__).parents[2]
# The parts whose code ends up in a program.
_TRACED = re.compile(r"osmose_jax\.(kernels|schedules|recording|model|state|.*\.programs)\b")
_TRUSTED = {"osmose_jax", "jax", "jaxlib", "jaxtyping", "numpy", "warp", *sys.stdlib_module_names}
_CODE = (".py", ".so", ".pyd", ".dll", ".dylib")
_HARMLESS_SETTING = re.compile(r"cache|_log_|_logging|traceback|explain|_platforms?\b")
_VARIABLE = re.compile(r"XLA_FLAGS|OSMOSE_JAX_(?!THREADS|CACHE).*")
_PROCESSOR_FACTS = ("model name", "flags", "Features", "CPU implementer", "CPU part", "isa")


class _NoKey(Exception):
    """Something that the program depends on cannot be recognised by a later process."""


def of_source(identity: object, device: Any) -> str | None:
    """Return the key of a program that is not traced yet, or None if it can have none."""
    try:
        if not is_source_current():
            return None
        return of_program(repr((_source(), _constants(), _plain(identity))), device)
    except (_NoKey, OSError):
        return None


def of_program(text: str, device: Any) -> str:
    """Return the key of a traced program, as compiled here for `device`."""
    facts = f"{_settings()}{_machine(device)}{text}"
    return hashlib.sha256(facts.encode(errors="replace")).hexdigest()[:40]


def is_source_current() -> bool:
    """Whether the package's files are the code in memory, unlike after an upgrade or an edit."""
    times = [max(each.st_mtime, each.st_ctime) for each in map(os.stat, _code_files())]
    now = time.time()
    return bool(times) and not any(osmose_jax.IMPORT_TIME < each <= now for each in times)


def _code_files() -> list[str]:
    paths = []
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = (name for name in subfolders if name not in ("__pycache__", "presets"))
        paths += [os.path.join(folder, name) for name in names if name.endswith(_CODE)]
    return sorted(paths)


@functools.cache
def _source() -> str:
    digest = hashlib.sha256()
    for path in _code_files():
        with open(path, "rb") as file:
            digest.update(os.fsencode(path.removeprefix(str(PACKAGE))) + file.read())
    return digest.hexdigest()


def _constants() -> list[tuple[str, str, Any]]:
    """A script may have changed these. One that has replaced a function gets no key."""
    constants = []
    for module in _traced_modules():
        for name, value in vars(module).copy().items():
            if isinstance(value, int | float) and name.isupper():
                constants.append((module.__name__, name, value))
            elif callable(value) and _home(value).partition(".")[0] not in _TRUSTED:
                raise _NoKey
    return constants


@functools.cache
def _traced_modules() -> list[types.ModuleType]:
    """Those loaded before the first program, so that tracing it does not change later keys."""
    modules = sorted(sys.modules.copy().items())
    return [module for name, module in modules if _TRACED.match(name)]


def _home(function: Any) -> str:
    if isinstance(function, functools.partial):
        return _home(function.func)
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
    if isinstance(value, Description):  # compiled code never reads it
        return None
    if isinstance(value, np.dtype | np.generic | enum.Enum) or value is None:
        return repr(value)
    if isinstance(value, jax.Device):
        return value.id
    if isinstance(value, types.FunctionType | type):
        if _home(value).partition(".")[0] not in _TRUSTED or "<" in value.__qualname__:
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
