"""Predation in the modern schedule: who meets whom, and the algorithms that settle it."""
