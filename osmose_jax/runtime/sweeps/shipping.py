"""Packs what the points share for a cluster's workers, with the code of the user's processes.

A process may be defined in a script, a notebook or a file that only the client can import.
"""

import contextlib
import dataclasses
import os
import pickle
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import jax

from osmose_jax.runtime.sweeps.points import Basis

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def pack(basis: Basis) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as undo:
        for module in _user_modules(basis.model.description.configuration.processes):
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps((basis, set(_node_classes(basis.model))))


def unpack(parcel: bytes) -> Basis:
    """A class that came by value is new to this process, so JAX must be told that it is a node."""
    basis, nodes = pickle.loads(parcel)
    for node in nodes:
        with contextlib.suppress(ValueError):  # it is registered already
            jax.tree_util.register_dataclass(node)
    return basis


def _user_modules(processes: tuple) -> list[ModuleType]:
    """Return the modules that lie beside the code of a process, unless they are installed."""
    classes = [cls for process in processes for cls in type(process).__mro__]
    methods = (each for cls in classes for each in vars(cls).values())
    spaces = [each.__globals__ for each in methods if isinstance(each, FunctionType)]
    spaces += [
        vars(sys.modules[cls.__module__]) for cls in classes if cls.__module__ in sys.modules
    ]
    folders = set(map(_user_folder, spaces)) - {""}
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name
        if _user_folder(vars(module)) in folders
    ]


def _user_folder(namespace: Mapping[str, Any]) -> str:
    file = namespace.get("__file__") or ""
    is_ours = namespace.get("__name__", "").partition(".")[0] == "osmose_jax"
    return "" if is_ours or file.startswith(_INSTALLED) else os.path.dirname(file)


def _node_classes(tree: Any) -> Iterator[type]:
    """Yield the classes of the dataclasses that JAX looks into."""
    for child in jax.tree.leaves(tree, is_leaf=lambda node: node is not tree):
        if child is not tree:
            yield from _node_classes(child)
    if dataclasses.is_dataclass(tree) and not jax.tree_util.all_leaves([tree]):
        yield type(tree)
