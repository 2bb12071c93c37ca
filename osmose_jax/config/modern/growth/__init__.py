"""Lifespans, growth curves and weights."""
