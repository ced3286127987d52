"""Runs agents and processes, names the one that fails, and stops one that would never end."""

import math
import time
from collections import Counter
from collections.abc import Generator
from functools import partial
from typing import Any, cast

import simpy
from simpy.events import EventPriority

from ...channels.core.errors import InputError
from ..engine.config import Recipe
from ..engine.network import Network
from ..errors import LOOPS, BadAnswer, StrategyError
from .base import Agent, Life
from .watchdog import TICK_S, Overdue, watched

_MOST_TURNS = 100_000
"""Of an agent with its children in one slot, and a hundred more for each station in the drop."""
_OWN_TURNS = 10
"""Agents that take more turns in a slot may be looping together, so they share their patience."""
_BEFORE_ALL = cast(EventPriority, -2)


def start_agent(network: Network, recipe: Recipe, index: int) -> None:
    """Start an agent at a station."""
    station = network.station(index)
    who = f"agent {recipe.name!r} at {station.tier} station {index}"
    try:
        agent = recipe.build()
    except Exception as error:
        raise StrategyError(f"{who}, slot 0: {type(error).__name__}: {error}") from error
    if station.tier not in agent.tiers and not set(Agent.tiers) <= set(agent.tiers):
        meant = ", ".join(agent.tiers)
        key = station.tier if station.tier in Agent.tiers else f"small_cells.{station.tier}"
        raise InputError(f"{key}.agent = {recipe.name!r}: it is only for {meant} stations")
    vars(agent).setdefault("station", station)
    _supervisor(network).start(_steps(agent, station), who, agent.patience_s)


def start_process(network: Network, recipe: Recipe, drop: Any) -> None:
    """Start a process of `run.processes`."""

    def life() -> Life:
        return (yield from _steps(recipe.build(), drop))

    _supervisor(network).start(life(), f"process {recipe.name!r}", math.inf)


def _steps(strategy: Any, given: Any) -> Life:
    steps = strategy.run(given)
    if isinstance(steps, simpy.Event):
        raise BadAnswer("run() returned an event. To wait for one, yield it")
    return (yield from steps or ())


def _supervisor(network: Network) -> "_Supervisor":
    if not isinstance(network.env.process, _Supervisor):
        vars(network.env)["process"] = _Supervisor(network.env, len(network.config.tier))
    return vars(network.env)["process"]


class _Supervisor:
    """Stands in for `env.process`, so that what an agent starts counts as that agent."""

    def __init__(self, env: simpy.Environment, stations: int) -> None:
        self._env, self._most_turns = env, _MOST_TURNS + 100 * stations
        self._slot, self._turns, self._shared_s = 0, Counter[str](), 0.0

    def __call__(self, generator: Life) -> simpy.Process:
        parent = getattr(self._env.active_process, "_owner", None)
        if parent and isinstance(generator, Generator):
            return self.start(generator, *parent)
        return simpy.Process(self._env, generator)

    def start(self, steps: Life, who: str, patience_s: float) -> simpy.Process:
        life: Any = self._life(steps, who, patience_s)
        life.__name__ = getattr(steps, "__name__", who)
        process = simpy.Process(self._env, life)
        vars(process)["_owner"] = who, patience_s
        return process

    def _life(self, steps: Life, who: str, patience_s: float) -> Life:
        resume, given = steps.send, None
        while True:
            try:
                event = self._turn(resume, given, who, patience_s)
            except StopIteration as end:
                return end.value
            except StrategyError:
                raise
            except BadAnswer as error:
                raise self._at_once(StrategyError(f"{who}, slot {self._slot}: {error}")) from None
            except Overdue as error:
                raise self._at_once(
                    StrategyError(
                        f"{who}, slot {self._slot}: {LOOPS}. If it needs over {patience_s:g} s in "
                        "a slot, give its class a larger patience_s"
                    )
                ) from error
            except KeyboardInterrupt:
                raise self._at_once(KeyboardInterrupt(f"in {who}, slot {self._slot}")) from None
            except Exception:
                callbacks = cast(simpy.Process, self._env.active_process).callbacks
                callbacks.append(partial(_name_failure, f"{who}, slot {self._slot}", callbacks))
                raise
            try:
                resume, given = steps.send, (yield event)
            except Exception as error:
                resume, given = steps.throw, error

    def _turn(self, resume: Any, given: Any, who: str, patience_s: float) -> simpy.Event:
        """Run up to the next yield, and check what is yielded."""
        if (slot := math.ceil(self._env.now)) != self._slot:
            self._slot, self._shared_s = slot, 0.0
            self._turns.clear()
        turns = self._turns[who] = self._turns.get(who, 0) + 1
        if turns > self._most_turns:
            raise BadAnswer(LOOPS)
        started_s = time.process_time() if turns > _OWN_TURNS else None
        event = watched(resume, given, patience_s) if patience_s < math.inf else resume(given)
        if started_s is not None:  # A long turn may have compiled a kernel.
            self._shared_s += min(time.process_time() - started_s, TICK_S)
            if self._shared_s > patience_s:
                raise Overdue
        if not isinstance(event, simpy.Event):
            raise BadAnswer(f"it yielded {event!r}, not an event such as env.timeout(1)")
        if event.env is not self._env:
            raise BadAnswer("it yielded an event of another environment than the drop's env")
        if isinstance(event, simpy.Timeout) and math.isnan(event._delay):
            raise BadAnswer("it yielded a timeout of nan slots")
        return event

    def _at_once(self, error: BaseException) -> BaseException:
        """End the run before any other agent has its turn, and perhaps loops too."""
        alarm = self._env.event()
        alarm._ok, alarm._value = False, error
        self._env.schedule(alarm, _BEFORE_ALL)
        return error


def _name_failure(where: str, callbacks: list[Any], process: simpy.Process) -> None:
    """If nobody has handled a process's failure, SimPy raises it next. It then says whose it is."""
    if getattr(callbacks[-1], "func", None) is not _name_failure:
        callbacks.append(partial(_name_failure, where, callbacks))
    elif not process.defused:
        error = process._value
        process._value = StrategyError(f"{where}: {type(error).__name__}: {error}")
        process._value.__cause__ = error
