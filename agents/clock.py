"""A SimPy clock that counts slots, and fixes the order of what happens within one."""

import math
from collections.abc import Callable, Generator
from typing import Any, cast

import simpy
from simpy.events import NORMAL, EventPriority

from .errors import StrategyError

# World events are ordinary SimPy events. At the same time, they come before both of these.
_PICK, _SERVE = cast(EventPriority, NORMAL + 1), cast(EventPriority, NORMAL + 2)


class _Phase(simpy.Event):
    """A timeout with a priority."""

    def __init__(self, env: simpy.Environment, slot: int, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, slot - env.now)


class SlotClock:
    """Cuts time into runs: stretches of slots with no world event inside.

    `begin_run` is told where each run starts, and says how many slots it may have at most.
    """

    def __init__(self, env: simpy.Environment, begin_run: Callable[[int], int]) -> None:
        self.env = env
        self.next_run = env.event()
        """Fires at the start of each run, with its range of slots."""
        self._serving: dict[int, simpy.Event] = {}
        self._conductor = self._conduct(begin_run)
        env.process(self._conductor)

    def all_have_picked(self, slot: int) -> simpy.Event:
        """Fires in `slot`, once every station has picked its subchannels up to there."""
        if slot not in self._serving:
            self._serving[slot] = _Phase(self.env, slot, _SERVE)
        return self._serving[slot]

    def run_until(self, slot: int) -> None:
        """Simulate up to the start of a later slot."""
        try:
            self.env.run(until=slot)
        except StrategyError as copy:  # SimPy raises a copy of what a process raised.
            original: Any = copy.__cause__
            raise original from original.__cause__

    def stop(self) -> None:
        """Let go of all that waits on the clock, so that its memory is freed at once."""
        self._conductor.close()
        self.next_run.callbacks.clear()

    def _conduct(self, begin_run: Callable[[int], int]) -> Generator[simpy.Event, Any, None]:
        start = 0
        while True:
            yield _Phase(self.env, start, _PICK)
            # The stations are all waiting for `next_run`, so whatever is due is a world event.
            stop = math.ceil(min(start + begin_run(start), self.env.peek()))
            self._serving.clear()
            run, self.next_run = self.next_run, self.env.event()
            run.succeed(range(start, stop))
            start = stop
