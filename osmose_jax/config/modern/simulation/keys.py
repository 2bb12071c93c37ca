"""Keys of the length of the run, the types of species, and Java's seeds."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import (
    BEFORE_4_3_3,
    FROM_4_3_3,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Key,
    read_by,
)
from osmose_jax.config.modern.key_sets import UNCOMPARED, ignored, unused

TITLE = "The run and its species"

KEYS = read_by(
    BEFORE_4_3_3,
    Key("simulation.onestep", "boolean", "Run a single step.", default=False),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("stochastic.mortality.seed", "text", "Java ignores this key. Use `--seed`.",
        default=None, status="ignored"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("simulation.time.nstep", "integer", "Length of the run; has priority over the years.",
        unit="step", minimum=1, maximum=limits.YEARS * 24, default=None),
    Key("species.type.sp#", "choice", "Type of the species. The numbers may have gaps.",
        choices=("focal", "background", "resource"), default=None, lenient=True),
    ignored("stochastic.mortality.seed", "Use `--seed`."),
    *unused("`--seed` makes every run repeatable.", "simulation.fixed.seed.enabled",
            "simulation.fixedseed.enabled", "population.initialization.seed",
            *(f"{name}.randomseed.fixed" for name in
              ("stochastic.mortality", "population.initialization", "reproduction", "genetics"))),
    *unused("`osmose-jax benchmark` gives timings.",
            "simulation.cpu.performance.enabled"),
    *(Key(name, "text", "Java's files of checks are not written. Use `osmose-jax check`.",
          default=None, status="ignored")
      for name in ("fisheries.check.enabled", "movement.checks.enabled")),
)  # fmt: skip

KEYS += read_by(
    FROM_4_3_3,
    ignored("simulation.onestep", "Use simulation.time.nstep."),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("species.is.enabled.sp#", "boolean", f"False leaves the species out. {UNCOMPARED}",
        default=True),
    Key("simulation.kill.if.no.school.enabled", "text", "The run is not stopped when a species "
        "dies out. Its summary says in how many replicates each species persists.",
        default=None, status="ignored"),
)  # fmt: skip
