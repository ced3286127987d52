"""Stops an agent that computes without end, which nothing on its own thread could."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Hashable
from types import FrameType
from typing import Any, NamedTuple

_LOOK_S = 0.05
_NOT_ITS_TIME = ("twotier.", "numba.", "importlib.", "_frozen_importlib")
_local = threading.local()


class Overdue(BaseException):
    """Raised inside an agent. Its own `except Exception` does not catch this."""


class Step(NamedTuple):
    """An agent at work, between two yields."""

    who: str
    patience_s: float
    account: Hashable
    """Time adds up for as long as this stays the same."""
    network: Any
    frame: FrameType
    """The one that resumed the agent."""


class Watchdog:
    """Watches one thread from another, which ends when there is nothing to watch.

    It counts processor time, so a debugger or a busy machine does not matter. It leaves out what
    the engine does for the agent, imports and compilation.
    """

    def __init__(self) -> None:
        self.step: Step | None = None
        self._watched, self._awake_in = threading.get_ident(), 0

    @staticmethod
    def of_this_thread() -> "Watchdog":
        if not hasattr(_local, "watchdog"):
            _local.watchdog = Watchdog()
        return _local.watchdog

    def watch(self, step: Step) -> None:
        self.step = step
        if self._awake_in != os.getpid():
            self._awake_in = os.getpid()
            threading.Thread(target=self._guard, name="twotier watchdog", daemon=True).start()

    def _guard(self) -> None:
        account, spent_s, looks, idle = None, 0.0, 0, 0
        while idle < 20:
            before_s = time.process_time()
            time.sleep(_LOOK_S)
            step = self.step
            idle = 0 if step else idle + 1
            if step is None or getattr(step.network, "serving", True):
                continue
            if step.account != account:
                account, spent_s = step.account, 0.0
            looks, earlier = getattr(step.network, "looks", 0), looks
            if looks != earlier or self._in_own_code(step):
                spent_s += min(time.process_time() - before_s, 2 * _LOOK_S)
                if spent_s > step.patience_s and self.step is step:
                    account, thread = None, ctypes.c_ulong(self._watched)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Overdue))
        self._awake_in = 0
        if self.step:  # It began just now, and found this thread awake.
            self._awake_in = os.getpid()
            self._guard()

    def _in_own_code(self, step: Step) -> bool:
        frame, modules = sys._current_frames().get(self._watched), []
        while frame and frame is not step.frame:
            modules.append(frame.f_globals.get("__name__") or "")
            frame = frame.f_back
        while modules and modules[-1].startswith("twotier."):  # Those that start the agent.
            modules.pop()
        return bool(modules) and not any(name.startswith(_NOT_ITS_TIME) for name in modules)
