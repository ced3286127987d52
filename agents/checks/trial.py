"""A few real stations on a made-up channel, on which to try a strategy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import derive
from ...channels.fading import BlockFading
from ...channels.links import FEMTO, MACRO, LinkTable
from ...channels.rates import rate_model
from ..access.builtin import FrequencyAloha
from ..control.base import Life
from ..control.supervision import start_agent
from ..engine.config import NetworkConfig, TierConfig
from ..engine.network import Network
from ..engine.state import TIERS, Accounting
from ..scheduling.round_robin import RoundRobin
from ..station import Station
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
    tdd: bool = False
    fast_forward: bool = True
    wraps: bool = True
    """Whether users move in a layout that wraps around, or in one with a border."""


@dataclass
class _Recipe:
    name: str
    build: Callable[[], Any] = field(repr=False)


class _TrialLayout:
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
        self.home, self._ways, self._tilts = self.station.copy(), 1 + trial.tdd, dict[int, float]()
        self._noise_mw = trial.noise * 1.7**self._users
        heard = np.tile(self._stations, (len(self._users), 1))
        self._candidates = heard, self._power_mw, np.ones(heard.shape, np.bool_)

    def table(self, cross: bool, line_of_sight: bool) -> LinkTable:
        users, count, ways = self._users, len(self._stations), self._ways
        senders = (self.station[:, None] + self._stations) % count
        power_mw = self._power_mw[users[:, None], senders]
        span = np.column_stack([users * count + 1, users * count + count])
        return LinkTable(
            wanted=np.tile(users * count, ways),
            # In the uplink there is only noise, which is the same for all the users of a station.
            span=np.concatenate([span, 0 * span][:ways]),
            sender=senders.astype(np.int32).ravel(),
            power=(power_mw / power_mw[:, :1]).astype(np.float32).ravel(),
            key=derive(1, users[:, None], senders).ravel(),
            unfaded=np.zeros((ways * len(users), 2 * ways), np.float32),
            noise=np.append(self._noise_mw / power_mw[:, 0], self._noise_mw[0 * users])[
                : ways * len(users)
            ].astype(np.float32),
        )

    def open_loop_dbm(self) -> NDArray[np.float64]:
        return np.zeros(len(self._users))

    def tilt_deg(self, station: int) -> float:
        return self._tilts.get(station, 12.0)

    def set_tilt(self, station: int, tilt_deg: float) -> None:
        self._tilts[station] = tilt_deg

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
    recipes |= {f"uplink_{own}": recipes[own] for own in ("scheduler", "traffic")}
    layout = _TrialLayout(trial, (FEMTO, MACRO) if kind == "agent" else (FEMTO,))
    stations, slots = np.arange(len(layout.tier)), _AGENT_SLOTS if kind == "agent" else _SLOTS
    band = (0, range(trial.subchannels), trial.subchannels, 15e3)
    own = {"access_share": trial.share, "tdd_pattern": "DDDSU" if trial.tdd else None}
    config = NetworkConfig(
        surroundings=layout,
        links=layout,
        survey=layout,
        tiers=[TierConfig(tier, *band, **own) for tier in TIERS],
        tier=layout.tier,
        position=layout.position,
        power_dbm=np.full(len(stations), 20.0),
        key=derive(0, stations),
        groups=[recipes],
        group=np.zeros_like(stations),
        measured_users=np.ones(len(layout.station), np.bool_),
        own_station=layout.station,
        fading=BlockFading(),
        fading_key=np.uint64(2),
        speed_mps=0,
        coherence_slots=3,
        rates=rate_model("mqam", 3, _LEVELS),
        accounting=Accounting(_SLOT_S, 0, 4, np.uint64(3), False),
        directions=(0, 1) if trial.tdd else (0,),
        has_queues=True,
        fast_forward=trial.fast_forward,
        traced=True,
    )
    network = Network(config, Station)
    for station in stations.tolist() if kind == "agent" else ():
        if TIERS[layout.tier[station]] in tiers:
            start_agent(network, recipes[kind], station)
    if trial.handovers:
        network.env.process(_come_and_go(network, slots))
    for stop in (1, slots // 3, slots):
        network.clock.run_until(stop)
    network.catch_up()
    rows = np.concatenate(network.trace)
    seen = np.zeros((len(stations), slots, trial.subchannels, 2))
    where = (rows["cell"] % len(stations), rows["slot"], rows["subchannel"])
    seen[where] = np.column_stack([rows["bearer"] + 2, rows["rate"]])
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
