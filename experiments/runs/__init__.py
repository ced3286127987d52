"""Runs and sweeps: from a grid of scenarios to finished drops, here or on workers."""
