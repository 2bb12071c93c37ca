"""Compiled programs kept on disk, so that a later process need not compile them.

There are two kinds of entry. `compiled` finds one by the traced program, so it is right whatever a
script has changed. Tracing takes seconds, so our executables skip it: `stored` finds the names of
those entries by the package's files. No JAX setting is changed. An entry is machine code, so
another user's is never loaded.
"""

import contextlib
import io
import logging
import pickle
import secrets
import weakref
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import jax

from osmose_jax import importing
from osmose_jax.disk.cache import FOLDER_VARIABLE, Entries, cache_folder
from osmose_jax.runtime.engine import compiler, fingerprint

MOST_BYTES = 2**29  # beyond this, the entries that were used longest ago are removed

Program = TypeVar("Program")
logger = logging.getLogger("osmose_jax")
_reported: set[Path] = set()
_keys: "weakref.WeakKeyDictionary[Any, str]" = weakref.WeakKeyDictionary()  # of the programs


def stored(build: Callable[[], Program], identity: object, device: Any) -> Program:
    """Return what `build` returns: in our executables, from the disk or stored for later.

    Args:
        build: Returns programs from `compiled`, alone or inside any object that can be pickled.
        identity: All that `build` depends on, apart from the package and the machine.
        device: Where the programs run.
    """
    root = cache_folder()
    key = None if root is None else fingerprint.of_source(identity, device)
    if root is None or key is None:
        return build()
    with _failing_quietly(root, "loaded"):
        return _Unpickler(io.BytesIO(_entries(root).read(key)), root, device).load()
    program = build()
    with _failing_quietly(root, "kept"):
        if importing.unchanged_files():  # tracing may have imported more of them
            _Pickler(entry := io.BytesIO()).dump(program)
            _entries(root).write(key, entry.getvalue())
    return program


def compiled(function: Callable, arguments: Sequence[Any], device: Any) -> Any:
    """Trace a function and return it compiled: from the disk if it is there."""
    from jax.experimental.serialize_executable import serialize

    def named(*given: Any) -> Any:
        return function(*given)

    # A program that comes out of JAX's own cache has no code once it is serialized again, and
    # fails only when called. Under a new name it cannot come from there.
    root, suffix = cache_folder(), f"_{secrets.token_hex(8)}"
    name = getattr(function, "__name__", "program")
    named.__name__ = named.__qualname__ = name if root is None else name + suffix
    sharding = jax.sharding.make_single_device_sharding(device)
    # Without its unused arguments, the text would not say which of the others the program reads.
    jitted = jax.jit(named, in_shardings=sharding, out_shardings=sharding, keep_unused=True)
    traced = jitted.trace(*arguments)
    lowered = traced.lower()
    if root is None:
        return lowered.compile(compiler.options_for(device))
    trees = lowered.in_tree, jax.tree.structure(lowered.out_info)
    text = lowered.as_text().replace(suffix, "")
    key = fingerprint.of_program(traced.jaxpr, f"{text}{trees}{compiler.FOR_A_CPU}", device)
    with _failing_quietly(root, "loaded"):
        return _load_program(root, key, device)
    program = lowered.compile(compiler.options_for(device))
    with _failing_quietly(root, "kept"):
        _entries(root).write(key, pickle.dumps(serialize(program)))
        _keys[program] = key
    return program


class _Pickler(pickle.Pickler):
    def persistent_id(self, item: Any) -> str | None:
        return _keys[item] if isinstance(item, jax.stages.Compiled) else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, entry: io.BytesIO, root: Path, device: Any) -> None:
        super().__init__(entry)
        self._root, self._device = root, device

    def persistent_load(self, key: Any) -> Any:
        return _load_program(self._root, key, self._device)


def _load_program(root: Path, key: str, device: Any) -> Any:
    from jax.experimental.serialize_executable import deserialize_and_load

    code, inputs, outputs = pickle.loads(_entries(root).read(key))
    program = deserialize_and_load(code, inputs, outputs, device.client, [device])
    _keys[program] = key
    return program


@contextlib.contextmanager
def _failing_quietly(root: Path, action: str) -> Iterator[None]:
    """An entry that is absent or damaged is made again, and no failure here stops a run."""
    try:
        yield
    except Exception as error:  # JAX, pickle and zlib each have errors of their own
        if action == "kept" and isinstance(error, OSError):
            _report(root, error)
        logger.debug("a compiled program cannot be %s: %r", action, error)


def _entries(root: Path) -> Entries:
    return Entries(root / "programs", ".program", MOST_BYTES)


def _report(folder: Path, error: OSError) -> None:
    if folder not in _reported:
        _reported.add(folder)
        message = "compiled programs cannot be kept in %s (%s); set %s to another folder"
        logger.warning(message, folder, error.strerror or error, FOLDER_VARIABLE)
