"""The configuration of the 2001 model."""
