"""Capturing the ScenarioWarnings that a drop raises, so that they travel with its tables."""

import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from ...channels.core.errors import ScenarioWarning

_NUMBER = re.compile(r"(?<![\w.\[])[-−]?\d+(,\d{3})*(\.\d+)?(e[-+]?\d+)?")

# Python's warning settings belong to the process, and a Dask worker runs drops in several threads.
# So the first capture changes them, and the last restores them.
_lock, _settings = threading.Lock(), ExitStack()
_captures: list[tuple[int, dict[str, None]]] = []


@contextmanager
def capture_warnings() -> Iterator[dict[str, None]]:
    """Gather this thread's ScenarioWarnings as keys, whatever the filters, and show none."""
    capture = threading.get_ident(), {}
    with _lock:
        if not _captures:
            _settings.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", ScenarioWarning)
            warnings.showwarning = partial(_keep_or_show, warnings.showwarning)
        _captures.append(capture)
    try:
        yield capture[1]
    finally:
        with _lock:
            _captures[:] = [other for other in _captures if other is not capture]
            if not _captures:
                _settings.close()


def kind_of(message: str) -> str:
    """Warnings are of one kind if only their numbers differ."""
    return _NUMBER.sub("", message)


def distinct(messages: Iterable[str]) -> list[str]:
    """The first warning of each kind."""
    kinds: dict[str, str] = {}
    for message in messages:
        kinds.setdefault(kind_of(message), message)
    return list(kinds.values())


def _keep_or_show(show: Callable[..., None], message: Any, category: type, *where: Any) -> None:
    ours = [messages for thread, messages in _captures if thread == threading.get_ident()]
    if ours and issubclass(category, ScenarioWarning):
        ours[-1][str(message)] = None
    else:
        show(message, category, *where)
