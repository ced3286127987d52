"""One mechanism for all schedulers that give a subchannel to the user with the highest metric."""

from collections import namedtuple
from collections.abc import Callable
from functools import cache, cached_property
from types import FunctionType
from typing import Any

import numpy as np
from pydantic import Field

from ...channels.core.compiled import bind, inlined, jit_is_disabled, kernel
from ...channels.core.fingerprint import fingerprint
from ...channels.core.inspection import globals_in, names_in
from ..errors import BadAnswer
from . import diagnosis, uncompiled
from .compiled import CompiledScheduler, Decide
from .ranking import User, rank

_rankings: dict[str, Decide] = {}


class MetricScheduler(CompiledScheduler):
    """Gives each subchannel to the waiting user with the highest `metric`. Ties are drawn fairly.

    A user whose queue has been covered earlier in the slot no longer competes.
    """

    window: int = Field(default=500, ge=1, le=10**12)
    """N, the window of `user.average`, in slots."""

    def metric(self, user: User) -> float:
        """A user's claim to a subchannel. It is compiled with numba.

        It can use arithmetic, `math`, NumPy's scalar functions, functions of its own module, and
        attributes of `self` that are numbers, which it cannot change. With NUMBA_DISABLE_JIT=1 it
        runs as plain Python, for a debugger.
        """
        raise NotImplementedError

    def averaging_slots(self) -> float:
        return self.window

    def _decision(self) -> tuple[Decide, Any]:
        decide, names = self._ranking
        return decide, (False, *(getattr(self, name) for name in names))

    @cached_property
    def _ranking(self) -> tuple[Decide, list[str]]:
        """The kernel for the metric as it is now, and the numbers that it reads from `self`."""
        metric = type(self).metric
        if metric is MetricScheduler.metric:
            raise BadAnswer("a MetricScheduler must define metric()")
        if not isinstance(metric, FunctionType):
            raise BadAnswer("metric must be a plain method: def metric(self, user)")
        if not str(metric.__module__).startswith("twotier.") and jit_is_disabled():
            self._plain_metric = _with_helpers(metric, uncompiled.forgiving)
            self._handle = uncompiled.handle_of(self)
            return _calling_back(), ["_handle"]
        names = _numbers_read(self)
        # Globals are frozen into compiled code, so a changed one needs a new kernel.
        digest = fingerprint(metric, names, [type(getattr(self, name)).__name__ for name in names])
        if digest not in _rankings:
            _rankings[digest] = _kernel_for(_with_helpers(metric, _checked), names, digest)
        return _rankings[digest], names


def why_not_compiled(scheduler: Any, error: Exception) -> str:
    """What to tell the author of a scheduler on which numba raised `error`: the line and cause."""
    if not isinstance(scheduler, MetricScheduler):
        return diagnosis.in_brief(error)
    names = _numbers_read(scheduler)
    own = _stand_in(names, "")(False, *(getattr(scheduler, name) for name in names))
    metric = _with_helpers(type(scheduler).metric, diagnosis.compiled_alone)
    return diagnosis.diagnose(scheduler, metric, own, error)


def _numbers_read(scheduler: MetricScheduler) -> list[str]:
    numbers = int | float | np.number | np.bool_
    names = names_in(type(scheduler).metric.__code__)
    return [name for name in names if isinstance(getattr(scheduler, name, None), numbers)]


def _kernel_for(metric: Any, names: list[str], digest: str) -> Decide:
    return kernel(bind(rank, _metric=metric, _Self=_stand_in(names, digest)))


@cache
def _calling_back() -> Decide:
    return _kernel_for(uncompiled.call_metric, ["_handle"], "python")


def _checked(function: FunctionType) -> FunctionType:
    diagnosis.check_statements(function)
    return inlined(function)


def _stand_in(names: list[str], digest: str) -> type:
    """The named tuple that is `self` in compiled code. Its fields may start with an underscore,
    and it has a spare one, as numba takes no empty tuple."""
    base = namedtuple("Self", ["spare", *names], rename=True)  # pyright: ignore
    return type(f"Self_{digest}", (base,), {"_fields": ("__spare__", *names)})


def _with_helpers(function: Any, wrap: Callable[..., Any], callers: tuple[Any, ...] = ()) -> Any:
    """A wrapped copy of a function, which calls wrapped copies of its module's functions."""
    helpers = {
        name: _with_helpers(helper, wrap, (*callers, function))
        for name in globals_in(function.__code__)
        if isinstance(helper := function.__globals__.get(name), FunctionType)
        and helper.__module__ == function.__module__
        and helper not in (*callers, function)
    }
    return wrap(bind(function, **helpers))
