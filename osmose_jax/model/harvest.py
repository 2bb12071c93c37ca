"""Parameters of harvest rules, which both schedules share.

F is a species' fishing mortality over a year, on its most exposed class. A rule changes how hard
a species is fished, and keeps the seasons, selectivity and maps of the model's fishing tables.
"""

import enum

from jaxtyping import Bool, Float, Int

from osmose_jax.model.tables import Table
from osmose_jax.pytree import pytree, static

LONGEST_LAG = 10  # years; the memory has this depth whatever the lag, so lags share a program


class Rule(enum.IntEnum):
    NONE = 0
    CONSTANT_F = 1
    CONSTANT_CATCH = 2
    HOCKEY_STICK = 3


@pytree
class QuotaParams:
    catch: Float[Table, " species"]  # t a year, of the output `yield`
    max_rate: Float[Table, " species"]  # the highest F that is spent on it
    # The step's share of the year's fishing, and of that which is left of the year.
    season: Float[Table, "period species"]
    share_of_rest: Float[Table, "period species"]
    # The quotas that fleets share. They stop fleets, and put no factor on their species.
    is_shared: Bool[Table, " species"] | None = None
    are_all_shared: bool = static(default=False)


@pytree
class RuleParams:
    rule: Int[Table, " species"]
    start: Int[Table, ""]  # the first step under the rules
    table_rate: Float[Table, "year species"]  # the F of the fishing tables; the years loop
    usual_rate: Float[Table, "year species"]  # the F without a rule
    target_rate: Float[Table, " species"]
    min_rate: Float[Table, " species"]
    limit: Float[Table, " species"]  # t of spawners, at and below which F is `min_rate`
    trigger: Float[Table, " species"]  # t of spawners, from which F is `target_rate`
    lag: Int[Table, " species"]  # years
    max_change: Float[Table, " species"]  # share of last year's advice; may be infinite
    # Standard deviations of the logs of factors with mean 1.
    observation_error: Float[Table, " species"]
    implementation_error: Float[Table, " species"]
    quota: QuotaParams | None = None


@pytree
class HarvestParams:
    multiplier: Float[Table, " species"]  # on the fishing tables, where no rule is in force
    rules: RuleParams | None = None
