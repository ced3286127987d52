"""Queues that grow get a warning, and stable ones none."""

import numpy as np
import pytest

from twotier.agents import PacketTraffic
from twotier.des.drop import simulate
from twotier.des.presence import Flow
from twotier.des.recording.recorder import concatenated
from twotier.des.warnings.queues import are_growing


class Bursts(PacketTraffic):
    """Forty packets at once, at a load of 0.8 on the queue."""

    per_s: float = 10

    def arrivals(self, period):
        bursts = period.rng.random(period.rng.poisson(self.per_s * period.duration_s))
        return np.repeat(period.start_s + period.duration_s * bursts, 40), 0, 16


def growing(result):
    return [line for line in result.warnings if "still growing" in line]


def alarms(scenario, drops, each):
    """Of runs of so many drops each."""
    table = concatenated([simulate(scenario, drop, None) for drop in range(drops)])["drops"]
    columns = {
        key.removeprefix("macro_"): values for key, values in table.items() if "femto" not in key
    }
    return sum(
        are_growing(
            Flow(scenario, 0, 0), {key: values[at : at + size] for key, values in columns.items()}
        )
        for size in each
        for at in range(0, drops, size)
    )


@pytest.mark.parametrize("warmup", [0, 600])
@pytest.mark.parametrize(
    ("users", "service_slots", "slots"), [(1, 50, 300), (1, 3, 500), (8, 10, 300)]
)
def test_a_load_of_nine_tenths_gets_no_warning(queue, users, service_slots, slots, warmup):
    scenario = queue(0.9, service_slots, users, slots=slots, warmup_slots=warmup)
    assert alarms(scenario, 24, (1, 2, 4, 24)) == 0


def test_bursts_at_a_stable_load_get_no_warning(queue):
    assert alarms(queue(1, slots=500).replace({"macro.traffic": Bursts}), 36, (1, 2, 4, 36)) == 0


def test_bursts_at_an_overload_get_a_warning_from_one_drop(queue, quietly):
    scenario = queue(1, slots=20_000, drops=1).replace({"macro.traffic": Bursts(per_s=30)})
    assert growing(quietly(scenario.replace({"macro.traffic.queue_packets": 10**5})))


@pytest.mark.parametrize("warmup", [0, 500])
@pytest.mark.parametrize(("load", "users", "drops"), [(1.2, 1, 4), (2, 1, 1), (10, 30, 1)])
def test_an_overload_gets_a_warning_that_names_the_traffic(
    queue, quietly, load, users, drops, warmup
):
    scenario = queue(load, 4, users, drops=drops, slots=2000, warmup_slots=warmup)
    (warning,) = growing(quietly(scenario))
    assert "macro.traffic" in warning and "run.slots" in warning


def test_a_tenfold_overload_leaves_nine_tenths_undelivered(queue, quietly, figure, assert_agrees):
    result = quietly(queue(10, 4, 30, slots=500, drops=6))
    assert_agrees(figure(result, "macro_undelivered"), 0.9, precision=0.01)
    assert "90%" in growing(result)[0]


def test_queues_that_fill_up_in_the_first_half_get_the_warning_too(queue, quietly):
    assert growing(quietly(queue(3, slots=1000).replace({"macro.traffic.queue_packets": 80})))


@pytest.mark.parametrize("slots", [400, 1600])
def test_loss_leaves_out_the_backlog_of_the_warm_up(queue, quietly, figure, assert_agrees, slots):
    scenario = queue(2, 2, slots=slots, warmup_slots=1000, drops=12)
    result = quietly(scenario.replace({"macro.traffic.queue_packets": 300}))
    assert_agrees(figure(result, "macro_loss"), 0.5, precision=0.05)
    assert not growing(result)
