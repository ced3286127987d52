"""The stations that share some subchannels, and so have to be served together."""

import threading
import time
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...channels.air import Channel
from ...channels.core.lanes import WIDTH, whole_lanes
from .state import State
from .workspace import UNSERVED, Calls, Desk, Shift, new_room

Work = Callable[[int, Shift], None]
"""Serves a shift at the desk of that number."""

_WORK_AT_ONCE = 20_000_000
"""In links times sets of lanes: what takes so long that Ctrl-C should have its chance."""
_THREADED_S = 1e-3
"""The least work between two meetings of threads that pays for them."""
_GATHERED = 64


class Band:
    """It may lag behind the clock, for as long as nobody looks at its stations or changes them."""

    def __init__(self, stations: NDArray[np.int64], subchannels: range) -> None:
        self.stations, self.subchannels = stations, subchannels
        self.served = 0
        """The next slot to be served."""
        self.lockstep = False
        self.patience = 0
        """How many slots it lets gather before it serves them unasked."""
        self.longest = 1
        """About the most slots that it should serve in one call."""
        self._slot_cost_s = 0.0
        """The processor time that a slot took when it was last served."""
        self._alone: list[Shift] = []
        self._together: list[Shift] = []
        self._span = 1
        self._short_runs = 0

    def organise(
        self,
        state: State,
        channel: Channel,
        desks: Sequence[Desk],
        calls: Calls,
        in_python: bool,
        reported: bool,
    ) -> None:
        """Share the stations out among the desks, whenever their users or the band change."""
        band, links = self.subchannels, channel.links
        heard = np.bincount(
            links.station[links.span[:, 0]],
            links.span[:, 1] - links.span[:, 0],
            len(state.stations),
        )
        work = (heard[self.stations] + 4).cumsum()
        self.lockstep = reported
        if len(state.packets) and not reported:
            serving = links.station[links.span[state.users["capacity"] > 0, 0]]
            self.lockstep = bool(np.bincount(serving, minlength=len(heard))[self.stations].any())
        slot_work = int(work[-1]) * max(whole_lanes(len(band)) // WIDTH, 1)
        self._span = 1 if self.lockstep else (channel.air.shape[1] - WIDTH) // max(len(band), 1)
        self.longest = max(_WORK_AT_ONCE // slot_work // self._span, 1) * self._span
        self.patience = 0 if in_python else min(max(self._span, _GATHERED), self.longest)

        def shift(desk: Desk, own: NDArray[np.int64], threaded: bool) -> Shift:
            room = new_room(desk.books[UNSERVED], np.arange(band.start, band.stop))
            return Shift(
                self.stations, own, band.start, len(band), self.lockstep, threaded, room, calls
            )

        self._alone, self._together = [shift(desks[0], self.stations, False)], []
        if len(desks) > 1 and 4 * heard[self.stations].max() <= 3 * work[-1]:
            bounds = np.searchsorted(work, work[-1] * np.arange(1, len(desks)) / len(desks))
            parts = np.split(self.stations, bounds)
            self._together = [shift(*pair, True) for pair in zip(desks, parts, strict=True)]

    def takes_short_steps(self, slots: int) -> bool:
        """Whether it keeps being served a few slots at a time, as it is about to be `slots`."""
        self._short_runs = self._short_runs + 1 if slots < min(self._span, _GATHERED) else 0
        return self.lockstep or self._short_runs > 2

    def share_out(self, slots: int, work: Work, barrier: threading.Barrier) -> None:
        """Have some slots served, on as many threads as pay."""
        if not self._together:
            return work(0, self._alone[0])
        worth_it = self._slot_cost_s * min(slots, self._span) >= _THREADED_S
        shifts, started_s = self._together if worth_it else self._alone, time.thread_time()
        _side_by_side(work, shifts, barrier)
        self._slot_cost_s = (time.thread_time() - started_s) * len(shifts) / slots


def _side_by_side(work: Work, shifts: list[Shift], barrier: threading.Barrier) -> None:
    errors: list[BaseException] = []

    def guarded(number: int) -> None:
        try:
            work(number, shifts[number])
        except threading.BrokenBarrierError:
            pass
        except BaseException as error:
            errors.append(error)
            barrier.abort()

    threads = [threading.Thread(target=guarded, args=(n,)) for n in range(1, len(shifts))]
    for thread in threads:
        thread.start()
    guarded(0)
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]
