"""The records that grow with the number of slots, and so are kept only on request."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from ...agents.engine.network import Network
from ..metrics import TIERS
from ..scenario.model import Scenario
from .figures import ratio

Columns = dict[str, np.ndarray]
TIER_NAMES = np.array(TIERS, object)


class Series:
    """Each tier's throughput in intervals of `record.series_slots`."""

    def __init__(self, scenario: Scenario, interval: int, network: Network) -> None:
        self._interval, self._start, self._slot_s = (
            interval,
            scenario.run.first_measured,
            scenario.slot_s,
        )
        self._network, self._totals = network, [np.zeros((2, len(TIERS)))]
        network.env.process(self._watch(network.env))

    def columns(self, slots: int) -> Columns:
        starts = np.arange(0, slots, self._interval)
        totals = [*self._totals[: len(starts)], self._so_far()]
        bits, user_slots = np.diff(totals, axis=0).transpose(1, 2, 0)
        tiers, lengths = (
            np.flatnonzero(user_slots.any(axis=1)),
            np.minimum(self._interval, slots - starts),
        )
        slot, user_slots = np.tile(starts + self._start, len(tiers)), user_slots[tiers]
        return {
            "tier": TIER_NAMES[tiers].repeat(len(starts)),
            "slot": slot,
            "time_s": slot * self._slot_s,
            "throughput_bps": (bits[tiers] / (lengths * self._slot_s)).ravel(),
            "user_bps": ratio(bits[tiers], user_slots * self._slot_s).ravel(),
        }

    def _watch(self, env: simpy.Environment) -> Generator[simpy.Event, Any, None]:
        yield env.timeout(self._start + self._interval)
        while True:
            self._totals.append(self._so_far())
            yield env.timeout(self._interval)

    def _so_far(self) -> np.ndarray:
        """The bits and the slots of each tier's measured users."""
        network = self._network
        network.catch_up()
        both = np.array([network.state.tally["served_bits"], network.association.stays()])
        return both.sum(axis=2, where=network.config.measured_users)


def trace_columns(network: Network) -> Columns:
    """A row for each slot and subchannel on which a station with users transmits."""
    network.flush_trace()
    rows = np.concatenate(network.trace)
    rows = rows[np.lexsort((rows["station"], rows["subchannel"], rows["slot"]))]
    with np.errstate(divide="ignore"):
        # A copy, since NumPy may round a strided array differently from one call to the next.
        sir_db = 10 * np.log10(rows["sir"].copy())
    return {
        **{name: rows[name].copy() for name in ("slot", "subchannel", "station")},
        "tier": TIER_NAMES[network.config.tier[rows["station"]]],
        "user": rows["user"].copy(),
        "sir_db": sir_db,
        "rate_bps_hz": rows["rate"].copy(),
    }


def log_columns(rows: list[dict[str, Any]]) -> Columns:
    """A column that some rows lack has NaN or None there. One with any text is all text."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        if any(isinstance(value, str) for value in values):
            columns[name] = np.array([v if v is None else str(v) for v in values], object)
        else:
            columns[name] = np.array(
                values, np.int64 if name in ("drop", "slot", "station") else float
            )
    return columns
