"""The plain road against the fast one, and every station as a SimPy process.

Both roads get the same 32-bit SINRs, rank users in 64-bit floats and break ties by the same keyed
draws. So no tie can fall differently, and the tables may differ only by the order of sums.
"""

import traceback

import pandas as pd
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.agents import (
    Access,
    FrequencyAloha,
    MetricScheduler,
    Process,
    Scheduler,
    StrategyError,
)
from twotier.des import Drop
from twotier.experiments import Scenario


class OwnMetric(MetricScheduler):
    def metric(self, user):
        return user.weight * user.sir / user.average + user.is_owner + user.id % 2


class OwnersFirst(Scheduler):
    def schedule(self, slot):
        claims = slot.rates * (1 + slot.is_owner + (slot.user_class == "video"))[:, None]
        return (claims * (slot.backlog_bits > 0)[:, None]).argmax(axis=0)


class Hops(Access):
    reads = ("rng", "band_size")

    def pick(self, turn):
        return turn.rng.random(turn.band_size) < 0.6


class Meddler(Process):
    def run(self, drop):
        yield drop.env.timeout(7.5)
        drop.stations[1].sleep()
        drop.stations[2].on, drop.stations[0].access_share = False, 0.4
        if drop.scenario.spectrum.mode == "split":
            drop.macro_share = 0.7
        yield drop.env.timeout(12)
        drop.stations[1].wake()
        drop.stations[0].power_mask = drop.rng.choice([0, 0.5, 2], len(drop.stations[0].power_mask))


def some(*values):
    return st.sampled_from(values)


PACKETS = {"name": "poisson", "packets_per_s": 300, "packet_bits": 40, "queue_packets": 5}
VIDEO = {"name": "periodic", "interval_s": 0.004, "packet_bits": 60, "jitter_s": 0.003}
TRAFFIC = some("full-buffer", PACKETS)
SCHEDULERS = some(
    "rr", "pf", "max-rate", "alpha-fair", "max-min", "equal-throughput", "random", "m-lwdf",
    "exp-pf", OwnMetric, OwnersFirst,
)  # fmt: skip
ACCESS = some(
    "full", "f-aloha", "fixed", "as-needed", {"name": "sensing", "feedback_slots": 6}, Hops
)
HARQ = {"feedback": "reported", "report_slots": 3, "harq_attempts": 3, "harq_slots": 2}
BASE = Scenario(
    run={"slots": 30, "slot_s": 0.001},
    layout={"rings": 1, "users_in": "all"},
    macro={"users": 3, "energy": "earth", "access_share": 0.8},
    femto={"per_cell": 0.6, "access_share": 0.5},
    small_cells={"pico": {"bias_db": 15}},
    channel={"noise_figure_db": 9},
    record={"trace": True, "series_slots": 8},
)
KEYS = {
    "run.seed": st.integers(0, 10**6),
    "run.warmup_slots": some(0, 9),
    "run.processes": some([], [Meddler]),
    "spectrum.subchannels": some(2, 6, 35),
    "spectrum.mode": some("split", "shared"),
    "spectrum.duplex": some("downlink", "downlink", "uplink", "fdd", "tdd"),
    "layout.mobility": some("still", {"name": "straight", "speed_mps": 3000}),
    "layout.handover": some(
        "strongest", {"name": "a3", "time_to_trigger_s": 0, "interruption_s": 0.002}
    ),
    "macro.scheduler": SCHEDULERS,
    "macro.access": ACCESS,
    "macro.traffic": TRAFFIC,
    "macro.antenna_ports": some(1, 2),
    "macro.uplink.scheduler": SCHEDULERS,
    "macro.uplink.traffic": TRAFFIC,
    "macro.uplink.target_dbm": some(None, -90),
    "femto.scheduler": SCHEDULERS,
    "femto.access": ACCESS,
    "femto.traffic": TRAFFIC,
    "femto.admission": some("open", "closed"),
    "femto.tdd_pattern": some("DDDSU", "UUD"),
    "femto.agent": some([], {"name": "blanking", "period_slots": 7}),
    "small_cells.pico.per_cell": some(0, 1),
    "small_cells.pico.empty_load": some(0, 0.5, 1),
    "small_cells.pico.carrier_hz": some(None, 3.5e9),
    "small_cells.pico.antenna": some(None, "panel"),
    "user_classes": some(
        {}, {"video": {"share": 0.4, "traffic": VIDEO, "weight": 2, "delay_budget_s": 0.003}}
    ),
    "channel.fading": some("block", "none", "jakes", "rician", "tdl"),
    "rates.model": some("mqam", "shannon", "lte-cqi"),
    "link": some({}, {}, HARQ, HARQ | {"target_bler": 0.1, "errors": "waterfall"}),
}


@settings(max_examples=40)
@given(st.fixed_dictionaries(KEYS))
def test_the_roads_give_the_same_tables(values):
    fast, plain = (Drop(BASE.replace(values | {"run.fast_forward": on})) for on in (True, False))
    fast.advance()
    plain.advance()
    expected, found = plain.tables(), fast.tables()
    assert list(found) == list(expected)
    assert len(expected["trace"])
    for name, table in expected.items():
        pd.testing.assert_frame_equal(found[name], table, rtol=1e-9, atol=0, obj=name)


@pytest.mark.parametrize("fast_forward", [True, False])
def test_a_station_whose_process_has_ended_sends_nothing(small, fast_forward):
    values = {"run.fast_forward": fast_forward, "run.slots": 20, "record.trace": True}
    ended, off = (Drop(small.replace(values | {"layout.users_in": "all"})) for _ in range(2))
    for drop in (ended, off):
        drop.advance(8)
    processes = {station.process for station in ended.stations}
    assert len(processes) == len(ended.stations)
    assert all(isinstance(process, simpy.Process) and process.is_alive for process in processes)
    ended.stations[0].process.interrupt()
    off.stations[0].on = False
    for drop in (ended, off):
        drop.advance()
    assert not ended.stations[0].process.is_alive
    assert ended.tables()["trace"].query("station == 0")["slot"].max() == 7
    pd.testing.assert_frame_equal(ended.tables()["users"], off.tables()["users"])


def test_a_strategy_is_called_by_its_own_stations_process(small):
    seen = set()

    class Looks(Scheduler):
        def schedule(self, slot):
            seen.add((self.station.index, self.station.env.active_process is self.station.process))
            if slot.index == 3:
                raise KeyError("mine")
            return [0] * len(slot.subchannels)

    with pytest.raises(StrategyError, match="station 0, slot 3") as caught:
        Drop(small.replace({"macro.scheduler": Looks})).advance()
    frames = traceback.extract_tb(caught.value.__cause__.__traceback__)
    assert seen == {(0, True)}
    assert [frame.name for frame in frames] == ["_live", "schedule"]


def test_without_fast_forward_the_built_in_methods_decide(small, monkeypatch):
    monkeypatch.setattr(FrequencyAloha, "pick", lambda self, turn: [1])
    drop = Drop(small.replace({"run.fast_forward": False, "run.slots": 5, "record.trace": True}))
    drop.advance()
    assert set(drop.tables()["trace"].query("tier == 'femto'")["subchannel"]) == {6}
