"""Keys of the first schools, and those that enter the domain."""

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import (
    ALWAYS,
    EARLY_4,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Key,
    Rename,
    known_to,
    read_by,
)
from osmose_jax.config.modern.key_sets import HEAVIEST, LARGEST_LOG, named_in_4_4, unused

TITLE = "First schools and incoming fish"

_LOST_FLUX = (
    "the incoming flux of OSMOSE 3.1 is dropped, as in Java. "
    "Give it by flux.incoming.byDt.byAge.file.sp# or flux.incoming.byDt.bySize.file.sp#"
)

KEYS: tuple[Key, ...] = (
    Key("simulation.restart.file", "path",
        "Java restart file to go on from, without its final `.<replicate>`.", default=None),
    Key("population.initialization.file", "path",
        "Java restart file whose schools start the run at step 0.", default=None),
    Key("flux.incoming.byDt.byAge.file.sp#", "path", "Biomass that enters, by step and age class.",
        unit="t/step", minimum=0, maximum=HEAVIEST, default=None),
    Key("flux.incoming.byDt.bySize.file.sp#", "path", "The same by length class.",
        unit="t/step", minimum=0, maximum=HEAVIEST, default=None),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("population.initialization.method", "text",
        "Before 3.2: `biomass` turns `population.initialization.file` off.", default=None),
)  # fmt: skip

KEYS += read_by(
    EARLY_4,
    Key("simulation.incoming.flux.enabled", "boolean", "Read the `flux.incoming` keys.",
        default=True, until=(4, 3)),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("simulation.incoming.flux.enabled", "boolean", "Read the `flux.incoming` keys.",
        default=False, since=(4, 3)),
    Key("population.initialization.relativebiomass.enabled", "boolean",
        "Start from the biomass of each size class, unless a file of schools is given.",
        default=False, becomes=named_in_4_4("module.population.initialisation.enabled")),
    Key("population.initialization.biomass.sp#", "real", "Biomass at the start.",
        unit="t", minimum=0, maximum=1e15),
    Key("population.initialization.size.sp#", "reals", "Edges of the initial size classes.",
        unit="cm", minimum=-1e5, maximum=1e5),
    Key("population.initialization.relativebiomass.sp#", "reals",
        "Share of the initial biomass in each class.", minimum=0, maximum=1e9),
    Key("population.initialization.age.sp#", "reals", "Age of each initial class.",
        unit="year", minimum=0),
    Key("population.initialization.nschool.sp#", "reals", "Schools in each initial class.",
        minimum=0, maximum=limits.SCHOOLS),
    *unused("As in Java, the first schools have a trophic level of 3.",
            "population.initialization.tl.sp#"),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("simulation.restart.clock.kept", "boolean", "Go on from the step of a restart file, where "
        "Java 4.4 starts at step 0. Not in Java.", default=False),
    Key("population.initialization.biomass.log.sp#", "real", "Instead of the biomass at the start, "
        "its natural logarithm.", maximum=LARGEST_LOG, default=None),
)  # fmt: skip

RENAMES = known_to(
    OSMOSE_3,
    Rename((3, 2), "population.initialization.biomass.sp#", "population.seeding.biomass.sp#"),
    Rename((3, 2), "population.initialization.spectrum.*", None),
    Rename((3, 2), "flux.incoming.biomass.sp#", None, _LOST_FLUX),
    *(Rename((3, 2), f"flux.incoming.{name}", None)
      for name in ("season.file", "season.file.sp#", "size.sp#", "age.sp#")),
)  # fmt: skip

RENAMES += known_to(
    OSMOSE_4,
    Rename(ALWAYS, "population.initialisation.*", "population.initialization.*", since=(4, 4)),
)
