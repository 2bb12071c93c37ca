"""Keys that a release does not read: those of other releases, of Java's tools, of unused modules.

Patterns are in lower case, with # for an index and * for any text.
"""

import fnmatch
import functools
import re
from dataclasses import dataclass

Version = tuple[int, ...]


@dataclass(frozen=True)
class Family:
    """Keys that share one line of warning."""

    title: str  # completes "a key of ..."
    patterns: str  # separated by spaces

    def has(self, pattern: str) -> bool:
        return bool(_compiled(self.patterns).match(pattern))


@dataclass(frozen=True)
class Span:
    """Keys of OSMOSE 4 that only the releases from `first` up to, but not including, `end` read."""

    patterns: str
    first: Version = (4,)
    end: Version = (99,)

    @property
    def words(self) -> str:
        word, version = ("from", self.first) if self.first > (4,) else ("before", self.end)
        return f"{word} {'.'.join(map(str, version))}"

    def excludes(self, pattern: str, version: Version) -> bool:
        outside = not self.first <= version < self.end
        return outside and bool(_compiled(self.patterns).match(pattern))


@functools.cache
def _compiled(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(map(fnmatch.translate, patterns.split())))


R_TOOLS = Family(
    "OSMOSE's R tools",
    """observed.* osmose.user.* osmose.model.* osmose.initialization.* osmose.java.* f.factor.sp#
    initialization.* migration.* calibration.control* calibration.*.penalty.* calibration.*.bygroup*
    calibration.*.byspecies* calibration.*.phase* simulation.time.start species.taxa.sp#
    species.egg.stage.duration.sp# species.group.sp#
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
ECONOMY = Family("the economic module", "economic.*")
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

# A file's key is left out, with a warning, where the declared release never reads it. Keys that
# only give a later form of the same input (NetCDF maps, fishing periods) are read by all releases.
SPANS = (
    Span(
        """grid.single.cell.enabled module.* simulation.nschool.multiplier simulation.growth.*
        simulation.resource*.computepercent.legacy simulation.kill.if.no.school.enabled
        species.is.enabled.sp# species.maturity.l[57][05].sp# species.maturity.mode*
        species.reproduction.* reproduction.mode* species.absolutefecundity.sp# species.growth.*
        predation.success.disabled.sp# species.egg.density.sp# species.biomass.sp#
        species.relative.biomass.* species.multiplier.log.sp# species.accessibility2fish.logit.sp#
        population.initialization.biomass.log.sp# population.seeding.abundance.sp#
        mortality.additional.*rate.log.sp# mortality.additional.neonate.* movement.randomwalk.prob.*
        mortality.additional.larva.referencedensity.sp# *.movement.normalisation.disabled
        movement.base.search.radius.sp# movement.random.walk.coef.sp# movement.class.map#
        simulation.background.weight.corrected simulation.restart.clock.kept""",
        first=(4, 4),
    ),
    Span(
        """simulation.fishing.mortality.enabled reproduction.normalisation.enabled
        species.offset.sp# output.cutoff.size.sp# mortality.additional.*rate.multiplier.sp#
        mortality.additional.*rate.seasonality.* mortality.additional.*rate.shift.sp#""",
        first=(4, 3, 3),
    ),
    Span("predation.accessibility.stage.threshold.sp#", end=(4, 3)),
    Span("ltl.nstep", end=(4, 2, 3)),
    Span("mortality.algorithm", end=(4, 2, 2)),
)


def family_of(pattern: str) -> Family | None:
    return next((family for family in FAMILIES if family.has(pattern)), None)
