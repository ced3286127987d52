"""Strategies that say what a station has to send."""
