"""Which users each station has, which station each user prefers, and handing users over."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError
from ...channels.links import MACRO
from .controls import Controls
from .engine import Engine
from .strategies import Strategies

Numbers = NDArray[np.int64]


class Association:
    """Queues, averages and counters are stored per user, so a handover copies nothing."""

    def __init__(self, engine: Engine, controls: Controls, strategies: Strategies) -> None:
        self._engine, self._controls, self._strategies = engine, controls, strategies
        self._config = engine.config
        self.steered = np.zeros(len(self._config.own_station), np.bool_)
        """The users who follow a new bias only when their handover strategy says so."""
        self.watchers: list[Callable[[Numbers, Numbers, Numbers, str], None]] = []
        """Told the users, their old stations, their new ones and the cause of every handover."""
        self._stays = np.zeros((len(self._config.tiers), len(self.steered)), np.int64)
        self._hearers: tuple[Any, Numbers, Numbers] | None = None

    def stays(self) -> Numbers:
        """(tiers, users): for how many of the counted slots each tier has had each user."""
        return self._stays + self._engine.slot * self._tiers_now()

    def restart_tallies(self) -> None:
        self._stays = -self._engine.slot * self._tiers_now()

    def biased_rsrp(self, users: Numbers, woken: int = -1) -> tuple[Numbers, NDArray[np.float64]]:
        """(users, any): the strongest stations, and the biased power of each in mW. It is 0 for
        those that are off, asleep or closed to the user. The station `woken` counts as awake."""
        controls, (stations, power_mw, admits) = (
            self._controls,
            self._config.surroundings.candidates(),
        )
        stations = stations[users]
        available = controls.on[stations] & (~controls.asleep[stations] | (stations == woken))
        weight = controls.gain[stations] * 10 ** (controls.bias_db[stations] / 10)
        return stations, power_mw[users] * weight * (admits[users] & available)

    def preferred(self, users: Numbers, woken: int = -1) -> Numbers:
        """The station that each user would choose now, or its present one if there is none."""
        (stations, biased_rsrp), config = self.biased_rsrp(users, woken), self._config
        own, tier = config.own_station[users, None], config.tier
        is_own = (stations == own) & (biased_rsrp > 0)
        # A household uses its own femtocell, and a hexagon's user no other macro site.
        other_site = (tier[stations] == MACRO) & (config.position[stations] != config.position[own])
        rivals = np.where(tier[own] != MACRO, ~is_own, other_site)
        biased_rsrp[rivals & is_own.any(axis=1, keepdims=True)] = 0
        best = stations[np.arange(len(users)), biased_rsrp.argmax(axis=1)]
        return np.where(biased_rsrp.any(axis=1), best, config.surroundings.station[users])

    def hearers(self, station: int) -> Numbers:
        """The users that count a station among their strongest, and that it admits."""
        candidates = self._config.surroundings.candidates()
        if self._hearers is None or self._hearers[0] is not candidates:
            users, columns = candidates[2].nonzero()
            heard = candidates[0][users, columns]
            order = np.argsort(heard, kind="stable")
            self._hearers = candidates, heard[order], users[order]
        _, heard, users = self._hearers
        return users[slice(*heard.searchsorted([station, station + 1]))]

    def would_join(self, station: int) -> Numbers:
        """The users of other stations that prefer this one, if it is awake."""
        users = self.hearers(station)
        users = users[self._config.surroundings.station[users] != station]
        return users[self.preferred(users, station) == station]

    def release(self, station: int, cause: str) -> None:
        """Hand over those of a station's users that prefer another."""
        if len(users := self._concerned(self._engine.users_of(station), cause)):
            self.hand_over(users, self.preferred(users), cause)

    def attract(self, station: int, cause: str) -> None:
        """Take the users that prefer a station."""
        users = self._concerned(self.would_join(station), cause)
        self.hand_over(users, np.full(len(users), station), cause)

    def hand_over(self, users: Numbers, stations: Numbers, cause: str) -> None:
        """From the next slot on, these users have these stations."""
        engine, serving, tier = self._engine, self._config.surroundings.station, self._config.tier
        moves = serving[users] != stations
        if not moves.any():
            return
        if engine.in_slot:
            raise InputError("users cannot be handed over within a slot: leave it to an agent")
        users, new, old = users[moves], stations[moves], serving[users[moves]]
        self._stays[tier[old], users] += engine.slot
        self._stays[tier[new], users] -= engine.slot
        engine.reassign(users, new)
        changed = sorted({*old.tolist(), *new.tolist()})
        for station in changed:
            self._controls.apply(station)
        for station in changed:
            self._strategies.users_changed(station, users[new == station], users[old == station])
        for watcher in self.watchers:
            watcher(users, old, new, cause)

    def _concerned(self, users: Numbers, cause: str) -> Numbers:
        return users[~self.steered[users]] if cause == "bias" else users.copy()

    def _tiers_now(self) -> Numbers:
        tiers = self._config.tier[self._config.surroundings.station]
        return (tiers == np.arange(len(self._stays))[:, None]).astype(np.int64)
