"""A policy as a strategy: in runs, sweeps, workers and output folders."""

import importlib
import os
import sys

import numpy as np
import pandas as pd
import pytest

from twotier.agents import Agent, Process, StrategyError
from twotier.experiments import InputError, ScenarioWarning, load, run, sweep
from twotier.experiments.envs import AccessEnv, SchedulingEnv, SplitEnv
from twotier.experiments.envs.learned import digest

pytestmark = pytest.mark.filterwarnings("ignore::twotier.experiments.ScenarioWarning")
PACKETS = {"name": "poisson", "packets_per_s": 2000}


class Restless(Agent):
    """Changes its station before slot 0, and in the very slots in which a policy acts."""

    def run(self, station):
        while True:
            station.power_dbm += station.rng.normal()
            station.sleep() if station.rng.random() < 0.3 else station.wake()
            yield station.env.timeout(5)


class Shift(Process):
    def run(self, drop):
        for share in (0.2, 1, 0.8):
            yield drop.env.timeout(10)
            drop.macro_share = share


CASES = {
    "plain": {},
    "warm-up": {"run.warmup_slots": 15},
    "auto": {"run.warmup_slots": "auto", "macro.scheduler.window": 3, "femto.scheduler": "pf",
             "femto.scheduler.window": 3},
    "optimal": {"spectrum.macro_share": "optimal", "femto.access_share": "optimal",
                "spectrum.qos": 0.4, "macro.scheduler": "rr"},
    "packets": {"macro.traffic": PACKETS, "femto.traffic": PACKETS, "femto.access": "as-needed"},
    "reported": {"link.feedback": "reported", "link.harq_attempts": 2, "link.delay_slots": 3},
    "agents": {"macro.agent": Restless, "femto.agent": Restless, "femto.admission": "open",
               "layout.users_in": "all"},
    "process": {"run.processes": [Shift], "femto.access": "sensing"},
    "moving": {"layout.mobility": {"name": "straight", "speed_mps": 30}, "run.slot_s": 0.1,
               "layout.refresh_s": 0.5, "layout.users_in": "all", "femto.admission": "open"},
    "poisson": {"layout.kind": "poisson", "layout.rings": 2, "femto.per_cell": 1},
}  # fmt: skip


@pytest.fixture
def assert_same_both_ways(play, jumpy):
    def check(kind, scenario, step_slots, **options):
        env = kind(scenario, step_slots, **options)
        policy = jumpy(env)
        processes = [*scenario.run.processes, env.strategy(policy)]
        result = run(scenario.replace({"run.processes": processes, "run.drops": 2}))
        play(env, policy, 1)
        played = env.drop.tables()["users"]
        stored = result.users.query("drop == 1").reset_index()
        assert played["throughput_bps"].sum() > 0
        for column in ("throughput_bps", "station", "outage", "x_m"):
            pd.testing.assert_series_equal(played[column], stored[column], check_exact=True)

    return check


@pytest.mark.parametrize("case", CASES)
def test_a_policy_gives_the_same_throughput_both_ways(kind, case, tiny, assert_same_both_ways):
    assert_same_both_ways(kind, tiny.replace(CASES[case]), 10)


def test_also_on_a_listed_layout(kind, listed, assert_same_both_ways):
    stations = [(0, 0, "macro"), (400, 0, "macro"), (90, 0, "femto"), (150, 0, "femto")]
    users = [(10, 50, "macro"), (60, 90, "macro"), (80, 0, "femto"), (140, 9, "femto")]
    values = {"spectrum.subchannels": 8, "spectrum.macro_share": 0.5, "femto.access": "f-aloha"}
    assert_same_both_ways(kind, listed(stations, users, values), 3)


def test_also_in_shared_spectrum_with_some_femtocells_and_own_observations(
    tiny, assert_same_both_ways
):
    def observation(view):
        return [view.throughput_bps[view.users].sum(), *view.station.reports().sinr_db]

    scenario = tiny.replace({"spectrum.mode": "shared", "femto.per_cell": 5})
    assert_same_both_ways(AccessEnv, scenario, 10, femtocells=2, blocks=4, observation=observation)


@pytest.fixture
def trained(tmp_path, monkeypatch):
    """A user's module, whose weights are a global that training changes."""
    code = "import numpy\nWEIGHTS = numpy.full(2, 0.5)\ndef policy(seen): return WEIGHTS\n"
    (tmp_path / "trained_policy.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("trained_policy")
    del sys.modules["trained_policy"]


def test_workers_get_the_weights_as_they_are_now(tiny, trained, assert_same_tables):
    vary = {"run.processes": [[], [SplitEnv(tiny).strategy(trained.policy, "mine")]]}
    trained.WEIGHTS[0] = 0.2
    here, there = (sweep(tiny, vary, workers=workers) for workers in (1, 2))
    assert_same_tables(here, there, ["drops", "users"])
    row = there.compare().set_index("metric").loc["macro_user_bps"]
    assert "mine" in row["run.processes"]
    assert row["ratio"] < 0.6


def test_a_folder_goes_on_with_the_same_weights_and_refuses_others(tiny, trained, tmp_path):
    out, strategy = tmp_path / "out", SplitEnv(tiny).strategy(trained.policy)
    first = run(tiny.replace({"run.processes": [strategy]}), out=out).drops
    again = {"run.processes": [SplitEnv(tiny).strategy(trained.policy)], "run.drops": 3}
    run(tiny.replace(again), out=out)
    pd.testing.assert_frame_equal(load(out).drops[:2], first)
    with pytest.raises(InputError, match=r"different experiment: run\.processes"):
        run(tiny.replace({"run.processes": [SplitEnv(tiny, 7).strategy(trained.policy)]}), out=out)
    trained.WEIGHTS[1] += 1e-9
    with pytest.raises(InputError, match=r"different experiment: run\.processes"):
        run(tiny.replace({"run.processes": [strategy]}), out=out)


def test_a_policy_that_cannot_be_read_is_stored_but_never_taken_for_the_same(tiny, tmp_path):
    feed = (n for n in range(3))
    strategy = SplitEnv(tiny).strategy(lambda _: [0.5, 0.5 * bool(feed)])
    scenario = tiny.replace({"run.processes": [strategy]})
    assert len(run(scenario, out=tmp_path).drops) == 2
    with pytest.raises(InputError, match="unreadable"):
        run(scenario, out=tmp_path)
    with pytest.raises(InputError, match="cannot be sent to workers"):
        run(scenario, workers=2)


def test_the_digest_sees_weights_wherever_they_are():
    class Network:
        bias = np.zeros(2)

        def __call__(self, seen):
            return self.bias + self.rng.random() + closed[0]

    closed, network = [0.0], Network()
    network.rng = np.random.default_rng(0)
    found = [digest(network)]
    for change in (lambda: Network.bias.fill(1), network.rng.random, lambda: closed.append(1)):
        assert digest(network) == found[-1]
        change()
        found.append(digest(network))
    assert len(set(found)) == 4


def test_the_digest_is_the_same_when_a_script_runs_again_with_lines_added():
    code = "class Network:\n    def __call__(self, seen): return weights\nweights = [1.5]"
    scripts = [{"__name__": "__main__"} for _ in range(2)]
    for blank_lines, script in enumerate(scripts):
        exec("\n" * blank_lines + code, script)
    one, other = (digest(script["Network"]()) for script in scripts)
    assert one == other


def test_each_drop_gets_a_fresh_copy_of_a_policy_with_state(tiny):
    class Counting:
        steps = 0

        def __call__(self, seen):
            self.steps += 1
            return [self.steps / 10, 1]

    strategy = SplitEnv(tiny, 10).strategy(Counting())
    allotted = run(tiny.replace({"run.processes": [strategy]})).drops["macro_allotted"]
    assert allotted.tolist() == [10 * (1 + 2 + 3) + 5 * 4] * 2


def test_a_bad_policy_is_named(tiny):
    env = SplitEnv(tiny)
    with pytest.raises(InputError, match="must be a function"):
        env.strategy(np.ones(2))
    with pytest.raises(StrategyError, match=r"'greedy', slot 0.*action\[0\] = 2.0 is outside"):
        run(tiny.replace({"run.processes": [env.strategy(lambda _: [2, 1], "greedy")]}))


def test_the_digest_sees_the_environment_but_not_the_order_of_a_set(monkeypatch):
    monkeypatch.setenv("SHARE", "0.5")
    before = digest(lambda _: os.environ["SHARE"])
    monkeypatch.setenv("SHARE", "0.2")
    assert digest(lambda _: os.environ["SHARE"]) != before
    assert digest({0, 8}) == digest({8, 0})


def test_a_weighted_scheduler_is_given_time_to_settle_in_place_of_round_robin(tiny):
    scenario = tiny.replace({"macro.scheduler": "rr", "femto.scheduler": "rr"})
    settled = SchedulingEnv(scenario.replace({"run.warmup_slots": "auto"}), station=0)
    assert settled.scenario.run.warmup_slots == 2000
    env = SchedulingEnv(scenario, station=0)
    result = run(scenario.replace({"run.processes": [env.strategy(lambda seen: 0 * seen[:, 0])]}))
    for told in (env.notes, result.warnings):
        assert any("needs about 2,000 slots to settle" in line for line in told)


def test_a_split_policy_whose_access_share_is_ignored_is_told(tiny):
    strategy = SplitEnv(tiny).strategy(lambda _: [0.5, 0.5])
    with pytest.warns(ScenarioWarning, match="ρ_f has no effect"):
        run(tiny.replace({"femto.access": "full", "run.processes": [strategy]}))


def test_a_reward_may_be_any_numpy_scalar_but_cannot_change_the_view(tiny):
    def earned(reward):
        (env := SplitEnv(tiny, reward=reward)).reset(seed=0)
        return env.step([0.5, 0.5])[1]

    assert earned(lambda _: np.where(True, 2.0, 0)) == 2
    assert earned(lambda _: np.True_) == 1
    with pytest.raises(ValueError, match="read-only"):
        earned(lambda view: view.throughput_bps.sort())
