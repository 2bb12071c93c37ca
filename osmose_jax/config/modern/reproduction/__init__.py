"""Maturity, spawning and seeding."""
