"""A few real stations on a made-up channel, on which to try a strategy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import simpy

from ...channels.fading import BLOCK, Fading
from ...channels.keyed import derive
from ...channels.links import FEMTO, Links
from ...channels.rates import rate_model
from ...channels.service import ChannelService
from ..access.builtin import FrequencyAloha
from ..clock import SlotClock
from ..ledger import Units, empty_histograms
from ..scheduling.round_robin import RoundRobin
from ..scheduling.serving import Service, Span
from ..station import Network, Station
from ..traffic.builtin import FullBuffer, PoissonPackets

_SLOTS, _SLOT_S, _LEVELS = 300, 1e-3, 8


@dataclass(frozen=True)
class Trial:
    """The conditions of one try."""

    users: tuple[int, ...] = (4, 3)
    """At each station."""
    subchannels: int = 7
    share: float = 0.6
    packets: bool = False
    noise: float = 0.01
    """Relative to the strongest user's mean signal."""


@dataclass
class _Recipe:
    name: str
    build: Callable[[], Any] = field(repr=False)


def try_out(kind: str, name: str, build: Callable[[], Any], trial: Trial) -> np.ndarray:
    """Run a trial. Gives all that the stations picked, allocated and sent, slot by slot."""
    recipes = {
        "scheduler": _Recipe("rr", RoundRobin),
        "access": _Recipe("f-aloha", FrequencyAloha),
        "traffic": _Recipe("traffic", _light_packets if trial.packets else FullBuffer),
        kind: _Recipe(name, build),
    }
    seen = np.zeros((len(trial.users), _SLOTS, 2 * trial.subchannels + 1))

    def watch(station: Station, span: Span, service: Service) -> None:
        picks = np.broadcast_to(span.picks, service.allocation.shape)
        seen[station.index, span.slots] = np.column_stack([picks, *service])

    owner = np.repeat(np.arange(len(trial.users)), trial.users)
    channel = _channel(trial, len(owner))
    clock = SlotClock(simpy.Environment(), channel.begin_run)
    units = Units(_SLOT_S, 15.0, float(channel.rates.thresholds[0]), float(_LEVELS))
    network = Network("femto", FEMTO, clock, channel, units, empty_histograms(), [watch])
    for index, count in enumerate(trial.users):
        users, keys = np.flatnonzero(owner == index), derive(0, index, range(len(recipes)))
        Station(index, 0j, users, np.ones(count, np.bool_), trial.share, recipes, keys, network)
    for stop in (1, _SLOTS // 3, _SLOTS):
        clock.run_until(stop)
    return seen


def _light_packets() -> PoissonPackets:
    return PoissonPackets(packets_per_s=50, packet_bits=400)


def _channel(trial: Trial, users: int) -> ChannelService:
    """Users with a faded wanted signal, and more and more noise."""
    each = np.arange(users)
    links = Links(
        span=np.column_stack([each, each + 1]),
        station=np.zeros(users, np.int32),
        power=np.ones(users, np.float32),
        key=derive(1, each),
        unfaded=np.zeros((users, 2), np.float32),
        noise=(trial.noise * 1.7**each).astype(np.float32),
    )
    fading, rates = Fading(BLOCK, 3, 0.0, np.uint64(2)), rate_model("mqam", 3, _LEVELS)
    tiers = np.full(len(trial.users), FEMTO)
    return ChannelService(links, tiers, fading, rates, trial.subchannels, shared=False)
