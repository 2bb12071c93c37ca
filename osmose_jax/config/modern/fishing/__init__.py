"""Fishing by species and by fisheries, and protected areas."""
