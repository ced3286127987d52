"""Messages between stations."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import simpy
from simpy.events import PENDING, URGENT, Condition


class Mailbox:
    """A message goes only to a process that is waiting for one at that moment.

    So `yield station.receive() | timeout` loses none when the timeout or an interrupt comes first.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._messages: deque[Any] = deque()
        self._receipts: list[_Receipt] = []

    def post(self, message: Any, delay_slots: float) -> None:
        self._env.timeout(delay_slots, message).callbacks.append(self._arrive)

    def receipt(self) -> simpy.Event:
        """An event whose value is the next message."""
        return _Receipt(self._env, self)

    def _arrive(self, arrival: simpy.Event) -> None:
        self._messages.append(arrival.value)
        self._deliver(arrival)

    def _listen(self, receipt: "_Receipt") -> None:
        if not receipt.triggered and receipt not in self._receipts:
            self._receipts = [*filter(_awaited_through, self._receipts), receipt]
        self._deliver_soon()

    def _take_back(self, receipt: "_Receipt") -> None:
        """Its process was interrupted while it still waited for the rest of a condition."""
        self._messages.appendleft(receipt.value)
        receipt._value, receipt.callbacks = PENDING, _Callbacks(receipt, receipt.called)
        for condition in filter(None, map(_condition_of, receipt.called)):
            condition._count -= 1
        self._deliver_soon()

    def _deliver_soon(self) -> None:
        """Before any timeout of the same instant, which could end the wait without the message."""
        if self._messages and self._receipts:
            turn = self._env.event()
            turn._ok, turn._value, turn.callbacks = True, None, [self._deliver]
            self._env.schedule(turn, URGENT)

    def _deliver(self, _: simpy.Event) -> None:
        """The receipt is processed here and now, so that no interrupt can come in between."""
        self._receipts = list(filter(_awaited_through, self._receipts))
        if self._messages and self._receipts:
            receipt: Any = self._receipts.pop(0)
            receipt.takers = _awaited_through(receipt)
            receipt._ok, receipt._value = True, self._messages.popleft()
            receipt.called, receipt.callbacks = list(receipt.callbacks), None
            for callback in receipt.called:
                callback(receipt)
            self._deliver_soon()


class _Receipt(simpy.Event):
    def __init__(self, env: simpy.Environment, mailbox: Mailbox) -> None:
        super().__init__(env)
        self.mailbox, self.callbacks, self.called = mailbox, _Callbacks(self), list[Any]()
        self.takers: list[simpy.Event] = []
        """The events on which processes were waiting when it got its message."""


class _Callbacks(list):
    """Of a receipt, or of a condition on one. They tell the mailbox who starts or stops waiting."""

    def __init__(self, event: simpy.Event, callbacks: Any = ()) -> None:
        super().__init__(callbacks)
        self._event = event

    def append(self, callback: Any) -> None:
        super().append(callback)
        if (condition := _condition_of(callback)) is None:
            for receipt in _receipts_in(self._event):
                receipt.mailbox._listen(receipt)
        elif type(condition.callbacks) is list:
            condition.callbacks = _Callbacks(condition, condition.callbacks)

    def remove(self, callback: Any) -> None:
        super().remove(callback)
        if _condition_of(callback) is None and all(map(_condition_of, self)):
            taken = dict.fromkeys(r for r in _receipts_in(self._event) if self._event in r.takers)
            for receipt in reversed(taken):
                receipt.takers.remove(self._event)
                if not receipt.takers:
                    receipt.mailbox._take_back(receipt)


def _condition_of(callback: Any) -> Condition | None:
    owner = getattr(callback, "__self__", None)
    return owner if isinstance(owner, Condition) else None


def _receipts_in(event: simpy.Event) -> Iterator[_Receipt]:
    if isinstance(event, _Receipt):
        yield event
    for part in event._events if isinstance(event, Condition) else ():
        yield from _receipts_in(part)


def _awaited_through(event: simpy.Event) -> list[simpy.Event]:
    """Of an event and the conditions on it, those on which a process is waiting."""
    conditions = list(map(_condition_of, event.callbacks or ()))
    above = [found for c in conditions if c and c is not event for found in _awaited_through(c)]
    return list(dict.fromkeys([event] * (None in conditions) + above))
