"""Turns the files of an ocean model into forcing for a configuration."""
