"""A model: a hashable structure, parameters as a pytree, and a description for people."""

from osmose_jax.model.core import Description, Grid, Model, Structure

__all__ = ["Description", "Grid", "Model", "Structure"]
