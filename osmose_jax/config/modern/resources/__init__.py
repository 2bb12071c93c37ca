"""Plankton and other resources."""
