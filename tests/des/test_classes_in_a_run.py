"""Classes of users through a whole run: weights, periodic traffic and delay budgets."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.agents import Period, PeriodicPackets
from twotier.experiments import run


def in_classes(scenario, names):
    """The same listed users, each in the class that is named for it."""
    file = scenario.layout.users.path
    pd.read_csv(file).assign(user_class=names).to_csv(file, index=False)
    return scenario


@pytest.mark.parametrize("fast_forward", [True, False])
def test_weighted_proportional_fair_shares_time_by_weight(one_cell, fast_forward):
    weights, rates = {"low": 1, "middle": 2, "high": 5}, np.array([3, 1, 2])
    values = {
        "user_classes": {name: {"weight": weight} for name, weight in weights.items()},
        "macro.scheduler": {"name": "pf", "window": 100},
        "run": {"drops": 1, "slots": 800, "warmup_slots": 400, "fast_forward": fast_forward},
    }
    users = run(in_classes(one_cell(2.0**rates - 0.5, values), list(weights))).users
    time_shares = users["throughput_bps"] / (1000 * rates)
    # A window of N slots keeps each share within about 1/N of its limit.
    np.testing.assert_allclose(time_shares, [1 / 8, 2 / 8, 5 / 8], atol=0.01)


@pytest.mark.parametrize("moving", [False, True])
def test_bits_are_conserved_by_class_and_each_class_offers_its_own(small, moving):
    video = {"name": "periodic", "packet_bits": 300, "interval_s": 0.01, "queue_packets": 3}
    files = {"name": "poisson", "packet_bits": 7000, "packets_per_s": 5}
    scenario = small.replace(
        {
            "run": {"drops": 2, "slots": 400, "slot_s": 1e-3},
            "layout": {"rings": 1, "users_in": "all", "users_per_cell": 12},
            "layout.mobility": {"name": "straight", "speed_mps": 100 * moving},
            "femto.admission": "open",
            "user_classes.video": {"share": 0.5, "traffic": video},
            "user_classes.files": {"share": 0.5, "traffic": files},
        }
    )
    result = run(scenario)
    assert (len(result.handovers) > 0) == moving
    for name, users in result.users.groupby("user_class", observed=True):
        bits = users.groupby("drop")[["offered_bits", "served_bits", "queued_bits", "lost_bits"]]
        offered, served, queued, lost = bits.sum().to_numpy().T
        np.testing.assert_allclose(served + queued + lost, offered, rtol=1e-9)
        drops = result.drops.rename(columns=lambda column, own=name: column.removeprefix(f"{own}_"))
        np.testing.assert_allclose(drops["offered_bits"], offered, rtol=1e-9)
        np.testing.assert_allclose(drops["user_bps"] * drops["users"] * 0.4, served, rtol=1e-9)
        np.testing.assert_allclose(drops["loss"] * offered, lost, rtol=1e-9)
    offered = result.users.groupby("user_class", observed=True)["offered_bits"]
    assert set(offered.get_group("video")) <= {39 * 300, 40 * 300}
    assert (offered.get_group("files") % 7000 == 0).all()
    assert result.drops["video_loss"].all()


def periodic_arrivals(duration_s, count, users, **options):
    traffic, rng = PeriodicPackets(**options), np.random.default_rng(0)
    periods = [Period(number * duration_s, duration_s, users, rng) for number in range(count)]
    answers = [traffic.arrivals(period) for period in periods]
    for period, (times_s, _, _) in zip(periods, answers, strict=True):
        assert (np.abs(times_s - period.start_s - duration_s / 2) <= duration_s / 2 + 1e-12).all()
    times_s, user = (np.concatenate([answer[part] for answer in answers]) for part in (0, 1))
    return [np.sort(times_s[user == number]) for number in range(users)]


@given(st.sampled_from([0.003, 0.02, 0.25]), st.sampled_from([0, 0.005, 0.07]))
def test_periodic_traffic_has_one_packet_an_interval_each_late_by_at_most_the_jitter(
    duration_s, jitter_s
):
    count = round(1.5 / duration_s)
    for times_s in periodic_arrivals(duration_s, count, 3, interval_s=0.02, jitter_s=jitter_s):
        assert 75 - np.ceil(jitter_s / 0.02) <= len(times_s) <= 75
        assert np.ptp(times_s - 0.02 * np.arange(len(times_s))) <= jitter_s + 1e-9


def test_periodic_traffic_has_uniform_phases_and_uniform_jitter():
    steady = np.array(periodic_arrivals(0.02, 1, 2000, interval_s=0.02))
    assert steady.mean() == pytest.approx(0.01, abs=3.3 * 0.02 / (12 * 2000) ** 0.5)
    (times_s,) = periodic_arrivals(1, 40, 1, interval_s=0.02, jitter_s=0.005)
    late_s = times_s - 0.02 * np.arange(len(times_s))
    assert late_s.std() == pytest.approx(0.005 / 12**0.5, rel=3.3 * (0.2 / 2000) ** 0.5)


@pytest.mark.parametrize(("budget_s", "share"), [(0.0049, 0), (0.00525, 0.25), (0.0061, 1)])
def test_the_share_on_time_is_that_of_packets_within_the_budget(one_cell, budget_s, share):
    # A packet waits up to one slot for the next to start, and then takes five: 10 bits at 2 kb/s.
    # The interval is no multiple of the slot, so that the waits are uniform.
    voice = {"name": "periodic", "packet_bits": 10, "interval_s": 0.01001}
    values = {"user_classes.voice": {"share": 1, "traffic": voice, "delay_budget_s": budget_s}}
    drops = run(one_cell([3.5], values | {"run.slots": 4004})).drops
    assert drops["voice_on_time"].item() == pytest.approx(share, abs=0.011)


def test_packets_that_are_lost_or_overdue_in_the_queue_are_not_on_time(one_cell):
    voice = {"name": "periodic", "packet_bits": 20, "interval_s": 0.005, "queue_packets": 2}
    values = {"user_classes.voice": {"share": 1, "traffic": voice, "delay_budget_s": 0.1}}
    scenario = one_cell([3.5], values | {"run.slots": 2000})
    assert run(scenario).drops["voice_on_time"].item() == pytest.approx(0.5, abs=0.01)
    in_outage = scenario.replace(
        {"channel.noise_figure_db": 99, "user_classes.voice.traffic.queue_packets": 1000}
    )
    assert run(in_outage).drops["voice_on_time"].item() == 0
