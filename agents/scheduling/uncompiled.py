"""A user's metric as plain Python, for a debugger. The ranking kernel calls back into it."""

import math
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np
from numba import objmode

from ...channels.core.compiled import bind, inlined
from ...channels.core.inspection import globals_in
from ..errors import BadAnswer
from .ranking import User

_NUMPY_NAMES = {"pow": "power"} | {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "cosh", "tanh")
}


class _Live:
    """A class, so that no kernel's fingerprint depends on what it holds."""

    schedulers: ClassVar[WeakValueDictionary[int, Any]] = WeakValueDictionary()


def handle_of(scheduler: Any) -> int:
    """The number by which a kernel names a scheduler that has a `_plain_metric`."""
    _Live.schedulers[id(scheduler)] = scheduler
    return id(scheduler)


def _score(handle: int, user: User) -> float:
    scheduler = _Live.schedulers[handle]
    # NumPy's floats divide by zero as compiled code does.
    fields: list[Any] = [np.float64(v) if isinstance(v, float) else v for v in user]
    with np.errstate(all="ignore"):
        score = scheduler._plain_metric(scheduler, User(*fields))
    if not isinstance(score, int | float | np.integer | np.floating | np.bool_):
        raise BadAnswer(f"metric() must return a number, and gave {score!r}")
    return float(score)


@inlined
def call_metric(own: Any, user: User) -> float:
    """Stands for the metric in the ranking kernel."""
    handle = own._handle
    with objmode(score="float64"):  # pyright: ignore
        score = _score(handle, user)
    return score


def forgiving(function: FunctionType) -> FunctionType:
    """A copy in which `math` answers as in compiled code: log(0) is −inf, and not an error."""
    lenient = {name: _lenient(name, value) for name, value in vars(math).items()}
    names = {}
    for name in globals_in(function.__code__):
        value: Any = function.__globals__.get(name)
        if value is math:
            names[name] = SimpleNamespace(**lenient)
        elif getattr(value, "__self__", None) is math:
            names[name] = lenient[value.__name__]
    return bind(function, **names)


def _lenient(name: str, strict: Any) -> Callable[..., Any]:
    twin = getattr(np, _NUMPY_NAMES.get(name, name), None)
    if not isinstance(twin, np.ufunc):
        return strict

    def call(*numbers: float) -> Any:
        try:
            return strict(*numbers)
        except (ValueError, OverflowError):
            return twin(*map(float, numbers))

    return call
