"""Figures of moving users do not depend on how a drop starts, or on when links are looked at."""

import math

import pytest

from twotier.agents import Agent
from twotier.des import Drop
from twotier.experiments import Scenario, run


def test_after_an_auto_warm_up_a3_hands_over_at_the_steady_rate():
    scenario = Scenario(
        run={"drops": 2, "slots": 60, "slot_s": 0.3},
        spectrum={"subchannels": 1, "macro_share": 1},
        layout={"rings": 1, "users_in": "all", "handover": {"name": "a3", "time_to_trigger_s": 0}}
        | {"mobility": {"name": "straight", "speed_mps": 5}},
        macro={"users": 400, "radius_m": 100, "shadowing_db": 0, "scheduler": "rr"},
        femto={"per_cell": 0},
        channel={"fading": "none", "faded_interferers": 0},
        record={"users": False, "stations": False},
    )
    settled_s = 0.3 * Drop(scenario.replace({"run.warmup_slots": "auto"})).scenario.run.warmup_slots
    time_s = run(scenario).handovers.time_s
    cold, warm, late = (
        time_s.between(start_s + 0.1, start_s + length_s + 0.1).sum() / length_s
        for start_s, length_s in ((0, 0.9), (settled_s, 2.1), (12, 6))
    )
    assert settled_s < 9
    assert cold < late / 4
    assert abs(warm - late) < 3 * math.sqrt(late * (1 / 2.1 + 1 / 6))
    (warning,) = run(scenario.replace({"run.slots": 4, "macro.users": 1})).warnings
    assert "the handover 'a3' needs about" in warning


@pytest.mark.parametrize(("slots", "warns"), [(90, True), (100, False)])
def test_a_drop_too_short_for_a_link_to_fail_warns(road, slots, warns):
    found = run(road({"run.slots": slots})).warnings
    assert any("after which a bad link fails" in warning for warning in found) == warns


class Sleeps(Agent):
    def run(self, station):
        station.sleep()


@pytest.mark.parametrize(("packets_per_s", "failures"), [(0, 0), (20, 1)])
def test_a_silent_station_fails_only_users_who_wait_for_it(road, packets_per_s, failures):
    traffic = {"name": "poisson", "packets_per_s": packets_per_s}
    result = run(road({"macro.agent": Sleeps, "macro.traffic": traffic, "run.slots": 300}))
    assert result.drops.failures[0] == failures


@pytest.mark.parametrize("refresh_s", [0.01, 0.19, 0.2, 0.21, 0.4])
@pytest.mark.parametrize(("share", "failures"), [(0, 1), (0.1, 0)])
def test_blank_slots_save_a_link_at_any_refresh(road, refresh_s, share, failures):
    """The small cell's bias holds the user, whose SINR is near −12 dB outside the blank slots."""
    values = {"femto.admission": "open", "femto.bias_db": 20, "femto.wall_loss_db": 0}
    values |= {"femto.power_dbm": 34, "femto.pathloss_exponent": 4, "spectrum.mode": "shared"}
    values |= {"macro.agent": {"name": "blanking", "share": share, "period_slots": 20}}
    values |= {"layout.mobility.speed_mps": 0.1, "layout.refresh_s": refresh_s, "run.slots": 300}
    result = run(road(values, [(0, 0, "macro"), (200, 0, "femto")]))
    assert result.users.geometry_db[0] == pytest.approx(-12, abs=0.3)
    assert result.drops.failures[0] == failures


class TakesTurns(Agent):
    def run(self, station):
        yield station.env.timeout(30 * station.index)
        while True:
            station.sleep()
            yield station.env.timeout(30)
            station.wake()
            yield station.env.timeout(30)


def test_the_outer_loop_keeps_its_margin_through_handovers(listed, assert_agrees):
    link = {"feedback": "reported", "delay_slots": 5, "target_bler": 0.2}
    values = {"link": link, "macro.agent": TakesTurns, "rates.model": "shannon"}
    values |= {"channel.fading": "block", "channel.coherence_slots": 1, "spectrum.subchannels": 8}
    values |= {"run.drops": 3, "run.warmup_slots": 1000, "run.slots": 1000}
    result = run(listed([(0, 0), (400, 0)], [(200, 0)], values | {"channel.noise_figure_db": 30}))
    assert len(result.handovers) > 90
    assert_agrees(result.estimate("macro_bler"), 0.2, precision=0.1)


def test_moving_users_who_carry_another_tiers_traffic_warn(town):
    town = town.replace({"macro.traffic": "poisson", "run.slots": 1, "run.drops": 1})
    for values, warns in (
        ({}, True),
        ({"femto.traffic": "poisson"}, False),
        ({"femto.admission": "closed"}, False),
        ({"user_classes.cars": {"share": 1, "traffic": "poisson"}}, False),
    ):
        found = run(town.replace(values)).warnings
        assert any("femto.traffic differs from macro.traffic" in one for one in found) == warns
