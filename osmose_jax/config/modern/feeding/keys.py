"""Keys of rations, size windows and accessibility."""

from osmose_jax.config.keys import (
    BEFORE_4_3_3,
    FROM_4_3_3,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Key,
    Spelling,
    read_by,
)
from osmose_jax.config.modern.key_sets import METRICS, ignored, varying_matrix

TITLE = "Feeding"

KEYS: tuple[Key, ...] = (
    Key("simulation.trophiclevel.turnover.months", "real",
        "Trophic level follows the meals of this long, weighted by growth; 0 for the last meal. "
        "Grüss et al. (2015) use 2. Not in Java.", unit="month", minimum=0, maximum=24, default=0),
    Key("predation.ingestion.rate.max.sp#", "real", "Maximum ration.",
        unit="body weight/year", minimum=0, maximum=1e6),
    Key("predation.efficiency.critical.sp#", "real",
        "Share of the maximum ration that maintenance takes.", above=0, below=1),
    Key("predation.predPrey.sizeRatio.min.sp#", "reals",
        "Predator length over that of its smallest prey, for each stage.", minimum=0),
    Key("predation.predPrey.sizeRatio.max.sp#", "reals",
        "Predator length over that of its largest prey, for each stage.", minimum=0),
    Key("predation.predPrey.stage.threshold.sp#", "reals", "Where each later stage begins.",
        unit="year or cm", minimum=0, default=None),
)  # fmt: skip

KEYS += read_by(
    BEFORE_4_3_3,
    Key("predation.accessibility.stage.threshold.sp#", "reals",
        "Where each later stage of the matrix begins.", unit="year or cm", minimum=0, default=None,
        until=(4, 3)),
    Key("predation.predPrey.stage.structure", "choice", "What the stages of the size ratios go by.",
        choices=("age", "size"), default="age", lenient=True),
    Key("predation.accessibility.stage.structure", "choice", "What the matrix's stages go by.",
        choices=("age", "size"), default="age", lenient=True),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("output.diet.stage.structure", "choice", "What the diet stages are measured in.",
        choices=("age", "size", "weight", "tl"), default="age", lenient=True),
    Key("predation.accessibility.file", "path",
        "Share of each prey (row) that is open to each predator (column).",
        minimum=0, default=None),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("species.first.feeding.age.sp#", "real", "Younger fish are eggs; unset: one step.",
        unit="year", minimum=0, default=None,
        was=Spelling("species.larva2adults.agethres.sp#", (4, 3, 3))),
    Key("predation.predPrey.stage.structure.sp#", "choice", "The same for one species.",
        choices=METRICS, default=None),
    Key("predation.accessibility.file", "path", "Share of each prey (row) that is open to each "
        "predator (column), under labels such as `cod < 0.5`.", minimum=0),
    *varying_matrix("predation.accessibility", "acc#"),
    Key("species.beta.sp#", "real", "Exponent of weight in the ration, here or with bioenergetics.",
        above=0, maximum=2, default=1.0),
    Key("simulation.weight.lag.enabled", "boolean", "Whether a school feeds and is eaten at its "
        "previous weight at first, as in Java; unset: yes, unless there is an energy budget.",
        default=None),
)  # fmt: skip

KEYS += read_by(
    FROM_4_3_3,
    ignored("predation.accessibility.stage.threshold.sp#", "Put the bounds in the labels."),
    Key("predation.predPrey.stage.structure", "choice", "What the stages of the size ratios go by.",
        choices=METRICS),
    Key("predation.accessibility.stage.structure", "choice",
        "What the bounds in the labels of the matrix go by.", choices=("age", "size")),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("simulation.resources.computePercent.legacy", "boolean", "False measures on a log scale "
        "how much of a resource's size range a predator can eat.", default=True),
    ignored("simulation.resource.computePercent.legacy",
            "Use simulation.resources.computePercent.legacy.", default=True),
)  # fmt: skip
