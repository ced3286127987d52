"""Agents that raise, loop or yield what is no event."""

from types import FunctionType

import numba
import numpy as np
import pytest
import simpy

from twotier.agents import StrategyError
from twotier.agents.control.watchdog import watched
from twotier.experiments import run


def raises_later(station):
    yield station.env.timeout(7)
    raise KeyError("oops")


def starts_one_that_raises(station):
    station.env.process(raises_later(station))


def yields_a_number(station):
    yield 5


def waits_for_nan(station):
    yield station.env.timeout(float("nan"))


def has_its_own_clock(station):
    yield simpy.Environment().timeout(1)


def waits_no_time(station):
    yield station.env.timeout(2)
    while True:
        yield station.env.timeout(0)


def answers_for_ever(station):
    while True:
        station.send(station.neighbours(1, "macro")[0], "again")
        yield station.receive()


def never_yields(station):
    while True:
        try:  # noqa: SIM105
            sum(range(100))
        except Exception:
            pass


def forgets_to_yield(station):
    while True:
        station.reports()
        station.env.timeout(1)


@pytest.mark.parametrize(
    ("life", "message"),
    [
        (raises_later, "0, slot 7: KeyError: 'oops'"),
        (starts_one_that_raises, "0, slot 7: KeyError: 'oops'"),
        (yields_a_number, "0, slot 0: it yielded 5, not an event"),
        (lambda station: station.env.timeout(1), "0, slot 0: run.. returned an event"),
        (waits_for_nan, "0, slot 0: it yielded a timeout of nan"),
        (has_its_own_clock, "0, slot 0: it yielded an event of another environment"),
        (waits_no_time, ", slot 2: it loops without time passing"),
        (answers_for_ever, ", slot 0: it loops without time passing"),
        (never_yields, "0, slot 0: it loops without time passing.*patience_s"),
        (forgets_to_yield, "0, slot 0: it loops without time passing"),
    ],
)
def test_a_faulty_agent_is_named_with_its_station_and_slot(town, agent_that, life, message):
    with pytest.raises(StrategyError, match=f"agent 'Mine' at macro station [01]?{message}"):
        run(town({"macro.agent": agent_that(life, patience_s=0.05)}))


def test_an_agent_can_catch_what_its_own_process_raises_and_be_interrupted(town, agent_that):
    def life(station):
        def disturb(process):
            yield station.env.timeout(2)
            process.interrupt("up")

        try:
            yield station.env.process(raises_later(station))
        except KeyError:
            station.env.process(disturb(station.env.active_process))
        try:
            yield station.env.timeout(100)
        except simpy.Interrupt as interrupt:
            station.log(cause=interrupt.cause)

    log = run(town({"femto.agent": agent_that(life)})).log
    assert log[["slot", "station", "tier", "cause"]].values.tolist() == [[9, 2, "femto", "up"]]


def test_compilation_under_a_built_in_agent_is_not_its_time():
    def compiles(_):
        return numba.njit(lambda values: np.sort(values).sum())(np.ones(3))

    step = FunctionType(compiles.__code__, globals() | {"__name__": "twotier.agents.control.tdd"})
    assert watched(step, None, 0.2) == 3
