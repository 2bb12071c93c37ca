"""Keys of every configuration."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import Key

TITLE = "Every model"

KEYS = (
    Key("simulation.schedule", "choice", "`classic` selects the 2001 model.",
        choices=("modern", "classic"), default="modern"),
    Key("osmose.version", "text", "Version of OSMOSE that the files were written for.",
        default="3.0"),
    Key("simulation.time.ndtPerYear", "integer", "Time steps in a year.",
        minimum=1, maximum=limits.STEPS_PER_YEAR),
    Key("simulation.time.nyear", "integer", "Length of the run.",
        unit="year", minimum=1, maximum=limits.YEARS),
    Key("simulation.time.start", "integer", "Calendar year of step 0. Results then have dates, "
        "and keys take calendar years.", unit="year", default=None),
    Key("simulation.nsimulation", "integer", "Replicates.", minimum=1, default=1),
    Key("simulation.nspecies", "integer", "Focal species.", minimum=1, maximum=limits.SPECIES),
    Key("simulation.ncpu", "text", "Every core that the process may use is used.",
        default=None, status="unused"),
    Key("species.name.sp#", "name", "Name of the species."),
)  # fmt: skip
