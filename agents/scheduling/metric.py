"""One mechanism for all schedulers that give a subchannel to the user with the highest metric."""

from collections import namedtuple
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...channels.core.compiled import bind, inlined, kernel
from ...channels.core.fingerprint import fingerprint
from ...channels.core.inspection import globals_in, is_built_in, names_in
from ...channels.core.keyed import derive
from ..errors import BadAnswer
from . import diagnosis
from .base import Slot
from .compiled import CompiledScheduler, Decide
from .lenient import forgiving
from .ranking import NOT_A_NUMBER, User, rank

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

    def schedule(self, slot: Slot) -> NDArray[np.intp]:
        (users, count), unserved_bits = slot.rates.shape, slot.backlog_bits.copy()
        scores, grants = self._scores(slot), np.full(count, -1)
        tickets = derive(slot._stream.key, int(slot.index), np.arange(users)).astype(np.uint32)
        for at, subchannel in enumerate(slot.subchannels.tolist()):
            able = (unserved_bits > 0) & ((slot.rates[:, at] > 0) | (unserved_bits == np.inf))
            if len(rivals := able.nonzero()[0]):
                if np.isnan(claims := scores[rivals, at]).any():
                    raise BadAnswer(NOT_A_NUMBER)
                best = rivals[claims == claims.max()]
                grants[at] = user = best[(tickets[best] * (2 * subchannel + 1)).argmax()]
                unserved_bits[user] -= slot.rates[user, at] * slot.bits_per_rate
        return grants

    def averaging_slots(self) -> float:
        return self.window

    def _scores(self, slot: Slot) -> NDArray[np.float64]:
        """(users, subchannels): the metric of each waiting user."""
        waiting, scores = slot.backlog_bits > 0, np.zeros(slot.rates.shape)
        mean_delay_s = np.full(len(waiting), sum(slot.delay_s.tolist()) / max(waiting.sum(), 1))
        queues = (slot.average, slot.backlog_bits, slot.delay_s, mean_delay_s)
        own = (*queues, np.arange(len(waiting)), slot.users, slot.weight, slot.is_owner)
        with np.errstate(all="ignore"):
            if is_built_in(self._metric.__module__):
                return scores + self.metric(User(slot.rates, slot.sir, *(v[:, None] for v in own)))  # pyright: ignore
            for user in waiting.nonzero()[0]:
                constant = [values[user] for values in own]
                for at, csi in enumerate(zip(slot.rates[user], slot.sir[user], strict=True)):
                    score = self._lenient_metric(self, User(*csi, *constant))
                    if not isinstance(score, int | float | np.integer | np.floating | np.bool_):
                        raise BadAnswer(f"metric() must return a number, and gave {score!r}")
                    scores[user, at] = score
        return scores

    def _decision(self) -> tuple[Decide, Any]:
        decide, names = self._ranking
        return decide, (False, *(getattr(self, name) for name in names))

    def _why_not_compiled(self, error: Exception) -> str:
        names = numbers_read(self)
        own = _stand_in(names, "")(False, *(getattr(self, name) for name in names))
        metric = _with_helpers(self._metric, diagnosis.compiled_alone)
        return diagnosis.diagnose(self, metric, own, error)

    @property
    def _metric(self) -> FunctionType:
        metric = type(self).metric
        if metric is MetricScheduler.metric:
            raise BadAnswer("a MetricScheduler must define metric()")
        if not isinstance(metric, FunctionType):
            raise BadAnswer("metric must be a plain method: def metric(self, user)")
        return metric

    @cached_property
    def _lenient_metric(self) -> Callable[[Any, User], float]:
        return _with_helpers(self._metric, forgiving)

    @cached_property
    def _ranking(self) -> tuple[Decide, list[str]]:
        """The kernel for the metric as it is now, and the numbers that it reads from `self`."""
        metric, names = self._metric, numbers_read(self)
        # Globals are frozen into compiled code, so a changed one needs a new kernel.
        digest = fingerprint(metric, names, [type(getattr(self, name)).__name__ for name in names])
        if digest not in _rankings:
            compiled, own = _with_helpers(metric, _checked), _stand_in(names, digest)
            _rankings[digest] = kernel(bind(rank, _metric=compiled, _Self=own))
        return _rankings[digest], names


def numbers_read(scheduler: MetricScheduler) -> list[str]:
    numbers = int | float | np.number | np.bool_
    names = names_in(type(scheduler).metric.__code__)
    return [name for name in names if isinstance(getattr(scheduler, name, None), numbers)]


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
