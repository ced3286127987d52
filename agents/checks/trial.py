"""A few real stations on a made-up channel, on which to try a strategy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import derive
from ...channels.fading.block import BLOCK, Fading
from ...channels.links import FEMTO, MACRO, Links
from ...channels.rates import rate_model
from ..access.builtin import FrequencyAloha
from ..control.base import Life
from ..control.supervision import start_agent
from ..engine.config import NetworkConfig
from ..engine.network import Network
from ..engine.state import TIERS, Units
from ..scheduling.round_robin import RoundRobin
from ..traffic.builtin import FullBuffer, PoissonPackets

_SLOTS, _AGENT_SLOTS, _SLOT_S, _LEVELS = 300, 1100, 1e-3, 8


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
    handovers: bool = False


@dataclass
class _Recipe:
    name: str
    build: Callable[[], Any] = field(repr=False)


class _Room:
    """Users who hear their first station best, each with more noise than the last."""

    def __init__(self, trial: Trial, tiers: tuple[int, ...]) -> None:
        self.tier = np.repeat(tiers, len(trial.users))
        self._stations = np.arange(len(self.tier))
        self.station = np.repeat(self._stations, trial.users * len(tiers))
        self.position, self._users = (
            (self._stations * 50).astype(np.complex128),
            np.arange(len(self.station)),
        )
        self._power_mw = np.where(self.station[:, None] == self._stations, 1.0, 0.01)
        self._noise_mw = trial.noise * 1.7**self._users
        heard = np.tile(self._stations, (len(self._users), 1))
        self._candidates = heard, self._power_mw, np.ones(heard.shape, np.bool_)

    @property
    def links(self) -> Links:
        users, count = self._users, len(self._stations)
        senders = (self.station[:, None] + self._stations) % count
        power_mw = self._power_mw[users[:, None], senders]
        return Links(
            span=np.column_stack([users, users + 1]) * count,
            station=senders.astype(np.int32).ravel(),
            power=(power_mw / power_mw[:, :1]).astype(np.float32).ravel(),
            key=derive(1, users[:, None], senders).ravel(),
            unfaded=np.zeros((len(users), 2), np.float32),
            noise=(self._noise_mw / power_mw[:, 0]).astype(np.float32),
        )

    def reassign(self, users: NDArray[np.int64], stations: NDArray[np.int64]) -> None:
        self.station[users] = stations

    def candidates(self) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]]:
        return self._candidates

    def admits(self, user: int, station: int) -> bool:
        return True

    def neighbours(self, station: int, count: int, tier: int | None) -> NDArray[np.int64]:
        others = np.argsort(np.abs(self._stations - station), kind="stable")[1:]
        return others[(self.tier[others] == tier) | (tier is None)][:count]

    def azimuth_deg(self, station: int) -> float:
        return np.nan

    def offsets_m(self, station: int, others: NDArray[np.int64]) -> NDArray[np.complex128]:
        return self.position[others] - self.position[station]

    def home_gain(self, station: int) -> float:
        return 0.05 if self.tier[station] == FEMTO else np.nan

    def heard(self, station: int, tier: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        others = self.neighbours(station, len(self.tier), tier)
        return others, np.full(len(others), 0.01)


def try_out(
    kind: str, name: str, build: Callable[[], Any], trial: Trial, tiers: tuple[str, ...] = TIERS
) -> np.ndarray:
    """Run a trial. Gives each station's user and rate on each subchannel, slot by slot.

    For an agent, each tier has the trial's stations, and it runs at those of its `tiers`.
    """
    recipes = {
        "scheduler": _Recipe("rr", RoundRobin),
        "access": _Recipe("f-aloha", FrequencyAloha),
        "traffic": _Recipe("traffic", _light_packets if trial.packets else FullBuffer),
        kind: _Recipe(name, build),
    }
    room = _Room(trial, (FEMTO, MACRO) if kind == "agent" else (FEMTO,))
    stations, slots = np.arange(len(room.tier)), _AGENT_SLOTS if kind == "agent" else _SLOTS
    network = Network(
        NetworkConfig(
            surroundings=room,
            tier=room.tier,
            position=room.position,
            power_dbm=np.full(len(stations), 20.0),
            key=derive(0, stations),
            groups=[recipes],
            group=np.zeros_like(stations),
            measured_users=np.ones(len(room.station), np.bool_),
            own_station=room.station,
            fading=Fading(BLOCK, 3, 0.0, np.uint64(2)),
            rates=rate_model("mqam", 3, _LEVELS),
            subchannels=trial.subchannels,
            units=Units(_SLOT_S, 15.0, 0, 4, np.uint64(3), False),
            access_share=(trial.share, trial.share),
            survey=room,
            traced=True,
        )
    )
    for station in stations.tolist() if kind == "agent" else ():
        if TIERS[room.tier[station]] in tiers:
            start_agent(network, recipes[kind], station)
    if trial.handovers:
        network.env.process(_come_and_go(network, slots))
    for stop in (1, slots // 3, slots):
        network.clock.run_until(stop)
    network.catch_up()
    network.flush_trace()
    rows, seen = (
        np.concatenate(network.trace),
        np.zeros((len(stations), slots, trial.subchannels, 2)),
    )
    seen[rows["station"], rows["slot"], rows["subchannel"]] = np.column_stack(
        [rows["user"] + 2, rows["rate"]]
    )
    return seen.reshape(len(stations), slots, -1)


def _come_and_go(network: Network, slots: int) -> Life:
    """Users leave and join at both ends of a list, a station loses all, and it gets them back."""
    first, second = network.station(0), network.station(1)
    for old, new, which in (
        (first, second, slice(1)),
        (second, first, slice(-2, None)),
        (first, second, slice(None)),
        (second, first, slice(None)),
    ):
        yield network.env.timeout(slots // 7)
        for user in old.users[which]:
            old.hand_over(user, new)
    for change in (first.sleep, first.wake):
        yield network.env.timeout(slots // 7)
        change()


def _light_packets() -> PoissonPackets:
    return PoissonPackets(packets_per_s=50, packet_bits=400)
