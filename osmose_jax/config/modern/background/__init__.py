"""Background species."""
