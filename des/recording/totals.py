"""One direction's counters after some measured slots, in the forms that the tables need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.building import by_tier
from ...agents.engine.network import Network
from ...agents.traffic.queues import ROUNDING_SLOTS, queued_bits
from ...channels.core.records import Records
from ..presence import flows
from ..scenario.model import Scenario

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Totals:
    scenario: Scenario
    network: Network
    slots: int
    direction: int

    def own(self, values: np.ndarray, axis: int = 0) -> Any:
        """This direction's part of an array by bearer, by cell or by group."""
        size = values.shape[axis] // (max(self.scenario.directions) + 1)
        return values[
            (slice(None),) * axis + (slice(self.direction * size, (self.direction + 1) * size),)
        ]

    @property
    def seconds(self) -> float:
        return self.slots * self.scenario.slot_s

    @cached_property
    def has_packets(self) -> bool:
        is_queued = self.network.config.has_queues
        return is_queued and any(
            f.offers for f in flows(self.scenario) if f.direction == self.direction
        )

    @cached_property
    def bearers(self) -> Records:
        return self.own(self.network.state.bearers)

    @cached_property
    def work(self) -> Records:
        return self.own(self.network.state.work)

    @cached_property
    def tally(self) -> Records:
        """(tiers, users)"""
        return self.own(self.network.state.tally, 1)

    @cached_property
    def by_user(self) -> Records:
        """Each user's tally, whichever tier served it."""
        return summed(self.tally)

    @cached_property
    def throughput_bps(self) -> Floats:
        return self.by_user["served_bits"] / self.seconds

    @cached_property
    def bits_per_rate(self) -> Floats:
        """For each tier."""
        return by_tier(self.network.config, "subchannel_hz") * self.scenario.slot_s

    @cached_property
    def stays(self) -> NDArray[np.int64]:
        """(tiers, users): for how many slots each tier had each user."""
        return self.network.association.stays()

    @cached_property
    def user_tier(self) -> NDArray[np.int64]:
        """The tier that had each user for longest."""
        return self.stays.argmax(axis=0)

    @cached_property
    def sir_counts(self) -> NDArray[np.int64]:
        """(2, tiers, bins), as in a workspace."""
        return self.own(sum(space.sir_counts for space in self.network.workspaces), 1)  # pyright: ignore

    @cached_property
    def packet_counts(self) -> NDArray[np.int64]:
        """(tiers, classes + 1, 2, bins), likewise."""
        return self.own(sum(space.packet_counts for space in self.network.workspaces))  # pyright: ignore

    @cached_property
    def queued_bits(self) -> Floats:
        return self.own(finite_backlogs(self.network))

    @cached_property
    def undelivered_bits(self) -> Floats:
        """(tiers, users): what is still queued of the measured offer to each tier."""
        tally = self.by_user
        left_bits = np.clip(tally["offered_bits"] - tally["lost_bits"], 0, self.queued_bits)
        bits = left_bits * (self.tally["offered_bits"] > 0)
        for user in np.flatnonzero(np.count_nonzero(bits, axis=0) > 1).tolist():
            newest_first = self._queued(user)[::-1]
            reached = np.minimum(np.abs(newest_first["bits"]).cumsum(), left_bits[user])
            parts = np.diff(reached, prepend=0)
            bits[:, user] = np.bincount(newest_first["tier"], parts, len(bits))
        return bits

    def undecided_packets(self, users: NDArray[np.bool_]) -> int:
        """Those of the measured offer that are still queued, and may yet be on time."""
        slot_s, first = self.scenario.slot_s, self.scenario.run.first_measured
        count, end_s = 0, first * slot_s + self.seconds
        for user in np.flatnonzero(users & (self.bearers["length"] > 0)).tolist():
            since_s = max(
                end_s - self.bearers["budget_s"][user], (first - 1 + ROUNDING_SLOTS) * slot_s
            )
            count += np.count_nonzero(self._queued(user)["time_s"] > since_s)
        return int(count)

    @cached_property
    def unreachable(self) -> NDArray[np.bool_]:
        """The users who have waited for data, and never had a rate on any subchannel."""
        heard = self.bearers["heard_slots"]
        return (heard > 0) & (self.bearers["barren_slots"] == heard) & (self.queued_bits > 0)

    @cached_property
    def iot_db(self) -> Floats:
        """Each station's mean of noise and interference, over the noise. NaN if it is unknown."""
        with np.errstate(all="ignore"):
            ratio = self.work["over_noise"] / self.work["sounded"]
            return np.where(np.isfinite(ratio), 10 * np.log10(ratio), np.nan)

    @cached_property
    def radiated_w(self) -> Floats:
        """Each station's mean."""
        nominal_w, spread = (
            10 ** (self.network.config.power_dbm / 10 - 3),
            self.network.controls.spread,
        )
        return (
            nominal_w * self.network.state.work["radiated"][: len(spread)] / (self.slots * spread)
        )

    @cached_property
    def asleep_share(self) -> Floats:
        return self.network.controls.slept_slots() / self.slots

    @cached_property
    def power_w(self) -> Floats:
        """What each station draws on average, with a transceiver for each antenna port. NaN in a
        tier with no energy model."""
        table = [
            (m.idle_w * tier.antenna_ports, m.slope, m.sleep_w * tier.antenna_ports)
            if (m := tier.energy)
            else (np.nan,) * 3
            for tier in self.scenario.tiers
        ]
        (idle_w, slope, sleep_w), asleep = (
            np.array(table)[self.network.config.tier].T,
            self.asleep_share,
        )
        return idle_w * (1 - asleep) + slope * self.radiated_w + sleep_w * asleep

    def _queued(self, user: int) -> Records:
        queue = self.bearers[user]
        places = (queue["head"] + np.arange(queue["length"])) % queue["capacity"]
        return self.network.state.packets[queue["ring"] + places]


def summed(records: Records) -> Records:
    """The sum over the first axis of records that have whole numbers, and then floats."""
    names, words = records.dtype.names, np.ascontiguousarray(records)[..., None].view(np.int64)
    whole, sums = sum(records.dtype[name].kind == "i" for name in names), words.sum(axis=0)
    sums[..., whole:] = words[..., whole:].view(float).sum(axis=0).view(np.int64)
    return sums.view(records.dtype)[..., 0]


def finite_backlogs(network: Network) -> Floats:
    """Each bearer's queued bits, with 0 for a full buffer."""
    network.catch_up()
    return np.where(network.state.bearers["capacity"] > 0, queued_bits(network.state.bearers), 0)
