"""Messages between stations."""

from collections import deque
from typing import Any

import simpy
from simpy.events import URGENT


class Mailbox:
    """A message goes only to a process that is waiting for one at that moment.

    So `yield station.receive() | timeout` loses none when the timeout comes first.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._messages: deque[Any] = deque()
        self._receipts: list[simpy.Event] = []

    def post(self, message: Any, delay_slots: float) -> None:
        self._env.timeout(delay_slots, message).callbacks.append(self._arrive)

    def receipt(self) -> simpy.Event:
        """An event whose value is the next message."""
        event = self._env.event()
        event.callbacks = _Listeners(self, event)
        return event

    def _arrive(self, arrival: simpy.Event) -> None:
        self._messages.append(arrival.value)
        self._hand_out()

    def _listen(self, receipt: simpy.Event) -> None:
        if not receipt.triggered and receipt not in self._receipts:
            self._receipts = [*(r for r in self._receipts if r.callbacks), receipt]
            self._hand_out()

    def _hand_out(self) -> None:
        while self._messages and self._receipts:
            if (receipt := self._receipts.pop(0)).callbacks:
                # At once, or a timeout in the same instant could end the wait without it.
                receipt._ok, receipt._value = True, self._messages.popleft()
                self._env.schedule(receipt, URGENT)


class _Listeners(list):
    """An event's callbacks, which tell the mailbox when someone starts to wait."""

    def __init__(self, mailbox: Mailbox, event: simpy.Event) -> None:
        self._mailbox, self._event = mailbox, event

    def append(self, callback: Any) -> None:
        super().append(callback)
        self._mailbox._listen(self._event)
