"""A network's books after some measured slots, in the forms that its tables need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.network import Network
from ...agents.engine.state import TALLY, queued_bits
from ..scenario.model import Scenario

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Totals:
    scenario: Scenario
    network: Network
    slots: int

    @property
    def seconds(self) -> float:
        return self.slots * self.scenario.slot_s

    @cached_property
    def by_user(self) -> dict[str, Any]:
        """Each user's tally, whichever tier served it."""
        macro, femto = self.network.state.tally
        return {name: macro[name] + femto[name] for name in TALLY.names or ()}

    @cached_property
    def throughput_bps(self) -> Floats:
        return self.by_user["served_bits"] / self.seconds

    @cached_property
    def stays(self) -> NDArray[np.int64]:
        """(tiers, users): for how many slots each tier had each user."""
        return self.network.association.stays()

    @cached_property
    def user_tier(self) -> NDArray[np.int64]:
        """The tier that had each user for longest."""
        return self.stays.argmax(axis=0)

    @cached_property
    def queued_bits(self) -> Floats:
        return finite_backlogs(self.network)

    @cached_property
    def undelivered_bits(self) -> Floats:
        """(tiers, users): what is still queued of the measured offer to each tier."""
        state, tally = self.network.state, self.by_user
        left_bits = np.clip(tally["offered_bits"] - tally["lost_bits"], 0, self.queued_bits)
        bits = left_bits * (state.tally["offered_bits"] > 0)
        for user in np.flatnonzero(bits.all(axis=0)):
            queue = state.users[user]
            places = (queue["head"] + np.arange(queue["length"])) % queue["capacity"]
            newest_first = state.packets[queue["ring"] + places[::-1]]
            reached = np.minimum(np.abs(newest_first["bits"]).cumsum(), left_bits[user])
            parts = np.diff(reached, prepend=0)
            bits[:, user] = np.bincount(newest_first["tier"], parts, len(bits))
        return bits

    @cached_property
    def unreachable(self) -> NDArray[np.bool_]:
        """The users who have waited for data, and never had a rate on any subchannel."""
        users = self.network.state.users
        never = (users["heard_slots"] > 0) & (users["barren_slots"] == users["heard_slots"])
        return never & (self.queued_bits > 0)

    @cached_property
    def radiated_w(self) -> Floats:
        """Each station's mean."""
        nominal_w = 10 ** (self.network.config.power_dbm / 10 - 3)
        cells = self.slots * self.scenario.spectrum.subchannels
        return nominal_w * self.network.state.work["radiated"] / cells

    @cached_property
    def asleep_share(self) -> Floats:
        return self.network.controls.slept_slots() / self.slots

    @cached_property
    def power_w(self) -> Floats:
        """What each station draws on average. NaN in a tier with no energy model."""
        models = [tier.energy for tier in self.scenario.tiers]
        table = np.array([(m.idle_w, m.slope, m.sleep_w) if m else (np.nan,) * 3 for m in models])
        (idle_w, slope, sleep_w), asleep = table[self.network.config.tier].T, self.asleep_share
        return idle_w * (1 - asleep) + slope * self.radiated_w + sleep_w * asleep


def finite_backlogs(network: Network) -> Floats:
    """Each user's queued bits, with 0 for a full buffer."""
    network.catch_up()
    return np.where(network.state.users["capacity"] > 0, queued_bits(network.state.users), 0)
