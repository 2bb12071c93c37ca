"""Output regions and surveys."""
