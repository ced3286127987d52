"""Strategies that give a station's subchannels to its users."""
