"""The accounts of a step: from what its processes have reported to its `Events`."""

from typing import Any

import jax
import jax.numpy as jnp

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.background import joined
from osmose_jax.processes.sea import Sea
from osmose_jax.state import Cause, Events


def events_of(sea: Sea) -> Events:
    """Return the events of a step whose last stage has begun."""
    reported = dict(sea.reported)
    reported.pop("eaten_level", None)
    slots, causes = len(reported["success"]), sea.model.structure.causes

    def with_background(focal: Any) -> Any:
        return jax.tree.map(lambda values: jnp.pad(values, (0, slots - len(values))), focal)

    if sea.model.structure.schedule == "classic":
        end, maturity_age = sea.schools, sea.model.params.reproduction.maturity_age
        reported |= {"survivors": sea.before("age"), "end": end}
        reported["mature"] = end.age >= take(maturity_age, end.species)
    else:
        reported["end"] = joined(sea.before("age"), reported.pop("background"))
        reported["mature"] = with_background(sea["mature"])
        reported |= {name: with_background(reported.get(name)) for name in ("budget", "laid")}

    rows = [cause.name.lower() for cause in Cause] + list(causes)
    if causes:
        reported["deaths"] = jnp.pad(reported["deaths"], ((0, len(causes)), (0, 0)))
    for cause, fish in sea.killed.items():
        reported["deaths"] = reported["deaths"].at[rows.index(cause)].add(with_background(fish))
    if sea.landed is not None:
        reported["catch"] += with_background(sea.landed)
    return Events(
        step=sea.step,
        start=joined(sea.before("move"), sea.background),
        spawning_biomass=sea["spawning_biomass"],
        eggs=sea["eggs"],
        own=sea.state.own,
        **reported,
    )
