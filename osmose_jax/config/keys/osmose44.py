"""Keys that OSMOSE 4.4 added. Its spellings of earlier keys are with those."""

from dataclasses import replace
from typing import Any

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import Key, osmose4

TITLE = "OSMOSE 4.4"

_LONGEST = 1e5  # cm
_LARGEST_LOG = 30
_RELEASED = "From the published 4.4.0; not compared with Java."


def _like(stem: str, word: str, new: str, meaning: str) -> list[Key]:
    """Return the keys of OSMOSE 4 under `stem.word`, with another word and its own meaning."""
    keys = [key for key in osmose4.KEYS if key.name.startswith(f"{stem}.{word}.")]
    first, *others = (
        replace(key, name=key.name.replace(word, new), meaning=key.meaning.replace(word, new))
        for key in keys
        if "dt.file" not in key.name.lower()
    )
    return [replace(first, meaning=meaning), *others]


def _selectivity(stem: str, suffix: str) -> tuple[Key, ...]:
    stem = f"{stem}.selectivity"
    return (
        *_like(stem, "l75", "l25", "Types 4 to 7: lower quartile of the rising side."),
        *_like(stem, "l75", "plateau", "Types 5 to 7: width of the top of the curve, from `l50`."),
        *_like(stem, "l75", "l1", "Types 6 and 7: length from which the curve stays level."),
        *_like(stem, "l75", "l0", "Type 7: length below which nothing is caught."),
        Key(f"{stem}.breaks.{suffix}", "reals", "Type 9: lengths at which selectivity changes.",
            unit="cm", minimum=0),
        Key(f"{stem}.values.{suffix}", "reals", "Type 9: selectivity below the first break, then "
            "from each break on.", minimum=0, maximum=1e9),
    )  # fmt: skip


def _unread(status: Any, meaning: str, *names: str, default: Any = None) -> list[Key]:
    return [Key(name, "text", meaning, default=default, status=status) for name in names]


_LIFE_CYCLE = (
    Key("simulation.nschool.multiplier", "real", "Factor on the new schools of every focal "
        "species. The product is rounded down.", above=0, maximum=1e6, default=1.0),
    Key("species.is.enabled.sp#", "boolean", f"False leaves the species out. {_RELEASED}",
        default=True),
    Key("species.growth.model.sp#", "text", "Growth curve: `VonBertalanffy` or `Gompertz`.",
        default="VonBertalanffy"),
    Key("species.beta.sp#", "real", "Exponent of weight in the ration, here or with bioenergetics.",
        above=0, maximum=2, default=1.0),
    Key("simulation.restart.clock.kept", "boolean", "Go on from the step of a restart file, where "
        "Java 4.4 starts at step 0. Not in Java.", default=False),
    Key("simulation.growth.byWeight", "boolean",
        "Food decides the gain in weight, not the gain in length.", default=False),
    Key("species.growth.predation.success.disabled.sp#", "boolean",
        "The species follows its growth curve whatever it eats.", default=False),
    Key("species.maturity.l50.sp#", "real", "Length by which half of the schools have matured. "
        "If it is set, maturity is drawn.", unit="cm", minimum=0, maximum=_LONGEST),
    Key("species.maturity.l75.sp#", "real", "Length by which three quarters have matured.",
        unit="cm", above=0, maximum=_LONGEST),
    Key("species.maturity.mode", "choice", "Whether maturity is drawn or has a threshold; unset: "
        "drawn for the species that have an `l50`.", choices=("legacy", "stochastic"),
        default=None),
    Key("species.maturity.mode.sp#", "choice", "The same for one species.",
        choices=("legacy", "stochastic"), default=None),
    Key("species.reproduction.mode.sp#", "text", "With `oviparity`, eggs go by the biomass of the "
        "spawners. With any other word they go by their number.", default="oviparity"),
    Key("species.absolutefecundity.sp#", "real", "Eggs or young of each mature female, where the "
        "mode is not `oviparity`.", unit="1/year", minimum=0, maximum=1e12),
    Key("population.seeding.abundance.sp#", "real", "Spawners that stand in while such a species "
        "has no mature fish.", unit="fish", minimum=0, maximum=1e24, default=0.0),
    Key("species.reproduction.strategy.sp#", "choice", "A `semelparous` school dies after its "
        f"first spawning. {_RELEASED}", choices=("iteroparous", "semelparous"),
        default="iteroparous"),
    Key("species.reproduction.postspawning.survivaltime.sp#", "real",
        "How long it lives on after it first spawns.", unit="year", minimum=0, default=None),
    Key("species.reproduction.postspawning.survivaltime.sp", "real",
        "The same for every species without a key of its own.", unit="year", minimum=0,
        default=0.0),
    Key("population.initialization.biomass.log.sp#", "real", "Instead of the biomass at the start, "
        "its natural logarithm.", maximum=_LARGEST_LOG, default=None),
)  # fmt: skip

_MORTALITY = (
    *_like("mortality.additional", "larva", "neonate", "The larval rate under another name."),
    Key("mortality.additional.rate.log.sp#", "reals", "Instead of the additional rate, its natural "
        "logarithm.", maximum=_LARGEST_LOG, default=None),
    Key("mortality.additional.larva.referencedensity.sp#", "real", "Spawning biomass that halves "
        f"the survival of eggs; unset or negative: none. {_RELEASED}", unit="t", default=None),
    Key("simulation.larval.files.yearly", "boolean", "Whether files of larval rates are per year, "
        "not per step; unset: per year for a file whose median is above 25. Not in Java.",
        default=None),
    Key("simulation.protected.areas.fisheries", "boolean", "Whether protected areas apply to "
        "fisheries, which in Java they never do; unset: only before 4.4.", default=None),
    Key("simulation.weight.lag.enabled", "boolean", "Whether a school feeds and is eaten at its "
        "previous weight at first, as in Java; unset: yes, unless there is an energy budget.",
        default=None),
    Key("fisheries.movement.normalisation.disabled", "boolean",
        "Use the maps of effort as they are, without dividing them by their mean.", default=False),
)  # fmt: skip

_MOVEMENT = (
    Key("movement.distribution.method.sp#", "choice", "How schools are placed. `gradient` is from "
        "the published 4.4.0, and was not compared with Java.",
        choices=("maps", "random", "gradient")),
    Key("movement.randomwalk.prob.sp#", "real", "Chance that a school on a map stays in its cell "
        "instead of walking.", minimum=0, maximum=1, default=0.0),
    Key("movement.base.search.radius.sp#", "integer", "Under `gradient`, how far a school looks "
        "for a cell of its map.", unit="cell", minimum=0, maximum=10**6),
    Key("movement.random.walk.coef.sp#", "real", "Under `gradient`, the share of moves that ignore "
        "the values of the map.", minimum=0, maximum=1),
    Key("movement.class.map#", "integer", "Size class of a background species that the map is "
        "for, from 0.", minimum=0),
)  # fmt: skip

_FORCED = (
    Key("species.biomass.sp#", "reals", "Total biomass of a background species or a resource, "
        "record by record. The list loops.", unit="t", minimum=0, maximum=1e20),
    Key("species.multiplier.log.sp#", "real", "Instead of a background species' multiplier, its "
        "natural logarithm.", maximum=_LARGEST_LOG, default=None),
    Key("species.accessibility2fish.logit.sp#", "real", "Instead of the share of a resource that "
        "is open to fish, its logit; has priority.", default=None),
    Key("simulation.resources.computePercent.legacy", "boolean", "False measures on a log scale "
        "how much of a resource's size range a predator can eat.", default=True),
    Key("simulation.background.weight.corrected", "boolean", "Weigh background fish in tonnes. "
        "Java's grams empty their small schools, and distort a ration whose exponent is not 1. "
        "Not in Java.", default=False),
    Key("simulation.nschool.sp#", "integer", "New schools of one species (before 4.4, only if "
        "every species has it). For a background species, the schools of each size class.",
        minimum=1, maximum=limits.SCHOOLS_PER_SPAWNING, default=None),
)  # fmt: skip

_NOT_BUILT = "is not built. Remove the key, or run this model in Java."
_NOT_READ = "Java ignores this key, and so does osmose-jax. Use"

_WITHOUT_EFFECT = (
    *_unread("refused", f"A series of biomass that is spread by a NetCDF field {_NOT_BUILT}",
             "species.relative.biomass.file.sp#"),
    *_unread("refused", f"Larval mortality as a logarithm {_NOT_BUILT}",
             "mortality.additional.larva.rate.log.sp#"),
    *_unread("unused", "A grid of one cell needs no switch.", "grid.single.cell.enabled"),
    *_unread("unused", "`osmose-jax benchmark` gives timings.",
             "simulation.cpu.performance.enabled"),
    *_unread("unused", "`--seed` makes every run repeatable.", "simulation.fixedseed.enabled"),
    *_unread("unused", "Only the sign of these maps counts.",
             *(f"{x}.movement.normalisation.disabled" for x in ("surveys", "output.regions"))),
    *_unread("ignored", "The run is not stopped when a species dies out. Its summary says in how "
             "many replicates each species persists.", "simulation.kill.if.no.school.enabled"),
    *_unread("ignored", f"{_NOT_READ} species.growth.predation.success.disabled.sp#.",
             "predation.success.disabled.sp#"),
    *_unread("ignored", f"{_NOT_READ} simulation.resources.computePercent.legacy.",
             "simulation.resource.computePercent.legacy", default=True),
    *_unread("ignored", f"{_NOT_READ} species.reproduction.mode.sp#.",
             "reproduction.mode", "reproduction.mode.sp#", default="oviparous"),
)  # fmt: skip

_GEARS = (*_selectivity("fisheries", "fsh#"), *_selectivity("surveys", "sr#"))

KEYS = (*_LIFE_CYCLE, *_MORTALITY, *_GEARS, *_MOVEMENT, *_FORCED, *_WITHOUT_EFFECT)
