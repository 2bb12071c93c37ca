"""What a process declares: its stage, its keys, its fields, its random stream and its outputs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import jax
import numpy as np

from osmose_jax.config.common.basics import focal_species
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    from osmose_jax.config.keys import Key
    from osmose_jax.config.lookup.reader import Reader
    from osmose_jax.measures import Measure
    from osmose_jax.model import Model
    from osmose_jax.processes.sea import Sea

# "start" is taken once, before the first step. Each step then takes the others in this order.
STAGES = ("start", "arrive", "move", "hazards", "feed_and_die", "grow", "mature", "spawn", "age")

Per = Literal["school", "species", "cell", "sea"]
_NUMBERS = {"real": float, "reals": float, "integer": int, "integers": int, "boolean": bool}


@dataclass(frozen=True)
class Field:
    """Something that a process remembers from one step to the next.

    Args:
        per: Whether there is a value for each "school", each focal "species" or each sea "cell",
            or one for the whole "sea".
        start: The value before the first step, and in every new school.
        dtype: `float`, `int` or `bool`. Numbers have 32 bits.
    """

    per: Per = "school"
    start: Any = 0
    dtype: type = float


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """One thing that happens in a time step. Subclass it, and pass an instance to `load`.

    Attributes:
        name: By default the name of the class, as in `sea_lice` for `SeaLice`.
        stage: One of `STAGES`. Within a stage, the model's usual processes act first.
        keys: The configuration keys that it reads.
        fields: What it remembers, by name.
        causes: The new causes of death that it names in `Sea.with_hazard` or `Sea.kill`.
        outputs: The variables that it adds to the results, by name.
        replaces: The name of a usual process whose place it takes.
        stream: The name of its random stream, by default its own name. The package's processes
            have numbers, which keep the results of a seed from one release to the next.
    """

    name: ClassVar[str]
    stage: ClassVar[str]
    keys: ClassVar[Sequence[Key]] = ()
    fields: ClassVar[Mapping[str, Field]] = MappingProxyType({})
    causes: ClassVar[Sequence[str]] = ()
    outputs: ClassVar[Mapping[str, Measure]] = MappingProxyType({})
    replaces: ClassVar[str | None] = None
    stream: ClassVar[str | int | None] = None
    # For the package's processes: whether it waits for the user's, and whether theirs may oust it.
    closes_stage: ClassVar[bool] = False
    is_replaceable: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    def read(self, reader: Reader, model: Model) -> Any:
        """Return the parameters that `__call__` is given: numbers and arrays, in any pytree.

        By default they are the values of `keys`, by name. A key that ends in `.sp#` gives an array
        with a value for each focal species. `reader.get(key)` returns one checked value,
        `reader.file(key).data` the bytes of a file, and `reader.error(key, None, message, remedy)`
        reports a problem at the key's line.
        """
        return {key.name: self._value_of(key, reader) for key in self.keys}

    def __call__(self, sea: Sea, params: Any) -> Sea:
        """Return the sea after this process has acted. JAX traces this, so use `jax.numpy`."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        """Attributes are compiled into the program, so other values make another process."""
        if type(other) is not type(self):
            return False
        (mine, layout), (theirs, other_layout) = (jax.tree.flatten(vars(x)) for x in (self, other))
        return layout == other_layout and all(  # type: ignore[operator]
            a is b or np.array_equal(a, b) for a, b in zip(mine, theirs, strict=True)
        )

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _value_of(self, key: Key, reader: Reader) -> np.ndarray:
        by_species = key.name.endswith(".sp#")
        if key.kind not in _NUMBERS or ("#" in key.name and not by_species):
            raise self.error(
                f"{key.name} is neither a number nor one for each species",
                "Give the process a method `read` that turns the key into numbers.",
            )
        indices: Sequence[Any] = focal_species(reader) if by_species else [None]
        values = [reader.get(key.name, index) for index in indices]
        if len({np.shape(value) for value in values}) > 1:
            reader.error(
                key.name, indices[0], "the species have lists of different lengths", "Pad them."
            )
        reader.require()
        if key.kind != "real" and any(value is None for value in values):
            raise self.error(f"{key.name} has no value", "Give its `Key` a default.")
        return np.array(values if by_species else values[0], _NUMBERS[key.kind])

    def error(self, message: str, remedy: str = "") -> InputError:
        """Return an error that names this process, to be raised."""
        return InputError(Problem(f"process {self.name}: {message}", remedy))
