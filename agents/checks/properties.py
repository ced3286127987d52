"""The named checks. Each raises if a strategy lacks one property."""

import copy
import random
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from types import ModuleType
from typing import Any

import numpy as np

from ...channels.core.errors import InputError, ScenarioWarning
from ...channels.core.fingerprint import fingerprint
from ...channels.core.registry import KINDS, kind_of, name_of, registered
from ...channels.core.strategy import (
    Strategy,
    batched_form_applies,
    instantiate,
    option_table,
    options_of,
    validated,
)
from ..access.base import Access
from ..control.base import Agent
from ..engine.state import TIERS
from ..errors import LOOPS, StrategyError
from ..scheduling.base import Scheduler
from ..scheduling.compiled import CompiledScheduler
from ..strategy import StationStrategy
from .trial import Trial, try_out

_CHECKED_KINDS = ("scheduler", "access", "traffic", "agent")
_USUAL = Trial()
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class _Fault(Exception):
    """A property that a strategy lacks."""


class _Subject:
    """A strategy under test. Its instances get copies of their input, which they can change."""

    def __init__(self, strategy: type[Strategy], options: dict[str, Any]) -> None:
        self.strategy, self.options = strategy, options
        self.kind, self.name = kind_of(strategy), name_of(strategy)
        self.instances: list[Strategy] = []
        self.changed: set[str] = set()
        self.given_generators: list[np.random.Generator] = []

    def run(self, trial: Trial = _USUAL) -> np.ndarray:
        tiers = self.strategy.tiers if issubclass(self.strategy, Agent) else TIERS
        try:
            return try_out(self.kind, self.name, self._build, trial, tiers)
        except StrategyError as error:
            if trial.tdd or "spectrum.duplex" not in str(error):
                raise
        return self.run(replace(trial, tdd=True))  # It needs an uplink.

    def _build(self) -> Strategy:
        instance = instantiate(self.strategy, self.options)
        for method in ("schedule", "schedule_run", "learn", "pick", "pick_run", "arrivals"):
            if hasattr(instance, method) and self.kind != "agent":
                vars(instance)[method] = self._watched(getattr(instance, method))
        self.instances.append(instance)
        return instance

    def _watched(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(given: Any, *more: Any) -> Any:
            values = {field.name: getattr(given, field.name) for field in fields(given)}
            copies = {k: v.copy() for k, v in values.items() if isinstance(v, np.ndarray)}
            if hasattr(given, "rng") and given.rng not in self.given_generators:
                self.given_generators.append(given.rng)
            answer = method(replace(given, **copies), *more)
            self.changed |= {k for k, v in copies.items() if not np.array_equal(v, values[k])}
            return answer

        return call


def _shape_and_range(subject: _Subject) -> None:
    narrow = Trial((12, 2), _USUAL.subchannels if subject.kind == "agent" else 1, 1.0)
    for trial in (_USUAL, Trial(packets=True), narrow, Trial((2, 2), 20, 1.0)):
        subject.run(trial)


def _no_users(subject: _Subject) -> None:
    """A station with no users still picks subchannels, but gets no feedback and schedules none."""
    subject.run(Trial(users=(0, 3)))


def _one_user(subject: _Subject) -> None:
    subject.run(Trial(users=(1, 1)))


def _all_rates_zero(subject: _Subject) -> None:
    subject.run(Trial(noise=1e20))


def _input_unchanged(subject: _Subject) -> None:
    subject.run()
    subject.run(Trial(packets=True))
    if subject.changed:
        raise _Fault(
            f"it writes to {', '.join(sorted(subject.changed))}, which is read-only: copy it"
        )


def _no_shared_state(subject: _Subject) -> None:
    before = fingerprint(subject.strategy)
    subject.run(Trial(users=(5, 2, 3)))
    if fingerprint(subject.strategy) != before:
        raise _Fault(
            "it changes a class attribute or a global, which all stations share. "
            "Keep state in attributes that you assign to self"
        )


def _own_randomness(subject: _Subject) -> None:
    def outside() -> str:
        return fingerprint(random.getstate(), np.random.get_state())  # noqa: NPY002

    before, state = outside(), fingerprint(subject.strategy)
    differs = not np.array_equal(subject.run(), subject.run())
    private = [
        value
        for instance in subject.instances
        for value in vars(instance).values()
        if isinstance(value, _GENERATORS)
        and value not in subject.given_generators
        and value is not getattr(getattr(instance, "station", None), "rng", None)
    ]
    # Where shared state explains a difference, that check reports it.
    if private or outside() != before or (differs and fingerprint(subject.strategy) == state):
        raise _Fault("it draws random numbers from elsewhere than the `rng` that it is given")


def _batched_matches_per_slot(subject: _Subject) -> None:
    strategy = subject.strategy
    base, method = (Access, "pick") if subject.kind == "access" else (Scheduler, "schedule")
    batched = batched_form_applies(strategy, base, method, f"{method}_run")
    if not (batched or issubclass(strategy, CompiledScheduler)):
        return
    for trial in (_USUAL, Trial(packets=True)):
        usual, plain = subject.run(trial), subject.run(replace(trial, fast_forward=False))
        if batched and subject.kind == "scheduler":  # The engine itself asks only `schedule`.
            as_run: Any = copy.copy(subject)
            as_run.strategy = type("AsRun", (strategy,), {method: Scheduler.schedule})
            plain = as_run.run(trial)
        if (differs := (usual != plain).any(axis=(0, 2))).any():
            raise _Fault(
                f"its batched form and {method}() differ, first in slot {differs.argmax()}"
            )


def _handover(subject: _Subject) -> None:
    for packets in (False, True):
        subject.run(Trial(packets=packets, handovers=True))


def _time_passes(subject: _Subject) -> None:
    try:
        subject.run()
    except StrategyError as error:
        if LOOPS in str(error):
            raise


def _known_names(subject: _Subject) -> None:
    with warnings.catch_warnings(record=True) as caught, suppress(StrategyError):
        warnings.simplefilter("always", ScenarioWarning)
        subject.run()
        subject.run(Trial(packets=True))
    for warning in caught:
        if str(warning.message).startswith("setting station."):
            raise _Fault(f"{warning.message} (line {warning.lineno})")


def _checks_of(strategy: type[Strategy]) -> list[Callable[[_Subject], None]]:
    """A strategy that has no `users_changed` is made afresh in a handover, and cannot go wrong."""
    usual = [_shape_and_range, _no_users, _one_user, _all_rates_zero]
    clean = [_no_shared_state, _own_randomness]
    if issubclass(strategy, Agent):
        return [_time_passes, *usual, _handover, _known_names, *clean]
    if getattr(strategy, "users_changed", None) is not StationStrategy.users_changed:
        usual.append(_handover)
    return [*usual, _input_unchanged, *clean, _batched_matches_per_slot]


def run_checks(strategy: type[Strategy] | Strategy) -> dict[str, str | None]:
    """Each check by name, with the fault that it found, or None."""
    cls = strategy if isinstance(strategy, type) else type(strategy)
    if kind_of(cls) not in _CHECKED_KINDS:
        raise InputError(
            f"{cls.__name__}: only schedulers, access, traffic and agents can be checked"
        )
    options = (
        options_of(strategy) if isinstance(strategy, Strategy) else validated(option_table(cls), {})
    )
    # Shared state is looked for first, before any other check has had a chance to fill it.
    checks, faults = _checks_of(cls), {}
    for check in sorted(checks, key=lambda check: check is not _no_shared_state):
        faults[check] = _fault(check, _Subject(cls, options))
        if faults.get(_time_passes):  # Every other check would only wait as long again.
            return {"time_passes": faults[_time_passes]}
    return {check.__name__.lstrip("_"): faults[check] for check in checks}


def check_strategy(strategy: type[Strategy] | Strategy) -> None:
    """Raise AssertionError, naming each check that a station's strategy or agent fails.

    This is `twotier check` for your own tests. It takes a class or a configured object.
    """
    if failed := [f"{name}: {fault}" for name, fault in run_checks(strategy).items() if fault]:
        raise AssertionError("\n".join(failed))


def strategies_in(module: ModuleType) -> list[type[Strategy]]:
    """The strategies that a module registers, and those it defines that are no base of another."""
    bases = tuple(KINDS[kind] for kind in _CHECKED_KINDS)
    named = [cls for kind in _CHECKED_KINDS for cls in registered()[kind].values()]
    defined = [v for v in vars(module).values() if isinstance(v, type) and issubclass(v, bases)]
    leaves = [cls for cls in defined if not any(cls in other.__mro__[1:] for other in defined)]
    return [cls for cls in dict.fromkeys(named + leaves) if cls.__module__ == module.__name__]


def _fault(check: Callable[[_Subject], None], subject: _Subject) -> str | None:
    try:
        with (
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore", category=ScenarioWarning),
        ):
            check(subject)
    except _Fault as fault:
        return str(fault)
    except StrategyError as error:
        file = getattr(sys.modules.get(subject.strategy.__module__), "__file__", None)
        frames = traceback.extract_tb(getattr(error.__cause__, "__traceback__", None))
        lines = [frame.lineno for frame in frames if frame.filename == file]
        return f"{error} (line {lines[-1]})" if lines else str(error)
    return None
