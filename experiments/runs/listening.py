"""Hearing the ScenarioWarnings that a drop raises, so that they travel with its tables."""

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
# So the first listener changes them, and the last restores them.
_lock, _settings = threading.Lock(), ExitStack()
_listeners: list[tuple[int, dict[str, None]]] = []


@contextmanager
def listening() -> Iterator[dict[str, None]]:
    """Gather this thread's ScenarioWarnings as keys, whatever the filters, and show none."""
    listener = threading.get_ident(), {}
    with _lock:
        if not _listeners:
            _settings.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", ScenarioWarning)
            warnings.showwarning = partial(_hear, warnings.showwarning)
        _listeners.append(listener)
    try:
        yield listener[1]
    finally:
        with _lock:
            _listeners[:] = [other for other in _listeners if other is not listener]
            if not _listeners:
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


def _hear(show: Callable[..., None], message: Any, category: type, *where: Any) -> None:
    ours = [heard for thread, heard in _listeners if thread == threading.get_ident()]
    if ours and issubclass(category, ScenarioWarning):
        ours[-1][str(message)] = None
    else:
        show(message, category, *where)
