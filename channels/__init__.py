"""Geometry, path loss, shadowing, fading and rates. The analysis is in `channels.theory`."""

from .core.errors import InputError, ScenarioWarning
from .fading import Fading, LinkKind
from .placement import Area, Clustered, Placement, Uniform
from .propagation.antennas import Antenna, FlatTop, Omni, Panel, SectorAntenna
from .propagation.own_gains import LossMatrix, RadioMap
from .propagation.pathloss import Link, PathLoss

__all__ = [
    "Antenna",
    "Area",
    "Clustered",
    "Fading",
    "FlatTop",
    "InputError",
    "Link",
    "LinkKind",
    "LossMatrix",
    "Omni",
    "Panel",
    "PathLoss",
    "Placement",
    "RadioMap",
    "ScenarioWarning",
    "SectorAntenna",
    "Uniform",
]
