"""The two records that grow with the number of slots, and so are kept only on request."""

import numpy as np

from ...agents import Station
from ...agents.scheduling.serving import Service, Span
from ..metrics import TIERS
from ..scenario.model import Scenario

Columns = dict[str, np.ndarray]
TIER_NAMES = np.array(TIERS, object)


class Series:
    """Each tier's throughput in intervals of `record.series_slots`."""

    def __init__(self, scenario: Scenario, interval: int) -> None:
        self._interval, self._start = interval, scenario.run.warmup_slots
        self._slot_s = scenario.slot_s
        self._bits = np.zeros((len(TIERS), -(-scenario.run.slots // interval)))

    def __call__(self, station: Station, span: Span, service: Service) -> None:
        if span.slots.start >= self._start:
            bins = (np.array(span.slots) - self._start) // self._interval
            np.add.at(self._bits[TIERS.index(station.tier)], bins, service.measured_bits)

    def columns(self, slots: int, users: np.ndarray) -> Columns:
        """`users` counts the measured users of each tier."""
        starts, tiers = np.arange(0, slots, self._interval), np.flatnonzero(users)
        lengths = np.minimum(self._interval, slots - starts)
        total_bps = self._bits[tiers, : len(starts)] / (lengths * self._slot_s)
        slot = np.tile(starts + self._start, len(tiers))
        return {
            "tier": TIER_NAMES[tiers].repeat(len(starts)),
            "slot": slot,
            "time_s": slot * self._slot_s,
            "throughput_bps": total_bps.ravel(),
            "user_bps": (total_bps / users[tiers, None]).ravel(),
        }


class Trace:
    """A row for each slot and subchannel on which a station with users transmits."""

    def __init__(self, scenario: Scenario) -> None:
        self._start = scenario.run.warmup_slots
        whole, real = np.empty(0, np.int64), np.empty(0, np.float32)
        self._parts: list[tuple[np.ndarray, ...]] = [(whole, whole, whole, whole, real, real)]

    def __call__(self, station: Station, span: Span, service: Service) -> None:
        if span.slots.start < self._start:
            return
        row, column = np.broadcast_to(span.picks, service.allocation.shape).nonzero()
        user, (sir, rates, step) = service.allocation[row, column], span.reception
        used, at = user >= 0, (step[row], user, column)
        self._parts.append(
            (
                row + span.slots.start,
                column + span.band.start,
                np.full(len(row), station.index),
                np.where(used, station.users[user], -1),
                np.where(used, sir[at], np.float32("nan")),
                np.where(used, rates[at], np.float32(0)),
            )
        )

    def columns(self, station_tiers: np.ndarray) -> Columns:
        joined = [np.concatenate(arrays) for arrays in zip(*self._parts, strict=True)]
        order = np.lexsort(joined[2::-1])
        slot, subchannel, station, user, sir, rate = (values[order] for values in joined)
        with np.errstate(divide="ignore"):
            sir_db = 10 * np.log10(sir.astype(float))
        return {
            "slot": slot,
            "subchannel": subchannel,
            "station": station,
            "tier": TIER_NAMES[station_tiers[station]],
            "user": user,
            "sir_db": sir_db,
            "rate_bps_hz": rate.astype(float),
        }
