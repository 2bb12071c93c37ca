"""Larval, additional and starvation mortality."""
