"""Parameters of closures, and of fleets that share quotas, choose their grounds and earn money.

A fleet is a fishery of OSMOSE 4. Its effort is its rate: one unit kills fish of catchability and
selectivity 1 at the rate 1, if it is spread evenly over the sea.
"""

import enum

from jaxtyping import Bool, Float, Int

from osmose_jax.model.tables import Frames, Stages, Table
from osmose_jax.pytree import pytree


class Displacement(enum.IntEnum):
    REMOVED = 0
    PROPORTIONAL = 1
    CHOICE = 2


class Stop(enum.IntEnum):
    FIRST_QUOTA = 0
    LAST_QUOTA = 1
    NEVER = 2
    AVOIDS = 3  # it goes on, and meets no more of a species whose quota is used


@pytree
class ClosureParams:
    """A gear is a fleet or, in a model without fisheries, all the fishing of one species."""

    open_share: Frames  # at a step: Float["gear cell"]
    displacement: Int[Table, " gear"]


@pytree
class ChoiceParams:
    chooses: Bool[Table, " fleet"]  # otherwise only its displaced effort may choose
    by_profit: Bool[Table, " fleet"]  # otherwise by tonnes
    seasons: Int[Table, " fleet"]  # in a year
    inertia: Float[Table, " fleet"]  # share of the effort that stays, from one season to the next
    exploration: Float[Table, " fleet"]  # share that goes back to the configured map


@pytree
class SharingParams:
    """How the fleets share the quotas of the rule `constant-catch`."""

    share: Float[Table, "species fleet"]  # 1 throughout for a pooled quota
    is_pooled: Bool[Table, " species"]  # all fleets draw on the whole quota
    binds: Bool[Table, "species fleet"]  # the quota is shared, and the fleet lands the species
    stop: Int[Table, " fleet"]
    discards_excess: Bool[Table, " fleet"]


@pytree
class StockCosts:
    """Harvesting H t costs baseline * exp(trend * (step - origin)) * H / accessible**elasticity."""

    baseline: Float[Table, " species"]
    trend: Float[Table, " species"]  # per step
    elasticity: Float[Table, " species"]
    origin: Int[Table, ""]


@pytree
class Demand:
    """Consumers whose utility has constant elasticities of substitution."""

    species_preference: Float[Table, " species"]  # alpha
    size_preference: Float[Table, "species class"]  # beta; 0 for the first class, which is not sold
    size_elasticity: Float[Table, " species"]  # mu
    species_elasticity: Float[Table, ""]  # sigma
    elasticity: Float[Table, ""]  # eta
    weight: Float[Table, ""]  # gamma


@pytree
class MoneyParams:
    classes: Stages
    price: Float[Table, "consumer class"]  # of a tonne, unless `demand` sets it
    effort_cost: Float[Table, " fleet"]  # of a unit of effort
    travel_cost: Float[Table, "fleet cell"]  # added to that, in each cell
    fixed_cost: Float[Table, " fleet"]  # of a step, for the configured fleet
    stock_costs: StockCosts | None = None
    demand: Demand | None = None


@pytree
class EntryParams:
    speed: Float[Table, " fleet"]  # a year's change of log(size), at a margin of 1
    largest: Float[Table, " fleet"]  # times the configured fleet


@pytree
class FleetParams:
    catches: Bool[Table, "species fleet"]  # at some time
    targets: Bool[Table, "species fleet"]  # whose harvest rules set the fleet's effort
    choice: ChoiceParams | None = None
    sharing: SharingParams | None = None
    money: MoneyParams | None = None
    entry: EntryParams | None = None
