"""Whatever agents do, no bit is lost or made, and how a drop is run changes nothing."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.agents import Access, Agent, Scheduler, register
from twotier.agents.engine import carrier
from twotier.des import Drop
from twotier.experiments import InputError, Scenario, load, run, sweep


@register("test-restless")
class Restless(Agent):
    """Does anything that an agent can, at random."""

    pause_slots: float = 12

    def run(self, station):
        rng = station.rng
        while True:
            yield station.env.timeout(rng.exponential(self.pause_slots))
            match rng.integers(9):
                case 0:
                    station.sleep()
                case 1 | 2:
                    station.wake()
                case 3 if len(station.users):
                    with suppress(InputError):  # It may not admit the user.
                        station.hand_over(
                            rng.choice(station.users), rng.choice(station.neighbours(4))
                        )
                case 4:
                    station.power_dbm = station.nominal_power_dbm + rng.uniform(-20, 3)
                case 5:
                    station.power_mask = rng.choice([0, 0.3, 1, 2], len(station.power_mask))
                case 6:
                    station.on = rng.random() < 0.8
                case 7:
                    station.bias_db = rng.uniform(-10, 20)
                case 8:
                    station.log(
                        bits=station.served_bits,
                        worst_db=min(station.reports().sinr_db, default=None),
                    )


class LongestQueue(Scheduler):
    def schedule(self, slot):
        return (np.minimum(slot.backlog_bits, 1e6)[:, None] * slot.rates).argmax(axis=0)


class Hops(Access):
    def pick(self, turn):
        return turn.rng.random(turn.band_size) < 0.6


PACKETS = {"name": "poisson", "packets_per_s": 900, "packet_bits": 50, "queue_packets": 4}
RESTLESS = Scenario(
    run={"drops": 3, "slots": 200},
    spectrum={"subchannels": 6},
    layout={"rings": 1, "users_in": "all"},
    macro={"users": 2, "agent": Restless, "traffic": PACKETS, "energy": "earth"},
    femto={"per_cell": 1, "agent": Restless, "traffic": PACKETS, "access_share": 0.7},
    channel={"coherence_slots": 5},
)
LINKS = [
    {},
    {"feedback": "reported", "delay_slots": 3},
    {"feedback": "reported", "report_slots": 2, "harq_attempts": 3, "harq_slots": 4},
]
SCHEDULERS = st.sampled_from(["pf", "rr", "m-lwdf", LongestQueue])
ACCESS = st.sampled_from(["full", "f-aloha", "as-needed", "sensing", "learning", Hops])
KEYS = {
    "run.seed": st.integers(0, 1000),
    "run.warmup_slots": st.sampled_from([0, 37]),
    "spectrum.mode": st.sampled_from(["split", "shared"]),
    "femto.admission": st.sampled_from(["open", "closed"]),
    "femto.empty_load": st.sampled_from([0, 0.5, 1]),
    "link": st.sampled_from(LINKS),
    "macro.scheduler": SCHEDULERS,
    "femto.scheduler": SCHEDULERS,
    "macro.access": ACCESS,
    "femto.access": ACCESS,
}
TRAFFIC = st.sampled_from([PACKETS, "full-buffer"])


@settings(max_examples=12)
@given(st.fixed_dictionaries(KEYS))
def test_bits_are_conserved_through_any_actions(values):
    drop = Drop(RESTLESS.replace(values))
    first = [station.users.tolist() for station in drop.stations]
    drop.advance()
    tables = drop.tables()
    users, stations, last = tables["users"], tables["stations"], [s.users for s in drop.stations]
    assert [some.tolist() for some in last] != first
    assert sorted(np.concatenate(last)) == users["user"].tolist()
    assert all((users["station"][some] == number).all() for number, some in enumerate(last))
    accounted = users["served_bits"] + users["queued_bits"] + users["lost_bits"]
    assert accounted.to_numpy() == pytest.approx(users["offered_bits"])
    assert (users[["served_bits", "queued_bits", "lost_bits"]] >= 0).all(axis=None)
    assert stations["throughput_bps"].sum() == pytest.approx(users["throughput_bps"].sum())
    assert sum(s.backlog_bits for s in drop.stations) == pytest.approx(users["queued_bits"].sum())
    assert users["served_bits"].sum() > 0
    # What is offered does not depend on what anyone does.
    still = Drop(drop.scenario.replace({"macro.agent": None, "femto.agent": None}))
    still.advance()
    offers = [t["offered_bits"] - t["carried_bits"] for t in (users, still.tables()["users"])]
    assert offers[0].to_numpy() == pytest.approx(offers[1])


@settings(max_examples=8)
@given(
    st.fixed_dictionaries(KEYS | {"macro.traffic": TRAFFIC, "femto.traffic": TRAFFIC}),
    st.lists(st.integers(1, 25), min_size=1, max_size=7),
)
def test_cuts_looks_and_threads_change_nothing(values, cuts):
    scenario = RESTLESS.replace(values)
    whole, cut, threaded = Drop(scenario), Drop(scenario), Drop(scenario, threads=2)
    for slots in cuts:
        cut.advance(slots)
        cut.stations[slots % 7].reports(), cut.stations[-1].demand_bits
    whole.advance()
    cut.advance()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(carrier, "_THREADED_S", 0)  # So small a drop would not start a thread.
        threaded.advance()
    for other in (cut.tables(), threaded.tables()):
        for name, table in whole.tables().items():
            pd.testing.assert_frame_equal(other[name], table, rtol=1e-12, atol=0, obj=name)


def test_the_log_is_the_same_through_workers_storage_and_resuming(tmp_path, assert_same_tables):
    scenario = RESTLESS.replace({"run.slots": 100})
    alone = run(scenario, workers=1)
    run(scenario.replace({"run.drops": 1}), out=tmp_path, workers=1)
    run(scenario, out=tmp_path, workers=2)
    stored = load(tmp_path)
    assert_same_tables(alone, stored, ("drops", "stations", "users", "log"))
    assert list(stored.log)[-6:] == ["slot", "time_s", "station", "tier", "bits", "worst_db"]
    assert set(stored.log["drop"]) == {0, 1, 2}
    assert stored.log["time_s"].to_numpy() == pytest.approx(stored.log["slot"] / 15e3)


def test_agents_in_lists_and_groups_are_swept_stored_and_run_again(small, tmp_path):
    groups = [{"stations": [1], "agent": "blanking"}, {"stations": [2], "agent": []}]
    values = {"macro.agent": ["reuse", "blanking"], "macro.groups": groups, "run.slots": 40}
    values |= {"spectrum.subchannels": 12, "run.drops": 1, "macro.power_dbm": 30}
    vary = {"macro.agent.1.share": [0, 0.5], "macro.groups.0.agent.share": [0.1]}
    result = sweep(small.replace(values), vary, out=tmp_path)
    radiated = result.stations.query("station < 3")["radiated_w"].to_numpy()
    assert radiated == pytest.approx(np.array([1 / 3, 0.9, 1, 1 / 6, 0.9, 1]) / 2)
    again = run(load(tmp_path).scenario_at({"macro.agent.1.share": 0.5}))
    assert again.stations["radiated_w"][:3].tolist() == radiated[3:].tolist()
    assert run(tmp_path / "scenario.toml").stations["radiated_w"][0] == pytest.approx(0.75 / 6)


def test_a_sweep_compares_agents_with_none(small):
    result = sweep(small, {"macro.agent": [[], "blanking", ["reuse", "blanking"]]})
    use = result.drops.groupby("point")["macro_accessed"].sum()
    assert (use / use[0]).tolist() == pytest.approx([1, 0.8, 0.8 * 2 / 5])


def test_an_automatic_warm_up_waits_for_the_slowest_agent(small):
    agents = ["reuse", {"name": "target-sinr", "period_slots": 4000}]
    values = {"run.warmup_slots": "auto", "femto.groups": [{"share": 0.5, "agent": agents}]}
    assert Drop(small.replace(values)).scenario.run.warmup_slots >= 25 * 4000
