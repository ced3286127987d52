"""Checks that a strategy keeps its side of the interface."""
