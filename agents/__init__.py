"""Stations, and the strategies that they own: agents, schedulers, subchannel access and traffic."""

from ..channels.core import registry as registry
from ..channels.core.registry import register
from ..channels.fading import Fading, LinkKind, Nakagami, Rician, TappedDelayLine
from ..channels.placement import Area, Clustered, Placement, Uniform
from ..channels.propagation.antennas import Antenna, Omni, SectorAntenna
from ..channels.propagation.pathloss import PowerLaw
from ..channels.propagation.tr38901 import IndoorOffice, UrbanMacro, UrbanMicro
from .access.adaptive import Learning, Sensing
from .access.base import Access, AdaptiveAccess, Feedback, Turn
from .access.builtin import AsNeeded, FixedSubset, FrequencyAloha, FullBand
from .checks.properties import check_strategy
from .control.base import Agent, Process
from .control.blanking import Blanking
from .control.power import CoveragePower, TargetSinr
from .control.reuse import Reuse
from .control.sleep import Sleep
from .control.tdd import DynamicTdd
from .engine.reports import Reports
from .errors import StrategyError
from .handover.base import Handover, Signals
from .handover.builtin import A3, NoHandover, Strongest
from .mobility.base import Crowd, Mobility
from .mobility.builtin import Still, Straight, Waypoint
from .scheduling.base import Scheduler, Slot, SlotRun
from .scheduling.builtin import (
    AlphaFair,
    EqualThroughput,
    ExponentialRule,
    LargestWeightedDelay,
    MaxMin,
    MaxRate,
    ProportionalFair,
    RandomUser,
)
from .scheduling.metric import MetricScheduler
from .scheduling.ranking import User
from .scheduling.round_robin import RoundRobin
from .station import Station
from .traffic.base import PacketTraffic, Period
from .traffic.builtin import FileDownloads, FullBuffer, PeriodicPackets, PoissonPackets

__all__ = [
    "A3",
    "Access",
    "AdaptiveAccess",
    "Agent",
    "AlphaFair",
    "Antenna",
    "Area",
    "AsNeeded",
    "Blanking",
    "Clustered",
    "CoveragePower",
    "Crowd",
    "DynamicTdd",
    "EqualThroughput",
    "ExponentialRule",
    "Fading",
    "Feedback",
    "FileDownloads",
    "FixedSubset",
    "FrequencyAloha",
    "FullBand",
    "FullBuffer",
    "Handover",
    "IndoorOffice",
    "LargestWeightedDelay",
    "Learning",
    "LinkKind",
    "MaxMin",
    "MaxRate",
    "MetricScheduler",
    "Mobility",
    "Nakagami",
    "NoHandover",
    "Omni",
    "PacketTraffic",
    "Period",
    "PeriodicPackets",
    "Placement",
    "PoissonPackets",
    "PowerLaw",
    "Process",
    "ProportionalFair",
    "RandomUser",
    "Reports",
    "Reuse",
    "Rician",
    "RoundRobin",
    "Scheduler",
    "SectorAntenna",
    "Sensing",
    "Signals",
    "Sleep",
    "Slot",
    "SlotRun",
    "Station",
    "Still",
    "Straight",
    "StrategyError",
    "Strongest",
    "TappedDelayLine",
    "TargetSinr",
    "Turn",
    "Uniform",
    "UrbanMacro",
    "UrbanMicro",
    "User",
    "Waypoint",
    "check_strategy",
    "register",
]
