"""Geometry, path loss, shadowing, fading and rates. The analysis is in `channels.theory`."""

from .core.errors import InputError, ScenarioWarning
from .placement import Area, Clustered, Placement, Uniform
from .propagation.antennas import Antenna, Omni, SectorAntenna
from .propagation.pathloss import Link, PathLoss

__all__ = [
    "Antenna",
    "Area",
    "Clustered",
    "InputError",
    "Link",
    "Omni",
    "PathLoss",
    "Placement",
    "ScenarioWarning",
    "SectorAntenna",
    "Uniform",
]
