"""Lets a metric give the same answers in plain Python as when it is compiled."""

import math
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from ...channels.core.compiled import bind
from ...channels.core.inspection import globals_in

_NUMPY_NAMES = {"pow": "power"} | {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "cosh", "tanh")
}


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
