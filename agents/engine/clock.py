"""A SimPy clock that counts slots, and fixes the order of what happens within one."""

import math
from collections.abc import Callable, Generator
from typing import Any, cast

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

from ..errors import StrategyError

Steps = Generator[simpy.Event, Any, Any]

FOREVER = 2**62
# At one time, agents and other ordinary events come first, and then the slot. Once the slot has
# begun, its own events come before any that a station's strategies cause.
_WORLD_DONE, _SLOT, _WITHIN_SLOT = (
    cast(EventPriority, priority) for priority in (NORMAL + 1, NORMAL + 2, URGENT - 1)
)


def timeout_with_priority(env: simpy.Environment, priority: float, delay: float) -> simpy.Event:
    """Of the events at one time, those with a lower priority come first."""
    event = env.event()
    event._ok, event._value = True, None
    env.schedule(event, cast(EventPriority, priority), delay)
    return event


class SlotClock:
    """Wakes the stations' processes when they are due, and lets slots pass in between.

    `step` takes the network from a slot to a later one, and returns which.
    """

    def __init__(self, env: simpy.Environment, step: Callable[[int], Steps]) -> None:
        self._env = env
        self.next_slot = env.event()
        """What a station waits for if it takes part in every slot."""
        self._sleeping: dict[int, simpy.Event] = {}
        self._alarms: dict[int, list[int]] = {}
        self._due: list[simpy.Event] = []
        self._conductor = self._conduct(step)
        env.process(self._conductor)

    @property
    def next_event(self) -> int:
        """The first slot that an agent or another event may change."""
        return math.ceil(min(self._env.peek(), FOREVER))

    def next_alarm(self, slot: int) -> int:
        """The first slot after this one in which a station is due."""
        return slot + 1 if self.next_slot.callbacks else min(self._alarms, default=FOREVER)

    def sleep(self, station: int, slot: int, until: int) -> simpy.Event:
        """What a station waits for until a later slot, unless it is woken sooner."""
        if until == slot + 1:
            return self.next_slot
        if until < FOREVER:
            self._alarms.setdefault(until, []).append(station)
        event = self._sleeping[station] = simpy.Event(self._env)
        return event

    def wake(self, station: int) -> None:
        """Let a station take part in the next slot."""
        if event := self._sleeping.pop(station, None):
            self._due.append(event)

    def is_anyone_due(self, slot: int) -> bool:
        for station in self._alarms.pop(slot, ()):
            self.wake(station)
        return bool(self._due or self.next_slot.callbacks)

    def start_slot(self) -> simpy.Event:
        """Resume the stations that are due. The answer is an event that follows them all."""
        due, everyone = self._due, self.next_slot
        self._due, self.next_slot = [], self._env.event()
        for event in due:
            self.trigger(event)
        return self.trigger(everyone)

    def trigger(self, event: simpy.Event, value: Any = None) -> simpy.Event:
        """Let an event of the slot happen at once."""
        event._ok, event._value = True, value
        self._env.schedule(event, _WITHIN_SLOT)
        return event

    def run_until(self, slot: int, with_its_events: bool = False) -> None:
        """Simulate up to the start of a later slot, or up to when its stations would start."""
        try:
            self._env.run(self._at(slot, _WORLD_DONE) if with_its_events else slot)
        except StrategyError as copy:  # SimPy raises a copy of what a process raised.
            original: Any = copy.__cause__
            raise original from original.__cause__

    def stop(self) -> None:
        """Let go of all the processes that wait."""
        self._conductor.close()
        for event in (self.next_slot, *self._due, *self._sleeping.values()):
            event.callbacks = []

    def _at(self, slot: int, priority: float) -> simpy.Event:
        return timeout_with_priority(self._env, priority, slot - self._env.now)

    def _conduct(self, step: Callable[[int], Steps]) -> Steps:
        slot = 0
        while True:
            yield self._at(slot, _SLOT)
            slot = yield from step(slot)
