"""Keys that a release does not read: those of other releases, of Java's tools, of unused modules.

Patterns are in lower case, with # for an index and * for any text.
"""

import fnmatch
import functools
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    """Keys that share one line of warning."""

    title: str  # completes "a key of ..."
    patterns: str  # separated by spaces

    def has(self, pattern: str) -> bool:
        return bool(_compiled(self.patterns).match(pattern))


@functools.cache
def _compiled(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(map(fnmatch.translate, patterns.split())))


R_TOOLS = Family(
    "OSMOSE's R tools",
    """observed.* osmose.user.* osmose.model.* osmose.initialization.* osmose.java.* f.factor.sp#
    initialization.* migration.* calibration.control* calibration.*.penalty.* calibration.*.bygroup*
    calibration.*.byspecies* calibration.*.phase* species.taxa.sp#
    species.group.sp#
    fisheries.yield.* fisheries.catchatlength.* fisheries.distrib.*
    fisheries.recordfrequency.* fisheries.selectivity.*.sp# fisheries.selectivity.structure.fsh#
    output.fisher*.recordfrequency.* surveys.targetspecies.sr# mortality.additional.larva.knots*""",
)
BIOENERGETICS = Family(
    "the bioenergetic module",
    """bioen.* *.bioen.* temperature.* oxygen.* species.zlayer.sp# species.alpha.sp#
    species.c[12].sp# species.o2_crit.sp# species.oxygen.* species.temperature.*
    species.maturity.m[01].sp# species.maturity.r.sp# species.maturity.eta.sp#
    species.*larvae.growth.threshold.* predation.larval.ingestion.* species.bioenergetics.*""",
)
GENETICS = Family("the genetic module", "*.trait.* population.genotype.*")
ECONOMY = Family(
    "the economic module",
    """economic.* baseline.costs.t0.sp# price.time.trend.sp# species.*.elasticity.sp#
    species.size.preference.sp# weight.fish.consumption substitution.elasticity
    elasticity.demand.fish""",
)
MODULES = (BIOENERGETICS, GENETICS, ECONOMY)
OTHER_RELEASES = Family(
    "another release of OSMOSE",
    """ltl.* plankton.*.plk# resource.*.rsc# grid.ncolumn grid.nline *.bkg# *.fis# *.fmap*
    movement.bkgspecies* fisheries.catch.matrix.file fisheries.fishmap*
    mortality.fishing.spatial.distrib.map*
    mortality.stochastic.egg.retain species.length2weight.fl.sp# population.initialization.method*
    output.*.spectrum.* output.use.netcdf output.regional.* output.region.name* output.region.file*
    output.yield.enabled output.yieldn.* output.yield.by* output.spatial*yield.enabled
    output.spatial*yieldn.enabled output.kappa.* fisheries.movement.season.map#
    fisheries.movement.year.m??.map# output.fisheries.enabled""",
)
INDISEAS = Family(
    "Java's IndiSeas batches", "indiseas.* java.command osmose.jar osmose.log osmose.path.resolve"
)
FAMILIES = (R_TOOLS, *MODULES, OTHER_RELEASES, INDISEAS)

# An unknown key under one of the stems that 4.4 introduced is taken for a key of that release.
STEMS_OF_4_4 = Family(
    "OSMOSE 4.4",
    """module.* simulation.growth.* species.growth.* species.maturity.mode* species.reproduction.*
    reproduction.mode* species.relative.biomass.* mortality.additional.neonate.*
    movement.randomwalk.prob.* *.movement.normalisation.disabled""",
)


def family_of(pattern: str) -> Family | None:
    return next((family for family in FAMILIES if family.has(pattern)), None)
