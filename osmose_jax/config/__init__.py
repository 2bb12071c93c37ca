"""Configuration files to models: every check and every unit conversion."""

from osmose_jax.config.configuration import Configuration
from osmose_jax.config.loading import build, check_keys, load, with_overrides

__all__ = ["Configuration", "build", "check_keys", "load", "with_overrides"]
