"""Strategies that pick a station's subchannels."""
