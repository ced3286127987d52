"""What actions do, and what observations and rewards say, against known answers."""

import numpy as np
import pytest
from gymnasium.wrappers import RescaleAction
from hypothesis import given
from hypothesis import strategies as st

from twotier.agents import Process
from twotier.des import Drop
from twotier.experiments import InputError
from twotier.experiments.envs import AccessEnv, SchedulingEnv, SplitEnv

PACKETS = {"name": "poisson", "packets_per_s": 2000}


def served_bits(scenario, index):
    drop = Drop(scenario, index)
    drop.advance()
    return drop.users.served_bits


def test_an_action_that_rounding_took_past_its_bound_counts_as_the_bound(tiny):
    (env := SplitEnv(tiny, 10)).reset(seed=0)
    env.step(np.float32([1.0000001, -1e-7]))
    assert (env.drop.macro_share, env.drop.stations[-1].access_share) == (1, 0)
    with pytest.raises(InputError, match=r"action\[0\] = 1.001"):
        env.step([1.001, 0.5])
    for low, high in ((-1, 1), (-0.7, 0.3), (0.1, 0.3), (-3, 7), (0.3, 0.9)):
        (scaled := RescaleAction(env, np.float32(low), np.float32(high))).reset(seed=0)
        scaled.step(scaled.action_space.high)
        assert env.drop.macro_share == pytest.approx(1)


def test_rendering_with_no_mode_warns_and_gives_nothing(tiny, kind):
    (env := kind(tiny)).reset(seed=0)
    with pytest.warns(UserWarning, match="render_mode"):
        assert env.render() is None


def test_steady_shares_give_the_scenario_with_those_shares(tiny, play):
    scenario = tiny.replace({"channel.faded_interferers": "all"})
    play(env := SplitEnv(scenario, 10), lambda _: np.float32([0.7, 0.6]), 1)
    shares = {"spectrum.macro_share": 0.7, "femto.access_share": 0.6}
    assert env.drop.stations[0].band == range(7)
    assert env.drop.users.served_bits == pytest.approx(served_bits(scenario.replace(shares), 1))


@pytest.mark.parametrize(
    "values",
    [{}, {"macro.traffic": PACKETS}, {"link.feedback": "reported"}, {"macro.scheduler.window": 9}],
    ids=str,
)
def test_zero_actions_are_proportional_fair(values, tiny, play):
    env = SchedulingEnv(tiny.replace(values), 10)
    play(env, lambda seen: np.zeros(len(seen)), 1)
    assert env.drop.users.served_bits.tolist() == served_bits(env.scenario, 1).tolist()


def test_with_no_fading_time_is_shared_in_proportion_to_the_weights(one_cell, play):
    env = SchedulingEnv(one_cell([3.5, 20, 300], {"run.slots": 800, "run.warmup_slots": 200}), 100)
    play(env, lambda _: np.log10([1, 2, 5]), 0)
    assert env.drop.tables()["users"]["assigned"].tolist() == pytest.approx([100, 200, 500], abs=3)


def test_a_weight_stays_with_its_user_when_another_leaves(listed, play):
    class Leave(Process):
        def run(self, drop):
            drop.stations[0].hand_over(0, 1)
            yield drop.env.timeout(5)
            drop.stations[0].hand_over(1, 1)

    values = {"run.processes": [Leave], "run.slots": 115}
    env = SchedulingEnv(listed([(0, 0), (9000, 0)], [(50, 0)] * 4, values), 1000)
    play(env, lambda _: [0, 0, 1, 0], 0)  # The rows are users 1, 2 and 3, and a spare one.
    assert env.drop.tables()["users"]["assigned"].tolist()[2:] == pytest.approx([10, 103], abs=3)


def test_a_stations_observation_is_its_users_scaled(one_cell):
    env = SchedulingEnv(one_cell([100, 1e6], {"macro.scheduler": "pf"}), 2, users=3)
    env.reset(seed=0)
    seen, reward, *_ = env.step([0, 0, 0])
    rates = np.array([6, 8])  # floor(log2(1 + SNR)) up to 8, in one of the two slots.
    assert seen[:, [0, 1, 4]] == pytest.approx(np.array([[1, 0.5, 1], [1, 1, 1], [0, 0, 0]]))
    assert seen[:2, 2] == pytest.approx(np.log10(1 + 100 * rates / 2) / 6)
    assert reward == pytest.approx(np.log10(1 + 100 * (1e-3 + rates / 500)).mean(), rel=0.01)


def test_femtocells_send_on_their_blocks_at_their_power(listed):
    stations, users = [(0, 0, "femto"), (90, 0, "femto")], [(10, 0, "femto"), (80, 0, "femto")]
    values = {"spectrum.subchannels": 8, "spectrum.macro_share": 0.25, "record.trace": True}
    env = AccessEnv(listed(stations, users, values | {"femto.access": "f-aloha"}), blocks=3)
    env.reset(seed=0)
    seen, *_ = env.step({"femto_0": [1, -1, 0.1, 1], "femto_1": [0, 1, 1, -0.5]})
    trace = env.drop.tables()["trace"]
    assert trace.groupby("station")["subchannel"].agg(set).tolist() == [{2, 3, 6, 7}, {4, 5, 6, 7}]
    assert len(trace) == 10 * 8
    assert [station.power_dbm for station in env.drop.stations] == [20, 5]
    # Nothing interferes with the second on its middle block, and the first does on the others.
    sir_db = trace.query("station == 1 and subchannel == 7")["sir_db"].iloc[0]
    sinr = sir_db / 40
    assert seen["femto_1"][:6] == pytest.approx([sinr, 1, sinr, 0, 1, 1], rel=1e-4)


def test_steps_add_up_to_the_measured_throughput_after_a_warm_up(kind, tiny, play, jumpy):
    env = kind(tiny.replace({"run.warmup_slots": 15}), 10)
    _, infos = play(env, jumpy(env), 0)
    infos = [step[0] for step in infos]
    assert [info["slot"] for info in infos] == [10, 15, 25, 35, 45, 50]
    users = env.drop.tables()["users"]
    own = users if kind is SplitEnv else users[users["station"] == infos[0]["station"]]
    by_steps = np.average([info["user_bps"] for info in infos[2:]], weights=[10, 10, 10, 5])
    assert by_steps == pytest.approx(own["throughput_bps"].mean())
    assert by_steps > 0


@pytest.mark.parametrize("kind", [SplitEnv, SchedulingEnv])
def test_observations_are_finite_with_no_users_or_no_interference(kind, tiny, listed, play, jumpy):
    nobody = tiny.replace({"macro.users": 0, "femto.per_cell": 0})
    alone = listed([(0, 0)], [(10, 0)], {"femto.access": "f-aloha"})
    for scenario, earns in ((nobody, False), (alone, True)):
        env = kind(scenario, 10)
        rewards, _ = play(env, lambda _, env=env: env.action_space.high, 0)
        assert np.any(rewards) == earns


def test_a_drop_may_have_no_femtocell(tiny, play, jumpy):
    env = AccessEnv(tiny.replace({"femto.per_cell": 0.1}), 20)
    rewards, infos = play(env, jumpy(env), 0)
    assert {info["station"] for info in infos[0]} == {-1}
    assert not np.any(rewards)


@pytest.fixture(scope="module")
def busy(tiny):
    scenario = tiny.replace({"macro.traffic": PACKETS, "run.slots": 6})
    return [kind(scenario, 3) for kind in (SplitEnv, SchedulingEnv, AccessEnv)]


@given(which=st.integers(0, 2), seed=st.integers(0, 2**63 - 1))
def test_any_drop_takes_the_corners_of_the_action_space(which, seed, busy, play, spaces_of):
    space, rng = spaces_of(busy[which])[1], np.random.default_rng(seed)
    corner = lambda _: np.where(rng.random(space.shape) < 0.5, space.low, space.high)  # noqa: E731
    rewards, infos = play(busy[which], corner, seed)
    assert np.min(rewards) >= 0
    assert infos[-1][0]["drop"] == seed
