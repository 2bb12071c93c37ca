"""Closures, and the keys of fleets: their behaviour and their money."""
