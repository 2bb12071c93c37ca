"""Notices that a script has replaced one of our functions or constants since it was traced.

This only decides when programs in memory are traced again. No stored program is found by it.
"""

import sys
from types import ModuleType
from typing import Any

_TRACED = tuple(
    f"osmose_jax.{part}"
    for part in ("kernels", "processes", "schedules", "recording", "model", "state")
)
_traced_with: dict[Any, dict[str, Any]] = {}  # what each module and class held


def note_traced_code() -> None:
    for name, module in sys.modules.copy().items():
        if name.startswith(_TRACED):
            members = _members(module).values()
            classes = [x for x in members if isinstance(x, type) and x.__module__ == name]
            for holder in (module, *classes):
                _traced_with.setdefault(holder, _members(holder))


def has_traced_code_changed() -> bool:
    """Answer once for each change."""
    for holder, before in _traced_with.copy().items():
        now = _members(holder)
        if now.keys() != before.keys() or any(now[name] is not before[name] for name in now):
            _traced_with.clear()
            return True
    return False


def _members(holder: Any) -> dict[str, Any]:
    """Without what Python itself adds later: sub-modules, and names such as `__slotnames__`."""
    return {
        name: value
        for name, value in vars(holder).copy().items()
        if not (name.startswith("__") or isinstance(value, ModuleType))
    }
