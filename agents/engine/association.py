"""The rule for which station serves each user, and the handovers that follow from it.

A user chooses the highest biased RSRP among the stations that are up, have subchannels and admit
it. If the layout binds it to a home, a hexagon or a tier, it stays within that while it can.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import NORMAL

from ...channels.core.compiled import allocating_kernel
from ...channels.core.errors import InputError, ScenarioWarning
from ...channels.links import MACRO
from .clock import timeout_with_priority
from .controls import Controls
from .engine import Engine
from .state import INITIAL_AVERAGE
from .strategies import Strategies

Numbers, Flags = NDArray[np.int64], NDArray[np.bool_]

CAUSES = ("", "reassociate", "bias", "wake", "sleep")
"""Why stationary users choose again. Of two causes, the later one names the handover."""
HANDOVERS, FIRST_CHOICE, MEASUREMENTS = 1, 2, 3
"""What follows the agents at one time, in this order. The slot comes after all of them."""


def after_agents(env: simpy.Environment, stage: int, delay: float = 0) -> simpy.Event:
    """A timeout that follows all the ordinary events of its time."""
    return timeout_with_priority(env, NORMAL + stage / 4, delay)


class Association:
    """Queues, averages and counters are stored per user, so a handover copies nothing.

    What stations ask for at one time is applied together, so their order does not matter.
    """

    def __init__(self, engine: Engine, controls: Controls, strategies: Strategies) -> None:
        self._engine, self._controls, self._strategies = engine, controls, strategies
        self._config = config = engine.config
        self._serving, users = config.surroundings.station, len(config.own_station)
        self.macro_only = np.zeros(users, np.bool_)
        """The users that a list binds to the macro tier."""
        self.has_strategy = np.zeros(users, np.bool_)
        """The users who follow a new bias only when their handover strategy says so."""
        self.watchers: list[Callable[[Numbers, Numbers, Numbers, str], None]] = []
        """Told the users, their old stations, their new ones and the cause of every handover."""
        self._first = self._serving.copy()
        """The station from which each user has its traffic."""
        self._placed = np.zeros(users, np.bool_)
        self._releases, self._attracts = np.zeros((2, len(config.tier)), np.int64)
        """For each station, the place in `CAUSES` of what it has asked for."""
        self._askers: set[simpy.Process | None] = set()
        self._is_announced = False
        self._stays = np.zeros((len(config.tiers), users), np.int64)
        self._by_station: tuple[Any, Numbers, Numbers] | None = None
        self._warned: set[str] = set()

    def stays(self) -> Numbers:
        """(tiers, users): for how many of the counted slots each tier has had each user."""
        return self._stays + self._engine.slot * self._tiers_now()

    def restart_tallies(self) -> None:
        self._stays = -self._engine.slot * self._tiers_now()

    def unbind(self, users: Numbers) -> None:
        """Free users from their hexagons and their listed tiers, as moving users are."""
        self._config.own_station[users], self.macro_only[users] = -1, False

    def has_band(self) -> Flags:
        """For each tier, whether it has any subchannel now."""
        return np.array([bool(carrier.subchannels) for carrier in self._engine.tier_carriers])

    def biased_rsrp(
        self, users: Numbers, up: Flags | None = None
    ) -> tuple[Numbers, NDArray[np.float64]]:
        """(users, any): the strongest stations, and the biased power of each in mW.

        It is 0 for those that are not `up`, have no subchannel or do not admit the user.
        """
        controls, up = self._controls, self._up() if up is None else up
        stations = (controls.gain, controls.bias_db, up, self._config.tier, self.has_band())
        return _biased_rsrp(users, *self._config.surroundings.candidates(), *stations)

    def preferred(self, users: Numbers, up: Flags | None = None) -> Numbers:
        """The station that each user would choose now, or its present one if there is none."""
        config, up, serving = self._config, self._up() if up is None else up, self._serving[users]
        (stations, rsrp), own = self.biased_rsrp(users, up), config.own_station[users]
        is_macro, is_bound = config.tier[stations] == MACRO, (own >= 0) & up[own]
        other_site = config.position[stations] != config.position[own, None]
        rsrp[is_macro & other_site & is_bound[:, None]] = 0
        macro_only = self.macro_only[users] & (rsrp * is_macro).any(axis=1)
        rsrp[macro_only[:, None] & ~is_macro] = 0
        most = rsrp.max(axis=1, keepdims=True)
        stays = ((rsrp == most) & (stations == serving[:, None])).any(axis=1) | (most[:, 0] == 0)
        best = np.where(stays, serving, stations[np.arange(len(users)), rsrp.argmax(axis=1)])
        return np.where(is_bound & (config.tier[own] != MACRO), own, best)

    def choose_first(self) -> None:
        """Let users choose their first stations, by the settings so far. That is no handover.

        One that an agent has placed, or whose station is only switched off, stays. Its traffic is
        that of the station that it would choose if all were up.
        """
        users, controls, now = np.arange(len(self._serving)), self._controls, self._serving.copy()
        stays = self._placed | ~(controls.on & ~controls.ended)[now]
        chosen = np.where(stays, now, self.preferred(users))
        first = self.preferred(users, np.ones_like(controls.on))
        if (first != self._first).any():
            self._move(users, first)
            self._strategies.appoint_traffic()
            self._first = first
        self._move(users, chosen)
        self._engine.state.bearers["average"] = INITIAL_AVERAGE

    def request(self, stations: int | slice, cause: str, releases: bool, attracts: bool) -> None:
        """Let some stations' users choose again, or let those who prefer them join."""
        env, number = self._engine.env, CAUSES.index(cause)
        for asked, is_asked in ((self._releases, releases), (self._attracts, attracts)):
            asked[stations] = np.maximum(asked[stations], number * is_asked)
        if not self._askers:
            env.timeout(0).callbacks.append(self._announce)
            after_agents(env, HANDOVERS).callbacks.append(self.apply_requests)
        self._askers.add(env.active_process)
        if self._engine.in_slot:
            self.apply_requests()

    def update(self) -> None:
        """Apply the requests before a reading, unless the reader was due at the same time as those
        who made them. It then sees the users as they were, whichever station comes first."""
        reader = self._engine.env.active_process
        if self._askers and (self._is_announced or reader is None or reader in self._askers):
            self.apply_requests()

    def apply_requests(self, _: Any = None) -> None:
        """Let all the users choose whom the requests so far concern."""
        if not self._askers:
            return
        users = np.arange(len(self._serving))
        best = self.preferred(users)
        cause = np.maximum(self._releases[self._serving], self._attracts[best])
        cause[self.has_strategy & (cause <= CAUSES.index("bias"))] = 0
        self._warn_of_layout(cause, best)
        self._releases[:] = self._attracts[:] = 0
        self._askers, self._is_announced = set(), False
        if not self._engine.slot:  # It is part of the first choice.
            self._placed &= (cause == 0) | (best == self._serving)
            self._move(users[cause > 0], best[cause > 0])
            return
        for number in np.unique(cause[cause > 0]).tolist():
            self.hand_over(users[cause == number], best[cause == number], CAUSES[number])

    def demand(self, station: int) -> Numbers:
        """The users that a station would have if it woke now."""
        users = np.union1d(self._measuring(station), self._engine.users_of(station))
        (up := self._up().copy())[station] = self._controls.on[station]
        best = self.preferred(users, up)
        leaves = self._releases[station] | self._attracts[best]
        return users[(best == station) | ((self._serving[users] == station) & (leaves == 0))]

    def place(self, user: int, station: int) -> None:
        """Hand a user over at an agent's wish."""
        self._placed[user] = True
        self.hand_over(np.array([user], np.int64), np.array([station]), "agent")

    def hand_over(self, users: Numbers, stations: Numbers, cause: str) -> None:
        """From the next slot on, these users have these stations."""
        if len((moved := self._move(users, stations))[0]):
            for watcher in self.watchers:
                watcher(*moved, cause)

    def _up(self) -> Flags:
        return np.ascontiguousarray(self._engine.state.stations["on"])

    def _announce(self, _: Any) -> None:
        self._is_announced = bool(self._askers)

    def _move(self, users: Numbers, stations: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Gives the users whose station has changed, their old stations and their new ones."""
        engine, tier, moves = self._engine, self._config.tier, self._serving[users] != stations
        users, new, old = users[moves], stations[moves], self._serving[users[moves]]
        if not len(users):
            return users, old, new
        if engine.in_slot:
            raise InputError("users cannot be handed over within a slot: leave it to an agent")
        self._stays[tier[old], users] += engine.slot
        self._stays[tier[new], users] -= engine.slot
        engine.reassign(users, new)
        for station in sorted({*old.tolist(), *new.tolist()}):
            if not self._config.tier_of(station).empty_load:
                self._controls.apply(station)
            self._strategies.users_changed(station, users[new == station], users[old == station])
        return users, old, new

    def _measuring(self, station: int) -> Numbers:
        """The users that count a station among their strongest, and that it admits."""
        candidates = self._config.surroundings.candidates()
        if self._by_station is None or self._by_station[0] is not candidates:
            users, columns = candidates[2].nonzero()
            stations = candidates[0][users, columns]
            order = np.argsort(stations, kind="stable")
            self._by_station = candidates, stations[order], users[order]
        _, stations, users = self._by_station
        return users[slice(*stations.searchsorted([station, station + 1]))]

    def _warn_of_layout(self, cause: Numbers, best: Numbers) -> None:
        """Say so if the layout keeps users from a macrocell that the signal would give them."""
        config, up, found = self._config, self._up(), set[str]()
        is_macro, own = config.tier == MACRO, config.own_station
        has_bias = is_macro & (np.maximum(self._releases, self._attracts) == CAUSES.index("bias"))
        is_uneven = has_bias.any() and np.ptp(self._controls.bias_db[is_macro])
        if is_uneven and is_macro[own[own >= 0]].any():
            found.add(
                "a macrocell's bias_db moves no user out of its hexagon: set layout.association = "
                '"strongest"'
            )
        stranded = (cause == CAUSES.index("sleep")) & ~up[best]
        stations, _, admits = (part[stranded] for part in config.surroundings.candidates())
        if ((stations >= 0) & (is_macro & up)[stations] & (admits == 0)).any():
            found.add(
                "the users of a sleeping station have nowhere to go, since only the centre cell's "
                'stations admit users: set layout.users_in = "all"'
            )
        for message in found - self._warned:
            warnings.warn(message, ScenarioWarning, stacklevel=2)
        self._warned |= found

    def _tiers_now(self) -> Numbers:
        tiers = self._config.tier[self._serving]
        return (tiers == np.arange(len(self._stays))[:, None]).astype(np.int64)


@allocating_kernel
def _biased_rsrp(
    users: Any,
    stations: Any,
    power_mw: Any,
    admits: Any,
    gain: Any,
    bias_db: Any,
    up: Any,
    tier: Any,
    has_band: Any,
) -> Any:
    weight = np.empty(len(gain))
    for station in range(len(gain)):
        bias = 10 ** (bias_db[station] / 10) if bias_db[station] else 1.0
        weight[station] = gain[station] * bias * (up[station] and has_band[tier[station]])
    shape = (len(users), stations.shape[1])
    own, rsrp = np.empty(shape, np.int64), np.empty(shape)
    for row, user in enumerate(users):
        for at in range(shape[1]):
            own[row, at] = stations[user, at]
            rsrp[row, at] = power_mw[user, at] * weight[stations[user, at]] * admits[user, at]
    return own, rsrp
