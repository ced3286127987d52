"""The records that grow with the number of slots, and so are kept only on request."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from ...agents.engine.network import Network
from ..metrics import DIRECTIONS
from ..scenario.model import Scenario
from .figures import ratio

Columns = dict[str, np.ndarray]


def labels(scenario: Scenario, tier: np.ndarray, direction: Any) -> Columns:
    """The columns that name each row's tier and, where there is an uplink, its direction."""
    columns = {"tier": np.array(scenario.tier_names, object)[tier]}
    if any(scenario.directions):
        columns["direction"] = np.array([*DIRECTIONS], object)[
            np.broadcast_to(direction, len(tier))
        ]
    return columns


class Series:
    """Each tier's throughput in intervals of `record.series_slots`."""

    def __init__(self, scenario: Scenario, interval: int, network: Network) -> None:
        self._scenario, self._interval, self._start = (
            scenario,
            interval,
            scenario.run.first_measured,
        )
        self._network = network
        self._totals = [0 * self._so_far()]
        network.env.process(self._watch(network.env))

    def columns(self, slots: int) -> Columns:
        scenario, starts = self._scenario, np.arange(0, slots, self._interval)
        totals = [*self._totals[: len(starts)], self._so_far()]
        bits, user_slots = np.diff(totals, axis=0).transpose(1, 2, 3, 0)
        way, tier = user_slots.any(axis=2).nonzero()
        seconds = np.minimum(self._interval, slots - starts) * scenario.slot_s
        slot, bits = np.tile(starts + self._start, len(tier)), bits[way, tier]
        direction = np.array(scenario.directions)[way]
        return {
            **labels(scenario, tier.repeat(len(starts)), direction.repeat(len(starts))),
            "slot": slot,
            "time_s": slot * scenario.slot_s,
            "throughput_bps": (bits / seconds).ravel(),
            "user_bps": ratio(bits, user_slots[way, tier] * scenario.slot_s).ravel(),
        }

    def _watch(self, env: simpy.Environment) -> Generator[simpy.Event, Any, None]:
        yield env.timeout(self._start + self._interval)
        while True:
            self._totals.append(self._so_far())
            yield env.timeout(self._interval)

    def _so_far(self) -> np.ndarray:
        """(2, directions, tiers): the bits and the slots of each tier's measured users."""
        network, users = self._network, np.flatnonzero(self._network.config.measured_users)
        network.catch_up()
        bits = network.state.tally["served_bits"][:, network.bearers(users)].sum(axis=2).T
        return np.array(np.broadcast_arrays(bits, network.association.stays()[:, users].sum(1)))


def trace_columns(scenario: Scenario, network: Network) -> Columns:
    """A row for each slot and subchannel on which a cell with users transmits."""
    rows, config = np.concatenate(network.trace), network.config
    rows = rows[np.lexsort((rows["cell"], rows["subchannel"], rows["slot"]))]
    direction, station = np.divmod(rows["cell"], len(config.tier))
    with np.errstate(divide="ignore"):
        # A copy, since NumPy may round a strided array differently from one call to the next.
        sir_db = 10 * np.log10(rows["sir"].copy())
    return {
        **{name: rows[name].copy() for name in ("slot", "subchannel")},
        "station": station,
        **labels(scenario, config.tier[station], direction),
        "user": rows["bearer"] - direction * len(config.measured_users),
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
