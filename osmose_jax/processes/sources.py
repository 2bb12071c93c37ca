"""The code of a user's processes: importing what the user names, and telling when it changed."""

import ast
import functools
import hashlib
import importlib
import inspect
import re
import sys
import sysconfig
import textwrap
import traceback
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from osmose_jax import importing
from osmose_jax.disk import user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.processes.protocol import Process

_OPTION = "--process"
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_METHODS = ("__call__", "__init__", "__post_init__")  # the other such names are Python's own


def named(specs: Iterable[str]) -> tuple[Process, ...]:
    """Import the processes that `FILE.py`, `FILE.py:Name` or `module:Name` stand for.

    A name is that of a class or of an instance. Without one, every process that the file or the
    module defines is taken, in the order of definition.
    """
    modules: dict[str, ModuleType] = {}
    found: list[Process] = []
    for spec in specs:
        source, _, name = spec.rpartition(":")
        if not (source and name.isidentifier()):
            source, name = spec, ""
        try:
            module = modules[source] = modules.get(source) or _imported(source)
            chosen = _chosen(module, source, name)
            found += [each() if isinstance(each, type) else each for each in chosen]
        except InputError:
            raise
        except Exception as error:
            raise InputError(_failure(source, error)) from error
    return tuple(found)


def identity(processes: Iterable[Process]) -> dict[str, str]:
    """Return a hash of each process's attributes and code, with the user's code that it calls.

    Comments, layout and the rest of its file do not count.
    """
    hashes = {}
    for process in processes:
        package = type(process).__module__.partition(".")[0]
        text = "\n".join(_described(process, package, {}))
        hashes[process.name] = hashlib.sha256(text.encode()).hexdigest()[:16]
    return hashes


def _imported(source: str) -> ModuleType:
    importing.note_foreign_code()
    if not source.lower().endswith(".py"):
        if not all(map(str.isidentifier, source.split("."))):
            raise InputError(
                Problem(f"{source!r} names no code", "Give FILE.py or a module.", key=_OPTION)
            )
        return importlib.import_module(source)
    path = user_path(source).absolute()
    name = f"process_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if not path.is_file():
        raise InputError(Problem("there is no such file", "Correct the path.", source, key=_OPTION))
    module = ModuleType(name)
    module.__file__ = str(path)
    # Dataclasses look their module up. Afterwards it is unlisted, so that Dask sends its classes
    # whole to workers that do not have the file.
    sys.modules[name] = module
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        del sys.modules[name]
    return module


def _chosen(module: ModuleType, source: str, name: str) -> list[Any]:
    def is_process(value: Any) -> bool:
        is_class = isinstance(value, type) and issubclass(value, Process)
        return (is_class and hasattr(value, "stage")) or isinstance(value, Process)

    known = {key: value for key, value in vars(module).items() if is_process(value)}
    if name in known:
        return [known[name]]
    own = [x for x in known.values() if isinstance(x, type) and x.__module__ == module.__name__]
    if own and not name:
        return own
    message = f"it has no process named {name}" if name else "it defines no process"
    remedy = f"It has {', '.join(known)}." if known else "Subclass `Process`, and give a `stage`."
    raise InputError(Problem(message, remedy, source, key=_OPTION))


def _failure(source: str, error: Exception) -> Problem:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name == Path(source).name]
    line = error.lineno if isinstance(error, SyntaxError) else next(reversed(lines), None)
    message = f"it cannot be loaded ({type(error).__name__}: {error})"
    return Problem(message, "Correct it, and try it with Python alone.", source, line, _OPTION)


def _described(value: Any, package: str, seen: dict[int, Any]) -> Iterator[str]:
    """Yield text that changes when a value does, or any code of the user's that it leads to."""
    if value is None or isinstance(value, str | bytes | int | float):
        yield repr(value)
        return
    if id(value) in seen:
        return
    seen[id(value)] = value  # kept alive, so that its id is not used again
    parts: Iterable[Any] = ()
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None)
        is_own = file and _is_the_users(value.__name__, file, package)
        yield Path(str(file)).read_bytes().hex() if is_own else value.__name__
    elif isinstance(value, FunctionType) and not hasattr(value, "__wrapped__"):
        if not _is_the_users(value.__module__, value.__code__.co_filename, package):
            yield value.__qualname__
            return
        yield _source_of(value)
        used = [value.__globals__[n] for n in _names_in(value.__code__) if n in value.__globals__]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        parts = [*used, *enclosed, value.__defaults__, value.__kwdefaults__]
    elif isinstance(value, type):
        yield value.__qualname__
        file = getattr(sys.modules.get(value.__module__), "__file__", None)
        if value.__module__ != "builtins" and _is_the_users(value.__module__, file or "", package):
            members = {k: v for k, v in vars(value).items() if k[:2] != "__" or k in _METHODS}
            parts = [members, *value.__bases__]
    elif isinstance(value, Mapping):
        parts = [part for item in value.items() for part in item]
    elif isinstance(value, list | tuple):
        parts = value
    elif isinstance(value, set | frozenset):
        parts = sorted(map(repr, value))
    elif isinstance(value, functools.partial):
        parts = [value.func, value.args, value.keywords]
    elif isinstance(value, property):
        parts = [value.fget]
    elif hasattr(value, "__wrapped__"):
        parts = [value.__wrapped__]
    elif hasattr(value, "__array__"):
        array = np.asarray(value)
        yield f"{array.shape} {array.tolist() if array.dtype == object else array.tobytes().hex()}"
    elif isinstance(value, Process) or hasattr(value, "__dataclass_fields__"):
        parts = [type(value), _without_defaults(value)]
    else:
        yield re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
        parts = [type(value)]
    for part in parts:
        yield from _described(part, package, seen)


def _without_defaults(instance: Any) -> dict[str, Any]:
    """A later release may give `Key` or `Field` more arguments, which changes no process."""
    fields = getattr(instance, "__dataclass_fields__", {})
    values = {name: getattr(instance, name, None) for name in fields if name in vars(instance)}
    values = {**vars(instance), **values}
    return {k: v for k, v in values.items() if k not in fields or v is not fields[k].default}


def _is_the_users(module: str | None, file: str, package: str) -> bool:
    top = (module or "").partition(".")[0]
    return top != "osmose_jax" and (top == package or not file.startswith(_INSTALLED))


def _names_in(code: CodeType) -> list[str]:
    inner = (name for x in code.co_consts if isinstance(x, CodeType) for name in _names_in(x))
    return sorted({*code.co_names, *inner})


def _source_of(function: FunctionType) -> str:
    try:
        text = textwrap.dedent(inspect.getsource(function))
    except OSError:  # it was typed at a prompt
        constants = [x for x in function.__code__.co_consts if not isinstance(x, CodeType)]
        return f"{function.__code__.co_code.hex()} {function.__code__.co_names} {constants}"
    try:
        return ast.unparse(ast.parse(text))
    except SyntaxError:  # the line of a lambda need not be a statement
        return text.strip()
