"""What can be set at each station, and how it reaches the books and the air."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .network import Network

_LEAST_FACTOR = 1e-25


class Controls:
    """Arrays by station. Whoever writes to one calls `catch_up` before, and `apply` after."""

    def __init__(self, network: "Network") -> None:
        self._network, plan = network, network.config
        self.on = np.ones(len(plan.tier), np.bool_)
        self.asleep = np.zeros(len(plan.tier), np.bool_)
        self.power_dbm = plan.power_dbm.astype(float)
        self.bias_db = np.array(plan.bias_db, float)[plan.tier]
        self.masks: dict[int, NDArray[np.float64]] = {}
        self.gain = np.ones(len(plan.tier))
        """Each station's power over its nominal power."""
        self.uncounted_bits = np.zeros(len(plan.tier))
        """What each station served in the warm-up."""
        self._slept, self._no_mask = np.zeros(len(plan.tier), np.int64), np.ones(plan.subchannels)
        records = network.state.stations
        if 0 in plan.empty_load:
            for station in np.flatnonzero((records["count"] == 0) & (records["empty_load"] == 0)):
                self.apply(int(station))

    def apply(self, station: int) -> None:
        network = self._network
        record = network.state.stations[station]
        record["on"] = on = self.on.item(station) and not self.asleep.item(station)
        above_db = self.power_dbm.item(station) - network.config.power_dbm.item(station)
        self.gain[station] = gain = max(10 ** (above_db / 10), _LEAST_FACTOR)
        sends = on and bool(record["count"] or record["empty_load"])
        network.channel.set_power(station, gain * self.masks.get(station, self._no_mask), sends)

    def set_asleep(self, station: int, asleep: bool) -> None:
        self._slept[station] += self._network.slot * (int(self.asleep[station]) - asleep)
        self.asleep[station] = asleep
        self.apply(station)

    def slept_slots(self) -> NDArray[np.int64]:
        """For how many of the counted slots each station has been asleep."""
        return self._slept + self._network.slot * self.asleep

    def restart_tallies(self) -> None:
        self.uncounted_bits += self._network.state.work["served_bits"]
        self._slept = -self._network.slot * self.asleep.astype(np.int64)
