"""A strategy under test, and a record of what it does with its input."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ...channels.core.registry import kind_of, name_of
from ...channels.core.strategy import Strategy, instantiate
from ..control.base import Agent
from ..engine.state import TIERS
from ..errors import StrategyError, blame
from ..scheduling.base import Scheduler
from ..scheduling.metric import MetricScheduler
from .model_trials import MODEL_TRIALS
from .trial import Trial, try_out

USUAL = Trial()
_WATCHED = {
    "scheduler": ("schedule", "schedule_run"),
    "access": ("learn", "pick", "pick_run"),
    "traffic": ("arrivals",),
    "mobility": ("begin", "positions", "speeds"),
    "handover": ("choose",),
    "pathloss": ("loss_db", "line_of_sight_probability", "shadowing_std_db"),
}
_PASS_ALL_ON = (Scheduler.schedule, MetricScheduler.schedule)
"""These read every field, but only to hand it to `schedule_run` or to `metric`."""


class Recording:
    """Stands in for an object, and tells `note` the name of each attribute that is read."""

    def __init__(self, real: Any, note: Callable[[str], Any]) -> None:
        vars(self).update(_real=real, _note=note)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._real, name)
        self._note(name)
        return value


class Subject:
    """Its instances get copies of their input, so that a write is seen and does no harm."""

    def __init__(self, strategy: type[Strategy], options: dict[str, Any]) -> None:
        self.strategy, self.options = strategy, options
        self.kind, self.name = kind_of(strategy), name_of(strategy)
        self.instances: list[Strategy] = []
        self.changed: set[str] = set()
        self.given_generators: list[np.random.Generator] = []
        self.read: set[str] | None = None
        """Once it is a set, it collects the names of the fields that are read."""

    def run(self, trial: Trial = USUAL) -> np.ndarray:
        """What the strategy did in a trial, as numbers that can be compared with another's."""
        if self.kind in MODEL_TRIALS:
            return self.ask(lambda model: MODEL_TRIALS[self.kind](model, trial))
        tiers = self.strategy.tiers if issubclass(self.strategy, Agent) else TIERS
        try:
            return try_out(self.kind, self.name, self._build, trial, tiers)
        except StrategyError as error:
            if trial.tdd or "spectrum.duplex" not in str(error):
                raise
        return self.run(replace(trial, tdd=True))  # It needs an uplink.

    def ask(self, question: Callable[[Any], Any]) -> Any:
        """Put a question to a fresh instance. Whatever goes wrong is a `StrategyError`."""
        try:
            return question(self._build())
        except Exception as error:
            blame(f"{self.kind} {self.name!r}", error)

    def _build(self) -> Strategy:
        instance = instantiate(self.strategy, self.options)
        for name in _WATCHED.get(self.kind, ()):
            if hasattr(instance, name):
                vars(instance)[name] = self._watched(instance, getattr(instance, name))
        self.instances.append(instance)
        return instance

    def _watched(self, instance: Strategy, method: Any) -> Callable[..., Any]:
        def call(given: Any, *more: Any, **named: Any) -> Any:
            if type(given) is Recording:  # One of its methods calls another.
                return method(given, *more, **named)
            values = {field.name: getattr(given, field.name) for field in fields(given)}
            copies = {k: v.copy() for k, v in values.items() if isinstance(v, np.ndarray)}
            if hasattr(given, "rng") and given.rng not in self.given_generators:
                self.given_generators.append(given.rng)
            given = replace(given, **copies)
            if (read := self.read) is not None:
                if (station := vars(instance).get("station")) and type(station) is not Recording:
                    vars(instance)["station"] = Recording(station, lambda _: read.add("station"))
                if getattr(method, "__func__", None) not in _PASS_ALL_ON:
                    given = Recording(given, read.add)
            answer = method(given, *more, **named)
            self.changed |= {k for k, v in copies.items() if not _same(v, values[k])}
            return answer

        return call


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(one, other, equal_nan=one.dtype.kind == "f")
