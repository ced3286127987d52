"""Agents and processes are ordinary SimPy, and a mailbox loses no message."""

import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.agents import Process, StrategyError
from twotier.agents.mailbox import Mailbox
from twotier.experiments import run


def fails(env, after):
    yield env.timeout(after)
    raise KeyError("oops")


def gives(env, value):
    yield env.timeout(value)
    return value


def defuses(env, note):
    child = env.process(fails(env, 1))
    child.defused = True
    yield env.timeout(2)
    note(child.ok, child.value, child.is_alive, child.name)


def waits_once_it_has_failed(env, note):
    child = env.process(fails(env, 1))
    yield env.timeout(0)
    yield env.timeout(1)
    try:
        yield child
    except KeyError as error:
        note(error)


def combines(env, note):
    note(list((yield env.process(gives(env, 2)) & env.process(gives(env, 1))).values()))
    try:
        yield env.process(fails(env, 1)) | env.timeout(5)
    except KeyError as error:
        note(error)


def interrupts(env, note):
    def sleeper():
        alarm = env.timeout(4, "alarm")
        try:
            yield alarm
        except simpy.Interrupt as interrupt:
            note(interrupt.cause)
        note((yield alarm))
        yield env.timeout(9)

    child = env.process(sleeper())
    for cause, wait in (("first", 1), ("second", 5)):
        yield env.timeout(wait)
        child.interrupt(cause)
    try:
        yield child
    except simpy.Interrupt as interrupt:
        note(interrupt.cause)


def shares_a_resource(env, note):
    def user(name):
        with resource.request() as turn:
            yield turn
            note(name, (yield env.process(gives(env, 1.5))))

    resource = simpy.Resource(env)
    yield env.all_of([env.process(user(name)) for name in "abc"])


@pytest.mark.parametrize("kind", ["agent", "process"])
@pytest.mark.parametrize(
    "life", [defuses, waits_once_it_has_failed, combines, interrupts, shares_a_resource]
)
def test_it_goes_as_in_plain_simpy(life, kind, town, agent_that):
    def noting(env, notes):
        return life(env, lambda *values: notes.append((env.now, repr(values))))

    plain, expected, found = simpy.Environment(), [], []
    plain.process(noting(plain, expected))
    plain.run()
    process = type("Mine", (Process,), {"run": lambda self, drop: noting(drop.env, found)})
    agent = agent_that(lambda station: noting(station.env, found))
    run(town({"femto.agent": agent} if kind == "agent" else {"run.processes": [process]}))
    assert found == expected != []


def test_a_failure_that_nobody_waits_for_any_more_is_named(town):
    class Mine(Process):
        def run(self, drop):
            yield drop.env.process(fails(drop.env, 3)) | drop.env.timeout(1)

    with pytest.raises(StrategyError, match="process 'Mine', slot 3: KeyError"):
        run(town({"run.processes": [Mine]}))


def test_ctrl_c_names_the_agent(town, agent_that):
    def life(station):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="agent 'Mine' at macro station 0"):
        run(town({"macro.agent": agent_that(life)}))


WAITS = {
    "alone": lambda env, receipt: receipt,
    "or": lambda env, receipt: receipt | env.timeout(2),
    "and": lambda env, receipt: receipt & env.timeout(2),
    "nested": lambda env, receipt: (receipt | env.timeout(1)) | env.timeout(3),
}
ACTS = st.lists(st.tuples(st.integers(0, 2), st.sampled_from(["post", "interrupt"])), max_size=12)


@settings(max_examples=400)
@given(st.sampled_from(list(WAITS)), st.sampled_from(["nothing", "receipt", "condition"]), ACTS)
def test_each_message_comes_once_and_in_order_whatever_interrupts(wait, keeps, acts):
    env, heard, sent = simpy.Environment(), [], []
    mailbox = Mailbox(env)

    def listen():
        receipt = event = None
        while True:
            receipt = receipt or mailbox.receipt()
            event = event or WAITS[wait](env, receipt)
            try:
                result = yield event
            except simpy.Interrupt:
                receipt = None if keeps == "nothing" else receipt
                event = event if keeps == "condition" else None
                continue
            heard.extend([receipt.value] if event is receipt or receipt in result else [])
            receipt = event = None

    def disturb(listener):
        for number, (slots, act) in enumerate(acts):
            yield env.timeout(slots)
            if act == "post":
                sent.append(number)
                mailbox.post(number, 0)
            else:
                listener.interrupt()

    env.process(disturb(env.process(listen())))
    env.run(until=80)
    assert heard == sent


def test_what_is_due_when_a_drop_ends_runs_and_changes_no_figure(town, assert_same_tables):
    class Last(Process):
        def run(self, drop):
            yield drop.env.timeout(drop.scenario.run.slots)
            drop.stations[0].sleep()
            yield drop.env.process(gives(drop.env, 0))
            drop.log(bits=drop.users.served_bits.sum())
            yield drop.env.timeout(0.5)
            drop.log(bits=-1)

    result, plain = run(town({"run.processes": [Last]})), run(town())
    assert result.log.bits.tolist() == pytest.approx([plain.users.throughput_bps.sum() * 20 / 15e3])
    assert_same_tables(result, plain, ("users", "throughputs"))
    assert result.handovers.empty
