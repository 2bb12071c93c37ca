"""Keys of background species."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import EARLY_4, FROM_4_4, OSMOSE_4, Key, read_by
from osmose_jax.config.modern.key_sets import LARGEST_LOG, ignored, refused

TITLE = "Background species"

KEYS = read_by(
    EARLY_4,
    refused("biomass.byDt.bySize.file.bkg#", "The background species of OSMOSE 4.1 and 4.2 are",
            "Write them as 4.3.3 does, with species.type.sp#"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("simulation.nbackground", "integer", "Background species.",
        minimum=0, maximum=limits.SPECIES, default=0),
    Key("species.nclass.sp#", "integer", "Size classes of a background species.",
        minimum=1, maximum=1000),
    Key("species.length.sp#", "reals", "Length of each class.", unit="cm", above=0, maximum=1e5),
    Key("species.age.sp#", "reals", "Age of each class.", unit="year", minimum=0),
    Key("species.trophic.level.sp#", "reals", "Trophic level of each class.",
        minimum=0, maximum=100),
    Key("species.size.proportion.sp#", "reals", "Share of the biomass in each class.",
        minimum=0, maximum=1),
    Key("species.size.proportion.file.sp#", "path",
        "The same at each step, under a header of lengths; has priority.",
        minimum=0, maximum=1e9, default=None),
    ignored("species.trophiclevel.sp#", "Use species.trophic.level.sp#."),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("species.multiplier.log.sp#", "real", "Instead of a background species' multiplier, its "
        "natural logarithm.", maximum=LARGEST_LOG, default=None),
    Key("simulation.background.weight.corrected", "boolean", "Weigh background fish in tonnes. "
        "Java's grams empty their small schools, and distort a ration whose exponent is not 1. "
        "Not in Java.", default=False),
)  # fmt: skip
