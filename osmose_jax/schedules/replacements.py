"""`step(processes=...)`: another function in the place of one that a process calls."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from jaxtyping import Array

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends.classic import Meals
from osmose_jax.kernels.classic import capacity, feeding
from osmose_jax.kernels.classic import growth as classic_growth
from osmose_jax.kernels.classic import mortality as classic_mortality
from osmose_jax.kernels.classic import reproduction as classic_reproduction
from osmose_jax.kernels.modern import energy, gonads, growth, mortality, movement, reproduction
from osmose_jax.model import Model
from osmose_jax.state import Budget, Schools


@dataclasses.dataclass(frozen=True)
class ModernFunctions:
    """The functions of OSMOSE 3 and 4 that can be replaced, by others of the same signature."""

    move: Callable[..., Array] = movement.move
    suffer_mortality: Callable[..., mortality.Mortality] = mortality.suffer_mortality
    grow: Callable[..., Schools] = growth.grow
    is_mature: Callable[..., Array] = reproduction.is_mature
    spawn: Callable[..., Array] = reproduction.spawn
    # With an energy budget, these two take the place of the three above.
    spend_energy: Callable[..., tuple[Schools, Budget]] = energy.spend_energy
    spawn_gonads: Callable[..., tuple[Schools, reproduction.Spawning]] = gonads.spawn_gonads


@dataclasses.dataclass(frozen=True)
class ClassicFunctions:
    """The functions of the 2001 model that can be replaced, by others of the same signature."""

    capacity_at: Callable[..., Array] = capacity.capacity_at
    feed: Callable[..., tuple[Array, Meals]] = feeding.feed
    grow: Callable[..., Schools] = classic_growth.grow
    starve: Callable[..., Array] = classic_mortality.starve
    fish: Callable[..., Array] = classic_mortality.fish
    spawn: Callable[..., tuple[Array, Array]] = classic_reproduction.spawn


def with_functions(model: Model, functions: Mapping[str, Callable[..., Any]]) -> Model:
    """Return the model whose processes call `functions`. Each must be called by one of them."""
    processes = list(model.structure.processes)
    usual = ClassicFunctions if model.structure.schedule == "classic" else ModernFunctions
    known = [field.name for field in dataclasses.fields(usual)]
    caller = {
        name: index
        for index, process in enumerate(processes)
        if process.name not in (model.process_params or {})
        for name in vars(process)
    }
    for name, function in functions.items():
        if name not in caller:
            message = f"this model never calls {name!r}"
            message = message if name in known else f"no process is named {name!r}"
            raise InputError(Problem(message, f"Use one of {[*caller]}."))
        processes[caller[name]] = dataclasses.replace(processes[caller[name]], **{name: function})
    structure = dataclasses.replace(model.structure, processes=tuple(processes))
    return dataclasses.replace(model, structure=structure)
