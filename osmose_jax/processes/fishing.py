"""Fishing in OSMOSE 3 and 4, and the harvest rules that steer it in every model."""

from dataclasses import replace
from typing import Any

from osmose_jax.kernels.modern import hazards
from osmose_jax.model.modern import ModernParams
from osmose_jax.processes import harvest
from osmose_jax.processes.events import events_of
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea


class Fishing(Process):
    """A school is fished at the rate F of its class and season, times the effort in its cell.

    With fisheries, F is the sum over them of rate x catchability x selectivity (Java OSMOSE 4).
    A given catch (t) takes the place of F for the species that have one (Java OSMOSE 3).
    """

    stage, closes_stage, is_replaceable = "hazards", True, True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        effort = sea.values.get("effort")
        return sea.with_rates(**hazards.fishing_rates(sea.community, sea.step, effort, params))


class HarvestControl(Process):
    """Effort is scaled so that each species is fished at the F, or the quota (t), of its rule."""

    stage, closes_stage = "hazards", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        given = sea.values.get("effort")
        effort = harvest.modern_effort(sea.model, sea.state, sea.community, given)
        return sea if effort is None else sea.with_values(effort=effort)


class NoStockRecord(Process):
    """Harvest rules start with no record of the stocks."""

    stage = "start"

    def __call__(self, sea: Sea, params: Any) -> Sea:
        return replace(sea, state=harvest.with_memory(sea.model, sea.state))


class StockRecord(Process):
    """The step's spawning biomass and landings (t) join the record that next year's advice uses."""

    stage, closes_stage = "age", True

    def __call__(self, sea: Sea, params: Any) -> Sea:
        after = replace(sea.state, step=sea.step + 1)
        record = harvest.remember(sea.model, sea.state, after, events_of(sea)).harvest
        return sea.with_state(harvest=record)
