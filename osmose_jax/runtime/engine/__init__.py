"""Stepping: compiled programs, devices, threads, stretches and buffers that overflow."""
