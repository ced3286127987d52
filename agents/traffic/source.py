"""Draws a station's arrivals ahead of time, in periods that do not depend on how it is stepped."""

from typing import Any

import numpy as np

from ...channels.keyed import Stream
from ..errors import BadAnswer
from ..ledger import ARRIVAL
from .base import PacketTraffic, Period

PERIOD_SLOTS = 256


class Source:
    """Knows every arrival that is due before the slot `known_until`."""

    def __init__(self, traffic: PacketTraffic, users: int, slot_s: float, stream: Stream) -> None:
        self._traffic, self._users, self._slot_s, self._stream = traffic, users, slot_s, stream
        self.known_until = 0

    def draw(self) -> np.ndarray:
        """The next period's arrivals, in order. Each is due in the first slot that it can use."""
        start_s, duration_s = self.known_until * self._slot_s, PERIOD_SLOTS * self._slot_s
        period = Period(start_s, duration_s, self._users, self._stream.rng)
        times_s, users, bits = _checked(self._traffic.arrivals(period), period)
        arrivals = np.empty(len(times_s), ARRIVAL)
        arrivals["time_s"], arrivals["user"], arrivals["bits"] = times_s, users, bits
        arrivals["due"] = np.ceil(times_s / self._slot_s - 1e-6)
        self.known_until += PERIOD_SLOTS
        return arrivals[np.argsort(times_s, kind="stable")]


def _checked(answer: Any, period: Period) -> list[np.ndarray]:
    try:
        times_s, users, bits = (np.asarray(part, float) for part in answer)
        times_s, users, bits = np.broadcast_arrays(times_s.reshape(-1), users, bits)
    except (TypeError, ValueError):
        raise BadAnswer("arrivals() must give times, users and bits of one length") from None
    end_s = period.start_s + period.duration_s
    slack_s = 1e-9 * end_s
    for values, fits, allowed in (
        (times_s, (times_s >= period.start_s - slack_s) & (times_s <= end_s + slack_s),
         f"times must lie in the period, from {period.start_s:g} to {end_s:g} s"),
        (users, np.isin(users, np.arange(period.users)),
         f"users must be whole numbers from 0 to {period.users - 1}"),
        (bits, (bits > 0) & np.isfinite(bits), "sizes must be finite and above 0"),
    ):  # fmt: skip
        if not fits.all():
            raise BadAnswer(f"arrivals() gave {values[~fits][0]:g}, but {allowed}")
    return [times_s, users, bits]
