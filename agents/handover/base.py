"""What a handover strategy is given, and what it answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...channels.core.compiled import allocating_kernel
from ...channels.core.strategy import Strategy
from ..strategy import described

Numbers, Floats = NDArray[np.int64], NDArray[np.float64]


@dataclass(frozen=True, repr=False)
class Signals:
    """What the moving users measure at one refresh, with no fading. Each has a row."""

    time_s: float
    step_s: float
    """The time between two refreshes."""
    users: Numbers
    serving: Numbers
    """Each user's station."""
    stations: Numbers
    """(users, any): its strongest stations of each tier and its own, in any order, and then −1."""
    power_mw: Floats
    """(users, any): theirs on one subchannel, with bias. 0 if it is not available."""
    sinr_db: Floats
    station_tiers: NDArray[np.str_]
    """For each station of the drop, the name of its tier."""
    rng: np.random.Generator
    earlier_stations: Numbers
    """What `stations` was at the last refresh."""

    def __repr__(self) -> str:
        return described(self, "time_s", "users", "serving", "stations", "power_mw", "sinr_db")

    @cached_property
    def power_dbm(self) -> Floats:
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.power_mw)

    def of_serving(self, values: Floats) -> Floats:
        """From an array like `power_mw`, the value of each user's own station."""
        column = (self.stations == self.serving[:, None]).argmax(axis=1)
        return self._checked("of_serving", values)[np.arange(len(column)), column]

    def best(self, values: Floats) -> Numbers:
        """Each user's available station with the highest value above −inf, or else its own."""
        values = self._checked("best", values, float)
        return _best(self.stations, self.power_mw, values, self.serving)

    def carried(self, earlier: Floats | None, new: float) -> Floats:
        """An array like the last refresh's `power_mw`, with its values put in this refresh's
        columns. A station that was not among them gets `new`, as all do if `earlier` is None."""
        if earlier is None:
            return np.full(self.stations.shape, float(new))
        earlier = self._checked("carried", earlier, float)
        return _carried(self.stations, self.earlier_stations, earlier, float(new))

    def _checked(self, method: str, given: ArrayLike, kind: type | None = None) -> NDArray[Any]:
        if (values := np.asarray(given, kind)).shape != self.stations.shape:
            raise ValueError(
                f"{method}() needs a value for each of signals.stations, "
                f"of shape {self.stations.shape}, not {values.shape}"
            )
        return values


class Handover(Strategy, kind="handover"):
    """Which station serves each moving user, chosen by `layout.handover`. A drop has one instance.

    With an option `interruption_s`, a user receives nothing for that long after each handover.
    """

    needs_link: ClassVar[bool] = False
    """Whether the old station must reach the user, so that a handover on a failing link fails."""
    reconnects: ClassVar[bool] = True
    """Whether a user whose link has failed joins the strongest station."""

    def settling_s(self, db_per_s: float) -> float:
        """How long its handovers take to reach their steady rate, from a start at the strongest
        stations. Across a cell border, the RSRPs of two stations drift apart by `db_per_s`."""
        return 0

    def choose(self, signals: Signals) -> ArrayLike:
        """The station that each user has from now on: its own, or one that is available to it."""
        raise NotImplementedError(f"{type(self).__name__} must define choose()")


@allocating_kernel
def _best(stations: Any, power_mw: Any, values: Any, serving: Any) -> Any:
    best = serving.copy()
    for row in range(len(best)):
        highest = -np.inf
        for at in range(stations.shape[1]):
            value, station = values[row, at], stations[row, at]
            wins = value > highest or (value == highest and station == serving[row])
            if wins and power_mw[row, at] > 0:
                best[row], highest = station, value
    return best


@allocating_kernel
def _carried(stations: Any, earlier_stations: Any, earlier: Any, new: float) -> Any:
    carried = np.full(stations.shape, new)
    for row in range(len(stations)):
        for at in range(stations.shape[1]):
            if stations[row, at] == earlier_stations[row, at]:
                carried[row, at] = earlier[row, at]
                continue
            for before in range(stations.shape[1]):
                if stations[row, at] == earlier_stations[row, before]:
                    carried[row, at] = earlier[row, before]
                    break
    return carried
