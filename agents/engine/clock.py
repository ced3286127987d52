"""A SimPy clock that counts slots, and fixes the order of what happens within one."""

import math
from collections.abc import Callable, Generator
from typing import Any, cast

import simpy
from simpy.events import NORMAL, EventPriority

from ..errors import StrategyError

# World events are ordinary SimPy events. At the same time, they come before the stations' turn.
_STATIONS = cast(EventPriority, NORMAL + 1)


class _Phase(simpy.Event):
    """A timeout with a priority."""

    def __init__(self, env: simpy.Environment, slot: int, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, slot - env.now)


class SlotClock:
    """Cuts time into runs: stretches of slots with no world event inside.

    `run` is told where each starts and where it must stop at the latest, and says where it did.
    """

    def __init__(self, env: simpy.Environment, run: Callable[[int, int], int]) -> None:
        self._env, self._conductor = env, self._conduct(env, run)
        env.process(self._conductor)

    def run_until(self, slot: int) -> None:
        """Simulate up to the start of a later slot."""
        try:
            self._env.run(until=slot)
        except StrategyError as copy:  # SimPy raises a copy of what a process raised.
            original: Any = copy.__cause__
            raise original from original.__cause__

    def stop(self) -> None:
        self._conductor.close()

    @staticmethod
    def _conduct(
        env: simpy.Environment, run: Callable[[int, int], int]
    ) -> Generator[simpy.Event, Any, None]:
        start = 0
        while True:
            yield _Phase(env, start, _STATIONS)
            start = run(start, math.ceil(min(env.peek(), 2**62)))
