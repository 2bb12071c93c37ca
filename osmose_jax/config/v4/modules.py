"""What the builder of OSMOSE 4 takes from the modules. An earlier release made these public."""

from osmose_jax.config.modern.modules.choice import describe_modules, modules_in_use, read_modules
from osmose_jax.config.modern.modules.energy import refuse_older_forms, weights_and_lifespans

__all__ = [
    "describe_modules",
    "modules_in_use",
    "read_modules",
    "refuse_older_forms",
    "weights_and_lifespans",
]
