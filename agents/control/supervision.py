"""Runs agents and processes, names the one that fails, and stops one that would never end."""

import math
import sys
from collections.abc import Generator
from functools import partial
from typing import Any, cast

import simpy
from simpy.events import URGENT, EventPriority

from ...channels.core.errors import InputError
from ..engine.config import Recipe
from ..engine.network import Network
from ..errors import LOOPS, BadAnswer, StrategyError
from .base import Life
from .watchdog import Overdue, Step, Watchdog

_MOST_TURNS = 100_000
"""In one slot, and a hundred more for each station in the drop."""
_OWN_TURNS = 10
"""Agents that take more turns in a slot may be looping together, so they share their patience."""


def start_agent(network: Network, recipe: Recipe, index: int) -> None:
    """Start an agent at a station."""
    station = network.station(index)
    who = f"agent {recipe.name!r} at {station.tier} station {index}"
    try:
        agent = recipe.build()
    except Exception as error:
        raise StrategyError(f"{who}, slot 0: {type(error).__name__}: {error}") from error
    if station.tier not in agent.tiers:
        meant = ", ".join(agent.tiers)
        raise InputError(f"{station.tier}.agent = {recipe.name!r}: it is only for {meant} stations")
    vars(agent).setdefault("station", station)
    vars(network.env)["process"] = partial(_spawn, network.env)
    simpy.Process(network.env, _supervised(network, who, _steps(agent, station), agent.patience_s))


def start_process(network: Network, recipe: Recipe, drop: Any) -> None:
    """Start a world process."""

    def life() -> Life:
        yield from _steps(recipe.build(), drop)

    simpy.Process(network.env, _supervised(network, f"process {recipe.name!r}", life()))


def _steps(strategy: Any, given: Any) -> Life:
    steps = strategy.run(given)
    if isinstance(steps, simpy.Event):
        raise BadAnswer("run() returned an event. To wait for one, yield it")
    yield from steps or ()


def _spawn(env: simpy.Environment, generator: Life) -> simpy.Process:
    """`env.process`, under which a process that an agent starts counts as that agent."""
    step = Watchdog.of_this_thread().step
    if step is None or step.network.env is not env or not isinstance(generator, Generator):
        return simpy.Process(env, generator)
    return simpy.Process(env, _supervised(step.network, step.who, generator, step.patience_s, True))


def _at_once(env: simpy.Environment, message: str) -> StrategyError:
    """An error that ends the run before any other agent has its turn, and perhaps loops too."""
    alarm, error = env.event(), StrategyError(message)
    alarm._ok, alarm._value = False, error
    env.schedule(alarm, cast(EventPriority, URGENT - 1))
    return error


def _supervised(
    network: Network, who: str, steps: Life, patience_s: float | None = None, child: bool = False
) -> Life:
    env, slot, turns = network.env, 0, 0
    most_turns = _MOST_TURNS + 100 * len(network.config.tier)
    resume: Any = steps.send
    given = None
    while True:
        slot, turns = math.ceil(env.now), turns + 1 if slot == math.ceil(env.now) else 0
        watchdog = Watchdog.of_this_thread()
        outer = watchdog.step
        try:
            try:
                if patience_s is not None:
                    account = (id(env), slot, who if turns < _OWN_TURNS else None)
                    watchdog.watch(Step(who, patience_s, account, network, sys._getframe()))
                event = resume(given)
            finally:
                watchdog.step = outer
            if turns > most_turns:
                raise BadAnswer(LOOPS)
            if not isinstance(event, simpy.Event):
                raise BadAnswer(f"it yielded {event!r}, not an event such as env.timeout(1)")
            if event.env is not env:
                raise BadAnswer("it yielded an event of another environment than the drop's env")
            if isinstance(event, simpy.Timeout) and math.isnan(event._delay):
                raise BadAnswer("it yielded a timeout of nan slots")
        except StopIteration as end:
            return end.value
        except StrategyError:
            raise
        except BadAnswer as error:
            raise _at_once(env, f"{who}, slot {slot}: {error}") from None
        except Overdue as error:
            more = (
                f"If it needs over {patience_s:g} s in a slot, give its class a larger patience_s"
            )
            raise _at_once(env, f"{who}, slot {slot}: {LOOPS}. {more}") from error
        except Exception as error:
            if child and env.active_process and env.active_process.callbacks:
                raise  # Whoever waits for it may catch this.
            raise _at_once(env, f"{who}, slot {slot}: {type(error).__name__}: {error}") from error
        try:
            resume, given = steps.send, (yield event)
        except Exception as error:
            resume, given = steps.throw, error
