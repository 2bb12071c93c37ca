"""The arithmetic of fleets: their grounds, their quotas and their money."""
