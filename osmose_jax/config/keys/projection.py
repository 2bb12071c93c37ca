"""Keys that say how series go on past their ends."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import Key

TITLE = "Projections"

RULES = {
    "last": "repeat their last year",
    "mean": "repeat the mean of their recent years",
    "draw": "take years of their own at random, anew for each replicate",
}

KEYS = (
    *(
        Key(f"projection.{rule}", "text", f"The series that {meaning}: the beginnings of their "
            "keys, or `all`.", default=None)
        for rule, meaning in RULES.items()
    ),
    Key("projection.mean.years", "integer", "The last years that the mean is taken of.",
        unit="year", minimum=1, maximum=limits.YEARS, default=5),
    Key("projection.draw.years", "integer", "The last years that are drawn from; by default all.",
        unit="year", minimum=1, maximum=limits.YEARS, default=None),
    Key("projection.draw.seed", "integer", "Seed of these draws.", minimum=0, default=0),
    Key("projection.draw.replicate", "integer", "Whose draws the model has. Each replicate of a "
        "run sets its own.", minimum=0, default=0),
)  # fmt: skip
