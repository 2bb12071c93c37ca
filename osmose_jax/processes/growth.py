"""The stage "grow" of OSMOSE 3 and 4."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from osmose_jax.kernels.modern import energy, growth, weight_lag
from osmose_jax.kernels.trophic_level import update_trophic_level
from osmose_jax.model.modern import ModernParams
from osmose_jax.processes.protocol import Field, Process
from osmose_jax.processes.sea import Sea
from osmose_jax.state import Budget, Reserves, Schools

_NO_RESERVES = Reserves(**{field.name: 0.0 for field in dataclasses.fields(Reserves)})  # type: ignore[arg-type]


@dataclass(frozen=True)
class Growth(Process):
    """A fish gains 2 dL (success - critical) / (1 - critical) cm, or nothing (Shin & Cury 2001).

    dL is the rise of its species' growth curve at its age, and the factor 2 is a parameter.
    Its weight is then c L ** b.
    """

    stage, is_replaceable = "grow", True
    grow: Callable[..., Schools] = growth.grow

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        fed, critical = sea.schools, params.feeding.critical_success
        return sea.with_schools(
            self.grow(fed, sea["success"], growth.follows_mean(fed), critical, params.growth)
        )


@dataclass(frozen=True)
class EnergyBudget(Process):
    """Net energy is assimilated food less maintenance, in tonnes a fish (Java's bioenergetics).

    Both depend on temperature. A fish matures once its length reaches m0 + m1 x age (cm). From then
    on a share of its net energy goes to its gonad, and the rest to its weight.
    """

    stage = "grow"
    fields: ClassVar = {"mature": Field(dtype=bool), "reserves": Field(start=_NO_RESERVES)}
    spend_energy: Callable[..., tuple[Schools, Budget]] = energy.spend_energy

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        grown, budget = self.spend_energy(sea.schools, sea["success"], sea.step, params)
        return sea.with_schools(grown).reporting(budget=budget)


class TrophicLevel(Process):
    """A school's level is 1 + the mean level of what it ate, by weight (Grüss et al. 2015)."""

    stage, closes_stage = "grow", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        grown, slots = sea.schools, len(sea.schools.species)
        meal, level = (sea.reported[name][:slots] for name in ("eaten", "eaten_level"))
        gain = grown.weight - sea.before("grow").weight
        return sea.with_schools(update_trophic_level(grown, meal, level, gain))


class WeightLag(Process):
    """The share of a fish's weight that is new, 1 - w0 / w, is hidden from the next first turns.

    Java OSMOSE 4 does this, because it updates a school's biomass only when the school loses fish.
    """

    stage, closes_stage = "grow", True
    fields: ClassVar = {"new_weight": Field()}

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        return sea.with_schools(weight_lag.note_growth(sea.schools, sea.before("grow")))
