"""Which users each station has, which station each user prefers, and handing users over."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError
from ...channels.links import FEMTO, MACRO
from ..link_adaptation.state import handed_over
from .state import TIERS

if TYPE_CHECKING:
    from .network import Network

Numbers = NDArray[np.int64]


class Association:
    """A user's queue, average and tallies are the drop's, so a handover edits only two lists."""

    def __init__(self, network: "Network") -> None:
        self._network, self._plan = network, network.config
        self.steered = np.zeros(len(self._plan.own_station), np.bool_)
        """The users who follow a new bias only when their handover strategy says so."""
        self.watchers: list[Callable[[Numbers, Numbers, Numbers, str], None]] = []
        """Told the users, their old stations, their new ones and the cause of every handover."""
        self._room = network.state.stations["count"].copy()
        self._end = len(network.state.members)
        self._stays = np.zeros((len(TIERS), len(self.steered)), np.int64)
        self._hearers: tuple[Any, Numbers, Numbers] | None = None

    def users_of(self, station: int) -> Numbers:
        """A view, which lasts until the next handover."""
        state = self._network.state
        first, count = state.stations[station].item()[:2]
        return state.members[first : first + count]

    def stays(self) -> Numbers:
        """(tiers, users): for how many of the counted slots each tier has had each user."""
        return self._stays + self._network.slot * self._tiers_now()

    def restart_tallies(self) -> None:
        self._stays = -self._network.slot * self._tiers_now()

    def appeal(self, users: Numbers, woken: int = -1) -> tuple[Numbers, NDArray[np.float64]]:
        """(users, any): the strongest stations, and the biased power of each in mW. It is 0 for
        those that are off, asleep or closed to the user. The station `woken` counts as awake."""
        controls, (stations, power_mw, admits) = (
            self._network.controls,
            self._plan.surroundings.candidates(),
        )
        stations = stations[users]
        available = controls.on[stations] & (~controls.asleep[stations] | (stations == woken))
        weight = controls.gain[stations] * 10 ** (controls.bias_db[stations] / 10)
        return stations, power_mw[users] * weight * (admits[users] & available)

    def preferred(self, users: Numbers, woken: int = -1) -> Numbers:
        """The station that each user would choose now, or its present one if there is none."""
        (stations, appeal), plan = self.appeal(users, woken), self._plan
        own, tier = plan.own_station[users, None], plan.tier
        is_own = (stations == own) & (appeal > 0)
        # A household uses its own femtocell, and a hexagon's user no other macro site.
        other_site = (tier[stations] == MACRO) & (plan.position[stations] != plan.position[own])
        rivals = np.where(tier[own] == FEMTO, ~is_own, other_site)
        appeal[rivals & is_own.any(axis=1, keepdims=True)] = 0
        best = stations[np.arange(len(users)), appeal.argmax(axis=1)]
        return np.where(appeal.any(axis=1), best, plan.surroundings.station[users])

    def hearers(self, station: int) -> Numbers:
        """The users that count a station among their strongest, and that it admits."""
        candidates = self._plan.surroundings.candidates()
        if self._hearers is None or self._hearers[0] is not candidates:
            users, columns = candidates[2].nonzero()
            heard = candidates[0][users, columns]
            order = np.argsort(heard, kind="stable")
            self._hearers = candidates, heard[order], users[order]
        _, heard, users = self._hearers
        return users[slice(*heard.searchsorted([station, station + 1]))]

    def suitors(self, station: int) -> Numbers:
        """The users of other stations that prefer this one, if it is awake."""
        users = self.hearers(station)
        users = users[self._plan.surroundings.station[users] != station]
        return users[self.preferred(users, station) == station]

    def release(self, station: int, cause: str) -> None:
        """Hand over those of a station's users that prefer another."""
        if len(users := self._concerned(self.users_of(station), cause)):
            self.hand_over(users, self.preferred(users), cause)

    def attract(self, station: int, cause: str) -> None:
        """Take the users that prefer a station."""
        users = self._concerned(self.suitors(station), cause)
        self.hand_over(users, np.full(len(users), station), cause)

    def hand_over(self, users: Numbers, stations: Numbers, cause: str) -> None:
        """From the next slot on, these users have these stations."""
        network, places, tier = self._network, self._plan.surroundings, self._plan.tier
        moves = places.station[users] != stations
        if not moves.any():
            return
        if network.serving:
            raise InputError("users cannot be handed over within a slot: leave it to an agent")
        users, new, old = users[moves], stations[moves], places.station[users[moves]]
        network.catch_up()
        self._stays[tier[old], users] += network.slot
        self._stays[tier[new], users] -= network.slot
        places.reassign(users, new)
        network.links_changed(users)
        for move in zip(users.tolist(), old.tolist(), new.tolist(), strict=True):
            network.reported = network.reported and handed_over(network.reported, *move)
        changes = {
            s: (users[new == s], users[old == s]) for s in sorted({*old.tolist(), *new.tolist()})
        }
        for station, (joined, left) in changes.items():
            members = set(self.users_of(station).tolist()).difference(left.tolist())
            self._seat(station, sorted(members.union(joined.tolist())))
            network.controls.apply(station)
        for station, (joined, left) in changes.items():
            network.strategies.users_changed(station, joined, left)
        for watcher in self.watchers:
            watcher(users, old, new, cause)

    def _concerned(self, users: Numbers, cause: str) -> Numbers:
        return users[~self.steered[users]] if cause == "bias" else users.copy()

    def _seat(self, station: int, users: list[int]) -> None:
        """A list that outgrows its place among the members gets one twice as long at their end."""
        network, record = self._network, self._network.state.stations[station]
        if len(users) > self._room[station]:
            record["first"], self._room[station] = self._end, 2 * len(users)
            self._end += 2 * len(users)
            if self._end > len(members := network.state.members):
                network.state = network.state._replace(members=np.resize(members, 2 * self._end))
        network.state.members[record["first"] : record["first"] + len(users)] = users
        record["count"] = len(users)

    def _tiers_now(self) -> Numbers:
        tiers = self._plan.tier[self._plan.surroundings.station]
        return (tiers == np.arange(len(TIERS))[:, None]).astype(np.int64)
