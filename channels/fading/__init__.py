"""Fast fading, with one file for each law."""
