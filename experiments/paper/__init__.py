"""The figures and claims of "Spectrum Allocation in Two-Tier Networks"."""
