"""The key of a stored program: a hash of everything that could make it another program."""

import dataclasses
import enum
import functools
import hashlib
import os
import platform
import re
import sys
import types
from collections.abc import Iterator
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.extend import core

from osmose_jax import importing

_HARMLESS_SETTING = re.compile(r"cache|_log_|_logging|traceback|explain|_platforms?\b")
_VARIABLE = re.compile(r"XLA_FLAGS|OSMOSE_JAX_(?!THREADS|CACHE).*")
_PROCESSOR_FACTS = ("model name", "flags", "Features", "CPU implementer", "CPU part", "isa")


class _NoKey(Exception):
    """Something that the program depends on cannot be recognised by a later process."""


def of_source(identity: object, device: Any) -> str | None:
    """Return the key of a program that is not traced yet, or None if it can have none.

    There is one only in our executables, and only if `identity` names nothing but our own code.
    """
    try:
        files = tuple(importing.unchanged_files())
        return _key(repr((_source(files), _plain(identity))), device) if files else None
    except (_NoKey, OSError):
        return None


def of_program(jaxpr: Any, text: str, device: Any) -> str:
    """Return the key of a traced program. Its lowered `text` leaves out the large constants."""
    constants = hashlib.sha256()
    for constant in _constants(jaxpr):
        is_key = jax.dtypes.issubdtype(jax.typeof(constant).dtype, jax.dtypes.prng_key)
        constants.update(
            np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes()
        )
    return _key(f"{text}{jaxpr.in_avals}{jaxpr.out_avals}{constants.hexdigest()}", device)


def _key(text: str, device: Any) -> str:
    facts = f"{_settings()}{_machine(device)}{text}"
    return hashlib.sha256(facts.encode(errors="replace")).hexdigest()[:40]


def _constants(jaxpr: Any) -> Iterator[Any]:
    """Yield the arrays that a program holds, in its loops and branches too."""
    yield from getattr(jaxpr, "consts", ())
    for equation in jaxpr.eqns:
        literals = (x.val for x in equation.invars if isinstance(x, core.Literal))
        yield from filter(np.ndim, literals)
        for parameter in equation.params.values():
            for inner in parameter if isinstance(parameter, tuple) else [parameter]:
                if isinstance(inner, core.Jaxpr | core.ClosedJaxpr):
                    yield from _constants(inner)


@functools.cache
def _source(files: tuple[str, ...]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with open(path, "rb") as file:
            digest.update(os.fsencode(path.removeprefix(importing.PACKAGE)) + file.read())
    return digest.hexdigest()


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
        home = value.__module__.partition(".")[0]
        if home not in ("osmose_jax", "builtins") or "<" in value.__qualname__:
            raise _NoKey  # a user's process, or a function that may hold anything
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, str | int | float | bytes):
        return kind.__name__, repr(value)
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
