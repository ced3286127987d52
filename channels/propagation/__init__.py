"""Slow gains: path loss, shadowing, buildings and antennas."""
