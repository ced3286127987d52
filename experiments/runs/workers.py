"""The life of a local worker process, and how it tells its parent of a long drop."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from .capture import capture_warnings

_NOTE_S = 0.5
_for_life = ExitStack()


def prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, keep what strategies print out of its answer, and die with it."""

    def watch() -> None:
        outlive(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    _for_life.enter_context(capture_warnings())


def outlive(parent: int) -> None:
    """Return once the parent process has ended."""
    if sys.platform == "win32" and (process := multiprocessing.parent_process()):
        process.join()  # An orphan keeps its parent's number there, but has a handle to wait on.
    else:
        while os.getppid() == parent:
            time.sleep(0.5)


class ProgressNote:
    """A file in which a task says, now and then, how many of its drops are done."""

    def __init__(self, path: Path) -> None:
        self._path, self._due, self._read = path, 0.0, 0.0

    def write(self, drops: float) -> None:
        now = time.monotonic()
        if now >= self._due:
            if self._due:  # A task that is soon over writes nothing.
                with suppress(OSError):
                    self._path.write_text(str(drops))
            self._due = now + _NOTE_S

    def read(self) -> float:
        with suppress(OSError, ValueError):
            self._read = float(self._path.read_text())
        return self._read
