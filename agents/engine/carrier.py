"""The cells that share some subchannels, and so have to be served together."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from ...channels.core.lanes import WIDTH, whole_lanes
from ...channels.transmissions import ChannelState
from .slot import ALL_STEPS, ARRIVE, DELIVER, PICK, SCHEDULE, TRANSMIT
from .workspace import Partition

Run = Callable[[int, Partition, tuple[int, int], int], int]
"""Calls the slot loop in the workspace of that number, with some slots and steps."""

_WORK_AT_ONCE = 20_000_000
"""In links times sets of lanes: what takes so long that Ctrl-C should have its chance."""
_TRACED_AT_ONCE = 2**18
_THREADED_S = 1e-3
"""The least work between two meetings of threads that pays for them."""
_GATHERED = 64


class Carrier:
    """It may lag behind the clock, for as long as nobody looks at its stations or changes them."""

    def __init__(self, stations: NDArray[np.int64], subchannels: range) -> None:
        self.stations, self.subchannels = stations, subchannels
        self.served = 0
        """The next slot to be served."""
        self.longest = 1
        """About the most slots that it should serve in one call."""
        self.patience = 0
        """How many slots it lets gather before it serves them unasked."""
        self.whole: Partition
        self._parts: list[Partition] = []
        self._span = 1
        self._short_runs = 0
        self._slot_cost_s = 0.0
        """The processor time that a slot took when it was last served."""

    def organise(
        self, whole: Partition, channel: ChannelState, load: NDArray, threads: int, traced: bool
    ) -> None:
        """Share the cells out among the threads. `load` is each station's number of links."""
        width, work = len(self.subchannels), (load[self.stations] + 4).cumsum()
        self.whole, self._parts = whole, []
        self._span = 1 if whole.lockstep else (channel.sent.shape[1] - WIDTH) // max(width, 1)
        slots = _WORK_AT_ONCE // (int(work[-1]) * max(whole_lanes(width) // WIDTH, 1))
        self.longest = max(slots // self._span, 1) * self._span
        if traced:
            self.longest = min(self.longest, 1 + _TRACED_AT_ONCE // (len(whole.cells) * width + 1))
        self.patience = min(max(self._span, _GATHERED), self.longest)
        if threads > 1 and 4 * load[self.stations].max() <= 3 * work[-1]:
            bounds = np.searchsorted(work, work[-1] * np.arange(1, threads) / threads)
            self._parts = [
                whole._replace(own=own, scores=whole.scores.copy(), words=whole.words.copy())
                for own in np.split(whole.cells, bounds * (len(whole.cells) // len(work)))
            ]

    def takes_short_steps(self, slots: int) -> bool:
        """Whether it keeps being served a few slots at a time, as it is about to be `slots`."""
        self._short_runs = self._short_runs + 1 if slots < min(self._span, _GATHERED) else 0
        return self.whole.lockstep or self._short_runs > 2

    def serve(self, stop: int, run: Run) -> None:
        """Serve the slots up to `stop`, on as many threads as pay."""
        slots, started_s = (self.served, stop), time.thread_time() if self._parts else 0
        if self._parts and self._slot_cost_s * min(stop - self.served, self._span) >= _THREADED_S:
            _side_by_side(run, self._parts, slots)
            started_s -= (time.thread_time() - started_s) * (len(self._parts) - 1)
        else:
            run(0, self.whole, slots, ALL_STEPS)
        if self._parts:
            self._slot_cost_s = (time.thread_time() - started_s) / (stop - self.served)
        self.served = stop


def _side_by_side(run: Run, parts: list[Partition], slots: tuple[int, int]) -> None:
    """All threads finish a step before any starts one that reads what the others send."""
    barrier = threading.Barrier(len(parts))
    stages = (ARRIVE | PICK, SCHEDULE, TRANSMIT, DELIVER)
    if not any(parts[0].csi):
        stages = (ARRIVE | PICK, SCHEDULE | TRANSMIT)

    def work(number: int) -> None:
        first, stop = slots
        try:
            while first < stop:
                ends = first
                for steps in stages:
                    ends = run(number, parts[number], (first, stop), steps)
                    barrier.wait()
                first = ends
        except threading.BrokenBarrierError:
            pass
        except BaseException:
            barrier.abort()
            raise

    with ThreadPoolExecutor(len(parts) - 1) as pool:
        others = pool.map(work, range(1, len(parts)))
        work(0)
        list(others)
