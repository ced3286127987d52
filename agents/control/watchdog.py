"""Stops an agent that never yields, by a timer that counts processor time.

A debugger or a busy machine therefore does not matter. Python handles the timer's signal only in
the main thread, and Windows has no such timer.
"""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

TICK_S = 0.05
_NOT_ITS_TIME = ("twotier.", "numba.", "importlib.", "_frozen_importlib")


class Overdue(BaseException):
    """Raised inside an agent. Its own `except Exception` does not catch this."""


class _Watchdog:
    """A call of the engine, of numba or of `import` counts as one tick, however long it takes."""

    def __init__(self) -> None:
        self._left_s: float | None = None
        self._last_call: FrameType | None = None
        self._has_handler = False

    def call(self, step: Callable[[Any], Any], given: Any, patience_s: float) -> Any:
        """`step(given)`, stopped once it has taken over `patience_s`."""
        is_main = threading.current_thread() is threading.main_thread()
        if self._left_s is not None or not (is_main and hasattr(signal, "setitimer")):
            return step(given)
        if not self._has_handler:
            signal.signal(signal.SIGVTALRM, self._tick)
        self._has_handler, self._left_s = True, patience_s
        signal.setitimer(signal.ITIMER_VIRTUAL, TICK_S, TICK_S)
        try:
            return step(given)
        finally:
            self._left_s = self._last_call = None
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    def _tick(self, _: int, frame: FrameType | None) -> None:
        call = outermost = None
        while frame and frame.f_code is not _Watchdog.call.__code__:
            module = str(frame.f_globals.get("__name__"))
            if module.startswith(_NOT_ITS_TIME):
                outermost = frame
            if not module.startswith("twotier."):  # A built-in agent has no frame of a user's.
                call = outermost
            frame = frame.f_back
        if self._left_s is not None and (call is None or call is not self._last_call):
            self._last_call, self._left_s = call, self._left_s - TICK_S
            if self._left_s < 0:
                raise Overdue


watched = _Watchdog().call
