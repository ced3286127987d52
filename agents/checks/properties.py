"""The named checks. Each raises if a strategy lacks one property."""

import copy
import random
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from ...channels.core.errors import InputError, ScenarioWarning
from ...channels.core.fingerprint import fingerprint
from ...channels.core.registry import KINDS, kind_of, registered
from ...channels.core.strategy import (
    Strategy,
    batched_form_applies,
    may_read,
    option_table,
    options_of,
    validated,
)
from ..access.base import Access
from ..errors import LOOPS, StrategyError
from ..scheduling.base import Scheduler
from ..scheduling.compiled import CompiledScheduler
from ..scheduling.metric import MetricScheduler
from ..scheduling.ranking import User
from ..strategy import StationStrategy
from .model_trials import MODEL_TRIALS, PROBABILITIES
from .subject import USUAL, Recording, Subject
from .trial import Trial

_STATION_KINDS = ("scheduler", "access", "traffic", "agent")
_FREE_TO_READ = {"index", "subchannels", "picked", "band_size", "rng"}
_FREE_TO_READ |= {"distance_m", "outdoor_distance_m"}
"""What a strategy may read without declaring it: the engine never acts on these names."""
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class _Fault(Exception):
    """A property that a strategy lacks."""


def _shape_and_range(subject: Subject) -> None:
    narrow = Trial((12, 2), USUAL.subchannels if subject.kind == "agent" else 1, 1.0)
    for trial in (USUAL, Trial(packets=True), narrow, Trial((2, 2), 20, 1.0, wraps=False)):
        subject.run(trial)


def _no_users(subject: Subject) -> None:
    """A station with no users still picks subchannels, but gets no feedback and schedules none."""
    subject.run(Trial(users=(0, 3)))


def _one_user(subject: Subject) -> None:
    subject.run(Trial(users=(1,) if subject.kind in MODEL_TRIALS else (1, 1)))


def _all_rates_zero(subject: Subject) -> None:
    subject.run(Trial(noise=1e20))


def _input_unchanged(subject: Subject) -> None:
    subject.run()
    subject.run(Trial(packets=True))
    if subject.changed:
        raise _Fault(
            f"it writes to {', '.join(sorted(subject.changed))}, which is read-only: copy it"
        )


def _no_shared_state(subject: Subject) -> None:
    before = fingerprint(subject.strategy)
    subject.run(Trial(users=(5, 2, 3)))
    if fingerprint(subject.strategy) != before:
        raise _Fault(
            "it changes a class attribute or a global, which all stations and drops share. "
            "Keep state in attributes that you assign to self"
        )


def _own_randomness(subject: Subject) -> None:
    def outside() -> str:
        return fingerprint(random.getstate(), np.random.get_state())  # noqa: NPY002

    before, state = outside(), fingerprint(subject.strategy)
    differs = not np.array_equal(subject.run(), subject.run(), equal_nan=True)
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
        raise _Fault(
            "it draws random numbers, but the engine makes all the draws of a channel"
            if subject.kind in ("pathloss", "antenna", "fading")
            else "it draws random numbers from elsewhere than the `rng` that it is given"
        )


def _declared_reads(subject: Subject) -> None:
    subject.read = read = set()
    for packets in (False, True):
        with suppress(StrategyError):  # Another check reports it.
            subject.run(Trial(packets=packets, fast_forward=False))
    if isinstance(scheduler := subject.instances[0], MetricScheduler):
        for values in np.random.default_rng(0).lognormal(0, 5, (200, len(User._fields))):
            values[-1] = values[-1] > 1
            user: Any = Recording(User(*values), read.add)
            with suppress(Exception):
                scheduler.metric(user)
    names = {name for name in read - _FREE_TO_READ if name[0] != "_"}
    if missing := sorted(name for name in names if not may_read(subject.strategy, name)):
        raise _Fault(f"it reads {', '.join(missing)}, which its `reads` does not name")


def _declared_speeds(subject: Subject) -> None:
    """A speed is a mean while the user moves, so a single step may be faster."""
    declared, *steps = subject.run()
    mean, fastest = np.mean(steps, axis=0), np.max(steps, axis=0)
    if (wrong := (mean > 2 * declared + 1e-6) | ((fastest > 0) & (2 * fastest < declared))).any():
        row = wrong.argmax()
        raise _Fault(
            f"a user moves at {mean[row]:.3g} m/s, but speeds() or the option speed_mps says "
            f"{declared[row]:.3g}, which sets its Doppler and the default refresh"
        )


def _each_link_alone(subject: Subject) -> None:
    """The engine asks about links in batches of any size and in any order."""
    together, trial = subject.run(), MODEL_TRIALS[subject.kind]
    for rows in (slice(2, 3), slice(None, None, -2)):
        alone = subject.ask(partial(trial, trial=USUAL, rows=rows))
        if not np.allclose(alone, together[rows], rtol=1e-4, atol=1e-3):
            raise _Fault(
                "its answer for one link depends on the other links that it is asked about"
            )


def _is_a_distribution(subject: Subject) -> None:
    gains = subject.run()
    if (np.diff(gains) < -1e-6 * gains[:, 1:]).any():
        raise _Fault("quantile() falls where the probability rises")
    means = np.trapezoid(gains, PROBABILITIES)
    if (off := np.abs(means - 1)).max() > 0.02:
        raise _Fault(
            f"its mean gain is {means[off.argmax()]:.3g}, not 1. "
            "Give power gains, not amplitudes, and divide them by their mean"
        )


def _batched_matches_per_slot(subject: Subject) -> None:
    strategy = subject.strategy
    base, method = (Access, "pick") if subject.kind == "access" else (Scheduler, "schedule")
    batched = batched_form_applies(strategy, base, method, f"{method}_run")
    if not (batched or issubclass(strategy, CompiledScheduler)):
        return
    for trial in (USUAL, Trial(packets=True)):
        usual, plain = subject.run(trial), subject.run(replace(trial, fast_forward=False))
        if batched and subject.kind == "scheduler":  # The engine itself asks only `schedule`.
            as_run: Any = copy.copy(subject)
            as_run.strategy = type("AsRun", (strategy,), {method: Scheduler.schedule})
            plain = as_run.run(trial)
        if (differs := (usual != plain).any(axis=(0, 2))).any():
            raise _Fault(
                f"its batched form and {method}() differ, first in slot {differs.argmax()}"
            )


def _handover(subject: Subject) -> None:
    for packets in (False, True):
        subject.run(Trial(packets=packets, handovers=True))


def _time_passes(subject: Subject) -> None:
    try:
        subject.run()
    except StrategyError as error:
        if LOOPS in str(error):
            raise


def _known_names(subject: Subject) -> None:
    with warnings.catch_warnings(record=True) as caught, suppress(StrategyError):
        warnings.simplefilter("always", ScenarioWarning)
        subject.run()
        subject.run(Trial(packets=True))
    for warning in caught:
        if str(warning.message).startswith("setting station."):
            raise _Fault(f"{warning.message} (line {warning.lineno})")


def _checks_of(strategy: type[Strategy]) -> list[Callable[[Subject], None]]:
    usual = [_shape_and_range, _no_users, _one_user, _all_rates_zero]
    clean = [_no_shared_state, _own_randomness]
    declared = [] if may_read(strategy, "") else [_declared_reads]
    # A strategy that has no `users_changed` is made afresh in a handover, and cannot go wrong.
    is_told = getattr(strategy, "users_changed", None) is not StationStrategy.users_changed
    of_station = [*usual, *[_handover] * is_told, _input_unchanged, *clean]
    of_users = [_shape_and_range, _one_user, _input_unchanged, *clean]
    return {
        "agent": [_time_passes, *usual, _handover, _known_names, *clean],
        "mobility": [*of_users, _declared_speeds],
        "handover": [*of_users, _all_rates_zero],
        "pathloss": [*of_users, _each_link_alone, *declared],
        "antenna": [_shape_and_range, *clean, _each_link_alone],
        "fading": [_shape_and_range, *clean, _is_a_distribution],
        "metric": [*usual, *clean],
    }.get(kind_of(strategy), [*of_station, _batched_matches_per_slot, *declared])


def run_checks(strategy: type[Strategy] | Strategy) -> dict[str, str | None]:
    """Each check by name, with the fault that it found, or None."""
    cls = strategy if isinstance(strategy, type) else type(strategy)
    if kind_of(cls) not in (*_STATION_KINDS, *MODEL_TRIALS):
        raise InputError(f"{cls.__name__}: a {kind_of(cls)} strategy cannot be checked")
    options = (
        options_of(strategy) if isinstance(strategy, Strategy) else validated(option_table(cls), {})
    )
    # Shared state is looked for first, before any other check has had a chance to fill it.
    checks, faults = _checks_of(cls), {}
    for check in sorted(checks, key=lambda check: check is not _no_shared_state):
        faults[check] = _fault(check, Subject(cls, options))
        if faults.get(_time_passes):  # Every other check would only wait as long again.
            return {"time_passes": faults[_time_passes]}
    return {check.__name__.lstrip("_"): faults[check] for check in checks}


def check_strategy(strategy: type[Strategy] | Strategy) -> None:
    """Raise AssertionError, naming each check that a strategy fails.

    This is `twotier check` for your own tests. It takes a class or a configured object.
    """
    if failed := [f"{name}: {fault}" for name, fault in run_checks(strategy).items() if fault]:
        raise AssertionError("\n".join(failed))


def strategies_in(module: ModuleType) -> list[type[Strategy]]:
    """The strategies that a module registers, and those it defines that are no base of another."""
    kinds = (*_STATION_KINDS, *MODEL_TRIALS)
    bases = tuple(KINDS[kind] for kind in kinds)
    named = [cls for kind in kinds for cls in registered()[kind].values()]
    defined = [v for v in vars(module).values() if isinstance(v, type) and issubclass(v, bases)]
    leaves = [cls for cls in defined if not any(cls in other.__mro__[1:] for other in defined)]
    return [cls for cls in dict.fromkeys(named + leaves) if cls.__module__ == module.__name__]


def _fault(check: Callable[[Subject], None], subject: Subject) -> str | None:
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
