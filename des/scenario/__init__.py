"""The scenario model."""
