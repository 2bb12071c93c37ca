"""Configuration files to models: every check and every unit conversion."""

from osmose_jax.config.keys import Key
from osmose_jax.config.loading import build, check_keys, load, with_overrides
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.config.writing import write_folder

__all__ = ["Configuration", "Key", "build", "check_keys", "load", "with_overrides", "write_folder"]
