"""The stage "hazards" of OSMOSE 3 and 4: the rates of the natural causes of death.

A rate is for one step. Alone, it would leave exp(-rate) of a school's fish.
"""

from osmose_jax.kernels.modern import energy, hazards
from osmose_jax.model.modern import ModernParams
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea


class LarvalMortality(Process):
    """Eggs die at their species' rate M0, before anything eats them (Grüss et al. 2015)."""

    stage, is_replaceable = "hazards", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        return sea.with_rates(larval=hazards.larval_rate(sea.community, sea.step, params))


class CrowdedLarvae(LarvalMortality):
    """Eggs die at the rate M0 + ln(2) SSB / B, as in Java OSMOSE 4.4.

    Their survival so halves with each B tonnes of spawning biomass, SSB.
    """

    name = "larval_mortality"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        return super().__call__(sea, hazards.with_crowded_larvae(sea.schools, sea.step, params))


class ForagingMortality(Process):
    """Fish die of foraging at the rate k1 exp(k2 (imax - mean imax)) (Java's bioenergetics).

    imax is the school's own ration, which differs from its species' mean only with genetics.
    """

    stage = "hazards"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        rate = hazards.foraging_rate(sea.community, params)
        return sea.with_rates(foraging=rate, additional=rate)


class AdditionalMortality(Process):
    """Fish die of causes outside the model, at a rate by age or length (Grüss et al. 2015)."""

    stage, is_replaceable = "hazards", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        foraging = sea.rates.get("foraging")
        return sea.with_rates(
            additional=hazards.additional_rate(sea.community, sea.step, params, foraging)
        )


class EnergyDeficit(Process):
    """Last step's deficit of energy (t) is paid from the gonads, then by starving.

    The share that starves is the unpaid deficit over the weight of a fish (Java's bioenergetics).
    """

    stage = "hazards"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        return sea.with_schools(energy.pay_deficit(sea.schools, params))
