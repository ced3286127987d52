"""What can be set at each station, and how it reaches the kernels and the channel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .building import by_tier, with_pattern
from .engine import Engine

_LEAST_FACTOR = 1e-25


class Controls:
    """Arrays by station. Whoever writes to one calls `catch_up` before, and `apply` after."""

    def __init__(self, engine: Engine) -> None:
        self._engine, config = engine, engine.config
        self.on = np.ones(len(config.tier), np.bool_)
        self.asleep, self.ended = np.zeros((2, len(config.tier)), np.bool_)
        """The second says whether a station's process has ended."""
        self.power_dbm = config.power_dbm.astype(float)
        self.bias_db = by_tier(config, "bias_db").astype(float)[config.tier]
        self.spread = by_tier(config, "carrier_subchannels")[config.tier]
        """The number of subchannels over which each station spreads its power."""
        self.masks: dict[int, NDArray[np.float64]] = {}
        self.patterns: dict[int, str] = {}
        self.gain = np.ones(len(config.tier))
        """Each station's power over its nominal power."""
        self.uncounted_bits = np.zeros(len(engine.state.cells))
        """What each cell served in the warm-up."""
        self.on_change: Callable[[], None] | None = None
        self._slept = np.zeros(len(config.tier), np.int64)
        self._no_mask = np.ones(engine.channel.subchannels)
        is_empty = engine.state.cells["count"][: len(config.tier)] == 0
        for station in np.flatnonzero(is_empty & (engine.state.stations["empty_load"] == 0)):
            self.apply(int(station))

    def apply(self, station: int) -> None:
        engine = self._engine
        record, is_up = engine.state.stations[station], not self.ended.item(station)
        record["on"] = on = is_up and self.on.item(station) and not self.asleep.item(station)
        above_db = self.power_dbm.item(station) - engine.config.power_dbm.item(station)
        self.gain[station] = gain = max(10 ** (above_db / 10), _LEAST_FACTOR)
        sends = on and bool(record["empty_load"] or engine.state.cells[station]["count"])
        engine.channel.set_power(station, gain * self.masks.get(station, self._no_mask), sends)
        if self.on_change:
            self.on_change()

    def set_asleep(self, station: int, asleep: bool) -> None:
        self._slept[station] += self._engine.slot * (int(self.asleep[station]) - asleep)
        self.asleep[station] = asleep
        self.apply(station)

    def set_pattern(self, station: int, pattern: str) -> None:
        self.patterns[station], engine = pattern, self._engine
        engine.state = with_pattern(engine.state, np.array([station]), pattern)
        engine.cells_changed(patterns=True)

    def slept_slots(self) -> NDArray[np.int64]:
        """For how many of the counted slots each station has been asleep."""
        return self._slept + self._engine.slot * self.asleep

    def restart_tallies(self) -> None:
        self.uncounted_bits += self._engine.state.work["served_bits"]
        self._slept = -self._engine.slot * self.asleep.astype(np.int64)
