"""Closures, and fleets that share quotas, choose their grounds and earn money."""
