"""The figures and claims of Chandrasekhar and Andrews, "Spectrum Allocation in Two-Tier Networks"."""
