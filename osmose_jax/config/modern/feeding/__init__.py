"""Rations, size windows and accessibility."""
