"""The engine's ways of saving time change no figure."""

import threading

import numpy as np
import pandas as pd
import pytest

from twotier.agents import MetricScheduler, Process, Sensing, StrategyError
from twotier.agents.engine import carrier
from twotier.des import Drop
from twotier.experiments import run
from twotier.experiments.sites import sites_of

PACKETS = {"name": "poisson", "packets_per_s": 400, "packet_bits": 90}
REPORTED = {"feedback": "reported", "harq_attempts": 3, "target_bler": 0.1}


def assert_same(one, other):
    theirs = other.tables()
    for name, table in one.tables().items():
        pd.testing.assert_frame_equal(table, theirs[name], check_exact=True)


@pytest.fixture
def threads_started(monkeypatch):
    """Makes any work worth sharing, and counts the threads that are started for it."""
    started, start = [], threading.Thread.start
    monkeypatch.setattr(carrier, "_THREADED_S", 0)
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    return started


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"spectrum.mode": "shared", "macro.energy": "earth", "record.series_slots": 40},
        {"macro.traffic": PACKETS, "macro.access": "as-needed", "run.warmup_slots": 20},
        {"femto.traffic": PACKETS, "link": REPORTED},
        {"channel": {"fading": "jakes"}, "femto.traffic": PACKETS},
    ],
    ids=["default", "shared", "packets", "reported", "jakes"],
)
def test_threads_change_nothing(small, values, threads_started):
    scenario = small.replace({"layout.users_in": "all", "layout.rings": 1, **values})
    alone, together = Drop(scenario), Drop(scenario, threads=3)
    alone.advance()
    assert not threads_started
    together.advance()
    assert threads_started
    assert_same(alone, together)


def test_one_busy_station_is_not_worth_a_second_thread(small, threads_started):
    Drop(small.replace({"femto.per_cell": 0, "macro.users": 50}), threads=2).advance()
    assert not threads_started


def test_a_failure_on_one_thread_stops_the_others(small, threads_started):
    class Failing(MetricScheduler):
        def metric(self, user):
            return np.nan

    group = {"stations": [6], "scheduler": Failing}
    drop = Drop(small.replace({"layout.users_in": "all", "macro.groups": [group]}), threads=2)
    with pytest.raises(StrategyError, match="'Failing' at macro station 6, slot 0"):
        drop.advance()
    assert threads_started
    assert not any(thread.is_alive() for thread in threads_started)


@pytest.mark.parametrize("fading", ["block", "jakes", "none"])
@pytest.mark.parametrize("subchannels", [2, 40, 150])
def test_a_station_that_is_read_in_every_slot_changes_nothing(small, fading, subchannels):
    values = {"channel": {"fading": fading}, "spectrum.subchannels": subchannels}
    scenario = small.replace(values | {"record.trace": True})
    whole, watched, seen = Drop(scenario), Drop(scenario), [0]
    whole.advance()
    for _ in range(scenario.run.slots):
        watched.advance(1)
        seen.append(watched.stations[0].served_bits)
        watched.stations[-1].backlog_bits  # noqa: B018
    assert_same(whole, watched)
    rates = whole.tables()["trace"].query("station == 0").groupby("slot")["rate_bps_hz"].sum()
    np.testing.assert_allclose(np.diff(seen), rates)


def test_a_change_on_one_carrier_leaves_the_figures_of_another(small):
    class Flicker(Process):
        def run(self, drop):
            while True:
                drop.stations[19].power_dbm = 20 - 10 * (drop.slot % 2)
                yield drop.env.timeout(1)

    calm, changed = (run(small.replace({"run.processes": own})).users for own in ([], [Flicker]))
    is_same = calm["throughput_bps"] == changed["throughput_bps"]
    assert is_same[calm["tier"] == "macro"].all()
    assert not is_same.all()


def test_a_process_can_steer_a_compiled_metric(one_cell):
    class Steered(MetricScheduler):
        favourite = 0

        def metric(self, user):
            return user.number == self.favourite

    class Switch(Process):
        def run(self, drop):
            yield drop.env.timeout(3)
            Steered.favourite = 1

    result = run(one_cell([5, 5], {"macro.scheduler": Steered, "run.processes": [Switch]}))
    assert result.users["assigned"].tolist() == [3, 7]


def test_a_stations_total_goes_on_through_the_end_of_the_warm_up(one_cell):
    drop = Drop(scenario := one_cell([3.5], {"run.warmup_slots": 5}), sites=sites_of(scenario)[0])
    drop.advance(8)
    assert (drop.stations[0].served_bits, drop.stations[0].total_bits) == pytest.approx((6, 16))


def test_a_subclass_of_a_built_in_is_made_afresh_on_a_handover(listed):
    class Counting(Sensing):
        def learn(self, feedback):
            self.sums = getattr(self, "sums", 0) + feedback.rates.sum(axis=1)
            assert len(self.sums) == len(feedback.rates)

    access = {"macro.access": Counting(feedback_slots=2)}
    scenario = listed([(0, 0), (100, 0)], [(10, 0), (20, 0), (30, 0), (90, 0)], access)
    drop = Drop(scenario, sites=sites_of(scenario)[0])
    drop.advance(5)
    drop.stations[0].hand_over(2, 1)
    drop.advance()
    assert drop.tables()["stations"]["users"].tolist() == [2, 2]
