"""Keys of harvest rules and of parameter uncertainty."""

import dataclasses
from typing import Any

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import Key, Kind
from osmose_jax.model.harvest import LONGEST_LAG

TITLE = "Harvest rules and parameter sets"

RULES = ("none", "constant-f", "constant-catch", "hockey-stick")  # in the order of `Rule`
HIGHEST_F = 100.0


def _shared(name: str, kind: Kind, meaning: str, **details: Any) -> tuple[Key, Key]:
    own = Key(f"harvest.{name}.sp#", kind, meaning, **details)
    meaning = f"`{own.name}` of every species that does not set it."
    return own, dataclasses.replace(own, name=f"harvest.{name}", meaning=meaning, default=None)


def _rate(name: str, meaning: str, default: float | None) -> tuple[Key, Key]:
    return _shared(
        name, "real", meaning, unit="1/year", minimum=0, maximum=HIGHEST_F, default=default
    )


KEYS = (
    *_shared("multiplier", "real", "Factor on the configured fishing, by every fishery.",
             minimum=0, maximum=1e9, default=1.0),
    *_shared("rule", "choice", "The rule that sets the fishing of each year.",
             choices=RULES, default="none"),
    Key("harvest.start.year", "integer",
        "First year under the rules: a count from 0, or a calendar year.",
        unit="year", minimum=0, maximum=limits.YEARS, default=0),
    *_rate("f", "F of `constant-f`, and of a `hockey-stick` above its trigger. By default the "
           "configured F of the first year under the rule.", None),
    *_rate("f.min", "F of a `hockey-stick` at and below its limit.", 0.0),
    *_rate("f.max", "Highest F that `constant-catch` spends on its catch.", 5.0),
    *_shared("catch", "real", "Landings that `constant-catch` takes in a year, as the output "
             "`yield` counts them.",
             unit="t", minimum=0, maximum=1e15),
    *_shared("trigger", "real", "Spawning biomass below which a `hockey-stick` lowers F.",
             unit="t", minimum=0, maximum=1e15),
    *_shared("limit", "real", "Spawning biomass at which it has lowered F to the minimum.",
             unit="t", minimum=0, maximum=1e15, default=0.0),
    *_shared("lag", "integer", "Years by which its observation is older than the year just ended.",
             unit="year", minimum=0, maximum=LONGEST_LAG, default=0),
    *_shared("observation.cv", "real", "CV of the spawning biomass that it observes.",
             minimum=0, maximum=10, default=0.0),
    *_shared("implementation.cv", "real", "CV of the F or the catch about what a rule advises.",
             minimum=0, maximum=10, default=0.0),
    *_shared("change.max", "real", "Largest change of the advice from one year to the next, as a "
             "share: 0.2 is 20%.", minimum=0, infinite=True, default=float("inf")),
    Key("simulation.parameter.sets.file", "path",
        "Table with a column for each key and a row for each parameter set. Replicate k takes "
        "set k, modulo their number. `--posterior-from` sets it.", default=None),
)  # fmt: skip
