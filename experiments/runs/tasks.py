"""The unit of work, which is the same in process, on local workers and on a cluster."""

import io
import marshal
import os
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ...agents import StrategyError
from ...channels.core.errors import InputError
from ...channels.core.inspection import is_users_own
from ...des.drop import simulate
from ...des.recording.recorder import Records, concatenated
from ...des.scenario.model import Scenario
from ...des.sites import Sites
from ..results.manifest import VERSION
from ..sites import to_degrees
from .capture import capture_warnings, distinct

SOFTWARE = f"twotier {VERSION} on Python {sys.version_info.major}.{sys.version_info.minor}"
_ENGINE = tuple(f"{Path(__file__).parents[2] / name}{os.sep}" for name in ("agents", "des"))
_CACHED: Any = type(lru_cache(len))
_MOST_WARNINGS = 20
"""Of different kinds, from one drop."""

OnProgress = Callable[[float], None]
"""Is told how many of a task's drops are done, with the share of the one under way."""


@dataclass(frozen=True)
class Finished:
    records: Records
    seconds: float


@dataclass(frozen=True)
class Failed:
    drop: int
    message: str
    trace: str = ""
    """The traceback of the user's own code, where it raised."""
    bad_input: bool = False
    error: Exception | None = None
    """The exception itself, if it was raised in this process."""


def execute(
    scenario: Scenario,
    sites: Sites | None,
    drops: range,
    threads: int = 1,
    on_progress: OnProgress | None = None,
) -> Finished | Failed:
    """Simulate some drops of one point."""
    started, each, warned = time.perf_counter(), [], []
    for done, drop in enumerate(drops):
        tell = on_progress and (lambda share, done=done: on_progress(done + share))
        try:
            with capture_warnings() as heard:
                each.append(simulate(scenario, drop, sites, threads, tell))
        except InputError as error:
            return Failed(drop, str(error), bad_input=True, error=error)
        except Exception as error:
            return Failed(drop, _message(error), _trace(error), error=error)
        warned += [(drop, message) for message in distinct(heard)[:_MOST_WARNINGS]]
    records = concatenated(each)
    if warned:
        numbers, messages = zip(*warned, strict=True)
        records["warnings"] = {"drop": np.array(numbers), "message": np.array(messages, object)}
    for table in ("stations", "users"):
        if sites and sites.projection and (placed := records.get(table)):
            degrees = to_degrees(sites.projection, placed["x_m"], placed["y_m"])
            placed["latitude"], placed["longitude"] = degrees
    return Finished(records, time.perf_counter() - started)


class _Packer(cloudpickle.Pickler):
    """Keeps the names of source files, which cloudpickle drops and tracebacks need, and sends a
    function under `functools.cache` as it would a plain one, where pickle has only its name."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        if isinstance(obj, _CACHED) and is_users_own(obj.__module__):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def packed(thing: Any) -> bytes:
    """A pickle that holds the user's own code by value, for a worker that shares no disk."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and name == vars(module).get("__name__")
        if (file := vars(module).get("__file__")) and not file.endswith(tuple(EXTENSION_SUFFIXES))
        if name not in already and is_users_own(name)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Packer(data := io.BytesIO()).dump(thing)
        return data.getvalue()
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def pack(scenario: Scenario, sites: Sites | None) -> bytes:
    """A point with its lists and its strategies' code."""
    try:
        return packed((scenario, sites))
    except Exception as error:
        raise InputError(f"a strategy cannot be sent to workers: {error}") from error


def execute_packed(
    version: str, data: bytes, drops: range, threads: int, on_progress: OnProgress | None
) -> Finished | Failed:
    """`execute`, on a worker."""
    if version != SOFTWARE:
        return Failed(drops[0], f"a worker has {SOFTWARE}, not {version}", bad_input=True)
    try:
        point = _unpack(data)
    except Exception as error:
        return Failed(drops[0], f"a worker cannot load the strategies: {_message(error)}")
    outcome = execute(*point, drops, threads, on_progress)
    if isinstance(outcome, Failed):
        return Failed(outcome.drop, outcome.message, outcome.trace, outcome.bad_input)
    return outcome


@lru_cache(maxsize=2)
def _unpack(data: bytes) -> tuple[Scenario, Sites | None]:
    return cloudpickle.loads(data)


def _message(error: Exception) -> str:
    return str(error) if isinstance(error, StrategyError) else f"{type(error).__name__}: {error}"


def _trace(error: Exception) -> str:
    """The traceback of what a strategy raised, from where the engine called it."""
    cause = error.__cause__ if isinstance(error, StrategyError) else error
    if cause is None:
        return ""
    told = traceback.TracebackException.from_exception(cause)
    theirs = [i for i, frame in enumerate(told.stack) if not frame.filename.startswith(_ENGINE)]
    if cause is not error and theirs:
        del told.stack[: theirs[0]]
    return "".join(told.format())
