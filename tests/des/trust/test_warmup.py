"""`run.warmup_slots = "auto"`, and the warning for a warm-up that is too short."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from twotier.agents import (
    AdaptiveAccess,
    Agent,
    MetricScheduler,
    Process,
    ProportionalFair,
    RoundRobin,
    Scheduler,
)
from twotier.des import Drop
from twotier.des import warmup as warming
from twotier.des.drop import queue_slots
from twotier.des.warnings.before import warnings_before
from twotier.experiments import InputError, Scenario
from twotier.experiments.runs.experiment import prepare

ROOT = Path(__file__).parents[3]
CELL = Scenario(
    run={"drops": 3, "slots": 100},
    spectrum={"subchannels": 8, "macro_share": 1},
    layout={"rings": 1},
    macro={"users": 24},
    femto={"per_cell": 0},
)
AUTO = CELL.replace({"run.warmup_slots": "auto"})


def enough_slots(scenario, sites):
    return warming.enough_slots(scenario, sites, queue_slots)


def fairness(slot):
    return slot.rates / slot.average[:, None]


class Greedy(Scheduler):
    reads = ("rates",)

    def schedule(self, slot):
        return slot.rates.argmax(axis=0)


class Fair(Scheduler):
    def schedule(self, slot):
        return fairness(slot).argmax(axis=0)


class Heir(ProportionalFair):
    def metric(self, user):
        return 2 * super().metric(user)


class Disowning(ProportionalFair):
    reads = ("sir",)

    def metric(self, user):
        return user.sir


class Turning(RoundRobin):
    def schedule(self, slot):
        return super().schedule(slot)


class Saying(MetricScheduler):
    answer: float | str = 777

    def metric(self, user):
        return user.rate

    def warmup_slots(self):
        return self.answer


class WithAnOption(Greedy):
    warmup_slots: int = 5


class Failing(Scheduler):
    def schedule(self, slot):
        raise ValueError("not today")


class Listening(AdaptiveAccess):
    def pick(self, turn):
        return [0]


class Slow(Agent):
    def run(self, station):
        pass

    def warmup_slots(self):
        return 90.5


class Opening(Process):
    def run(self, drop):
        yield drop.env.timeout(1)

    def warmup_slots(self):
        return 3000


@pytest.mark.parametrize(
    ("scheduler", "slots"),
    [
        *((name, 2000) for name in ("pf", "alpha-fair", "max-min", "m-lwdf", Fair, Heir, Turning)),
        *((name, 0) for name in ("rr", "random", Greedy, Disowning, WithAnOption)),
        ({"name": "pf", "window": 30}, 120),
        ({"name": "max-rate", "window": 9000}, 0),
        (Saying, 777),
    ],
)
def test_a_scheduler_needs_four_windows_if_it_may_read_the_averages(scheduler, slots):
    assert enough_slots(CELL.replace({"macro.scheduler": scheduler}), None) == slots


@pytest.mark.parametrize(
    ("values", "slots"),
    [
        ({"femto.scheduler": "pf"}, 0),
        ({"macro.groups": [{"share": 0.5, "scheduler": "pf"}]}, 2000),
        ({"macro.access": Listening(feedback_slots=3)}, 150),
        ({"macro.agent": Slow}, 91),
        ({"small_cells.pico": {"per_cell": 2, "scheduler": "pf", "carrier_hz": 3e9}}, 2000),
        ({"small_cells.pico": {"scheduler": "pf", "agent": Slow}}, 0),
        ({"macro.uplink.scheduler": "pf"}, 0),
        ({"macro.uplink.scheduler": "pf", "spectrum.duplex": "fdd"}, 2000),
        ({"macro.uplink.scheduler": "pf", "spectrum.duplex": "tdd"}, 10_000),
        ({"macro.scheduler": "pf", "spectrum.duplex": "uplink"}, 0),
        ({"run.processes": [Opening]}, 3000),
        ({"link": {"delay_slots": 40}}, 0),
        ({"link": {"feedback": "reported", "delay_slots": 40, "report_slots": 5}}, 44),
        ({"link": {"feedback": "reported", "harq_attempts": 4}}, 65),
    ],
)
def test_every_part_in_use_is_asked(values, slots):
    assert enough_slots(CELL.replace({"macro.scheduler": "rr"} | values), None) == slots


@pytest.mark.parametrize("answer", [-1, "long"])
def test_an_answer_that_is_no_length_is_refused(answer):
    with pytest.raises(InputError, match=r"Saying.*warmup_slots\(\) gave"):
        Drop(AUTO.replace({"macro.scheduler": Saying(answer=answer)}))
    (warning,) = warnings_before(CELL.replace({"macro.scheduler": Saying(answer=answer)}), None)
    assert warning.startswith("run.warmup_slots cannot be checked")


@pytest.mark.parametrize(
    ("values", "metric"),
    [
        (
            {
                "macro.scheduler.window": 200,
                "macro.users": 60,
                "run.drops": 24,
                "channel.coherence_slots": 20,
            },
            "macro_subchannel_bps_hz",
        ),
        (
            {
                "macro.scheduler": "rr",
                "link": {"feedback": "reported", "target_bler": 0.1},
                "macro.users": 8,
                "run.drops": 8,
                "channel.coherence_slots": 2,
            },
            "macro_bler",
        ),
        (
            {
                "macro.scheduler": "rr",
                "macro.users": 2,
                "layout.users_in": "all",
                "run.drops": 8,
                "macro.access": {"name": "sensing", "feedback_slots": 4},
                "macro.access_share": 0.25,
                "channel.fading": "none",
            },
            "macro_subchannel_bps_hz",
        ),
    ],
)
def test_auto_gives_what_a_far_longer_warm_up_gives(quietly, values, metric):
    scenario = CELL.replace(values)
    slots = enough_slots(scenario, None)
    result = quietly(scenario, {"run.warmup_slots": [3 * slots, "auto", 0]})
    auto, cold = result.compare().query(f"metric == '{metric}' and point > 0").itertuples()
    assert abs(auto.ratio - 1) < 1.7 * auto.ratio_ci95 < abs(cold.ratio - 1)
    (warning,) = result.warnings
    assert warning.endswith('set run.warmup_slots = "auto" (at run.warmup_slots = 0)')


def test_auto_settles_a_queue(queue, quietly, figure, assert_agrees):
    # M/D/1 at a load of 0.8, and half a slot's wait for the next slot to start.
    exact_s = 1e-3 * (5 * (1 + 0.8 / (2 * 0.2)) + 0.5)
    scenario = queue(0.8, 5, slots=60, drops=250).replace({"record.users": False})
    result = quietly(scenario, {"run.warmup_slots": ["auto", 0]})
    assert_agrees(figure(result, "macro_delay_s"), exact_s, precision=0.12)
    assert figure(result, "macro_delay_s", 1)[0] < 0.7 * exact_s


def test_a_queue_needs_longer_as_its_load_and_its_packets_grow_but_not_under_overload(queue):
    light, heavy, slow = (enough_slots(queue(*q), None) for q in ((0.2, 2), (0.85, 2), (0.2, 40)))
    assert 0 < 5 * light < min(heavy, slow)
    assert enough_slots(queue(3), None) < 1000
    assert all(enough_slots(queue(1, seed=seed), None) <= 20_000 for seed in range(3))


def test_the_number_is_stored_and_a_run_goes_on_from_it(
    queue, quietly, tmp_path, assert_same_tables
):
    scenario = queue(0.6, slots=50, warmup_slots="auto")
    quietly(scenario.replace({"run.drops": 2}), out=tmp_path)
    resumed = quietly(scenario, out=tmp_path)
    stored = tomllib.loads((tmp_path / "scenario.toml").read_text())["run"]["warmup_slots"]
    assert (
        stored == resumed.scenario.run.warmup_slots == Drop(scenario).scenario.run.warmup_slots > 0
    )
    assert_same_tables(resumed, quietly(tmp_path / "scenario.toml"))


def test_the_points_of_a_sweep_all_get_the_longest(quietly, tmp_path):
    schedulers = ["rr", {"name": "pf", "window": 20}, {"name": "pf", "window": 5}]
    result = quietly(AUTO, {"macro.scheduler": schedulers}, out=tmp_path)
    assert [result.scenario_at(point).run.warmup_slots for point in range(3)] == [80] * 3
    assert tomllib.loads((tmp_path / "scenario.toml").read_text())["run"]["warmup_slots"] == 80
    assert result.drops.groupby("drop")["macro_outage"].nunique().eq(1).all()
    assert not result.warnings


@pytest.mark.parametrize(
    ("slots", "warmup", "warns"),
    [(1000, 0, True), (1000, 400, True), (1000, 1500, False), (8000, 0, False), (1, 2000, False)],
)
def test_a_short_warm_up_gets_a_warning_only_where_it_matters(slots, warmup, warns):
    told = warnings_before(CELL.replace({"run.slots": slots, "run.warmup_slots": warmup}), None)
    assert ["'pf' needs about 2,000" in line for line in told] == [True] * warns


def test_the_warning_says_so_where_it_rests_on_a_missing_declaration():
    (warning,) = warnings_before(CELL.replace({"macro.scheduler": Fair}), None)
    assert "'Fair', which declares no `reads`" in warning


@pytest.mark.parametrize("link", [{}, {"feedback": "reported", "harq_attempts": 2}])
def test_every_count_is_of_the_measured_slots_alone(link):
    scenario = CELL.replace(
        {
            "macro.traffic": {
                "name": "poisson",
                "packets_per_s": 900,
                "queue_packets": 4,
                "packet_bits": 60,
            },
            "macro.energy": "earth",
            "link": link,
        }
    )

    def counts(warmup, slots):
        (drop := Drop(scenario.replace({"run.warmup_slots": warmup, "run.slots": slots}))).advance()
        tables = drop.tables()
        row = tables["drops"].iloc[0]
        found = [row["joules"], row["macro_user_bps"] * slots, row["macro_allotted"]]
        weights = {"outage": "reports", "delay_s": "packets", "download_bps": "packets"}
        weights |= {
            "loss": "offered_bits",
            "subchannel_bps_hz": "accessed",
            "subchannel_use": "allotted",
        }
        for metric, weight in (weights | ({"bler": "blocks"} if link else {})).items():
            found += [row[f"macro_{weight}"], row[f"macro_{metric}"] * row[f"macro_{weight}"]]
        return np.array([*found, *(tables[name]["count"].sum() for name in ("sir", "delays"))])

    measured = counts(300, 200)
    assert measured.all()
    np.testing.assert_allclose(measured, counts(0, 500) - counts(0, 300), rtol=1e-9)


def test_a_strategy_that_fails_in_the_trial_run_fails_only_its_own_point(queue, quietly):
    result = quietly(
        queue(0.5, slots=50, warmup_slots="auto"), {"macro.scheduler": ["rr", Failing]}
    )
    assert result.failures["point"].tolist() == [1]
    assert "not today" in result.failures["message"][0]


@pytest.mark.parametrize(
    "values",
    [
        {"link": {"feedback": "reported", "target_bler": 0.4, "harq_attempts": 2}},
        {"layout.mobility": "waypoint", "layout.users_in": "all", "macro.agent": "sleep"},
        {"macro.groups": [{"share": 0.5, "traffic": "full-buffer"}], "layout.users_in": "all"},
    ],
)
def test_the_trial_run_works_with_other_features(values):
    traffic = {"name": "poisson", "packets_per_s": 200, "packet_bits": 20}
    scenario = AUTO.replace(
        {"macro.traffic": traffic, "macro.users": 3, "run.slot_s": 1e-3} | values
    )
    assert 0 < queue_slots(scenario.replace({"macro.scheduler": "rr"}), None) <= 20_000


def test_the_first_scenarios_that_a_user_meets_get_no_warning():
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    texts = re.findall(r"```toml\n(.*?)```", tutorial, re.DOTALL)
    for text in [*texts, (ROOT / "experiments" / "template.toml").read_text(encoding="utf-8")]:
        assert prepare(Scenario(**tomllib.loads(text)), {}, on_disk=True).warnings == []
