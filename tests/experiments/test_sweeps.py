import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from twotier.agents import ProportionalFair, RoundRobin, Scheduler, StrategyError
from twotier.experiments import InputError, ScenarioWarning, run, sweep

GRID = {"macro.scheduler.window": [10, 500], "femto.access_share": [0.2, 1]}


def test_each_point_is_the_run_of_its_scenario(small):
    result = sweep(small, GRID)
    assert result.points.values.tolist() == [
        [0, 10, 0.2, 3],
        [1, 10, 1, 3],
        [2, 500, 0.2, 3],
        [3, 500, 1, 3],
    ]
    point = {"macro.scheduler.window": 10, "femto.access_share": 1}
    alone = run(small.replace(point)).users.drop(columns="point")
    pd.testing.assert_frame_equal(result.table("users", list(alone), point), alone)
    assert result.estimate("femto_user_bps", point) == result.estimate("femto_user_bps", 3)


def test_paired_intervals_are_tight_because_points_share_their_random_numbers(small):
    result = sweep(small.replace({"run.drops": 20}), {"rates.gap_db": [3.1, 3]})
    row = result.compare({"rates.gap_db": 3}).set_index("metric").loc["macro_user_bps"]
    wide, narrow = (result.estimate("macro_user_bps", point) for point in (0, 1))
    assert (row["difference"], row["ratio"]) == pytest.approx(
        (wide.mean - narrow.mean, wide.mean / narrow.mean)
    )
    assert row["difference_ci95"] < narrow.ci95 / 20
    assert row["difference"] + row["difference_ci95"] < 0


def test_strategies_and_mixed_values_get_readable_labels(small):
    values = [
        "max-rate",
        RoundRobin,
        ProportionalFair(window=9),
        {"name": "alpha-fair", "alpha": 3},
    ]
    result = sweep(small, {"macro.scheduler": values, "channel.faded_interferers": [4, "all"]})
    assert result.drops["macro.scheduler"].unique().tolist() == [
        "max-rate",
        "rr",
        "pf(window=9)",
        "alpha-fair(alpha=3)",
    ]
    assert result.drops["channel.faded_interferers"].unique().tolist() == ["4", "all"]


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({}, {}, "at least one key"),
        ({"run.seed": 3}, {}, "needs a list"),
        ({"run.seed": []}, {}, "at least one value"),
        ({"run.seed": [1, 1]}, {}, "must come once"),
        ({"femto.per_cell": [1, 99]}, {}, "at femto.per_cell = 99: "),
        (GRID, {"workers": 0}, "workers = 0"),
        (GRID, {"precision": 2}, "precision = 2"),
        (GRID, {"precision": 0.1, "metric": "macro_user"}, "Did you mean 'macro_user_bps'"),
        (GRID, {"precision": 0.1, "metric": "macro_delay_s"}, "no value"),
    ],
)
def test_bad_sweeps_are_refused(small, vary, options, words):
    with pytest.raises(InputError, match=words):
        sweep(small, vary, **options)


def test_a_run_goes_on_until_it_is_precise_enough(small, tmp_path, assert_same_tables):
    options = {"precision": 0.12, "metric": "macro_user_bps"}
    result = run(small, **options)
    mean, ci95 = result.estimate("macro_user_bps")
    assert len(result.drops) > 10
    assert 0.06 < ci95 / mean <= 0.12
    with pytest.warns(ScenarioWarning, match="raise max_drops"):
        assert len(run(small, **options, max_drops=11, out=tmp_path).drops) == 11
    assert_same_tables(run(small, **options, out=tmp_path), result)


def test_the_tables_do_not_depend_on_the_number_of_workers(small, assert_same_tables):
    scenario = small.replace({"run.drops": 7, "record.trace": True, "femto.traffic": "poisson"})
    alone = sweep(scenario, GRID)
    for workers in (2, 3):
        assert_same_tables(sweep(scenario, GRID, workers=workers), alone)


class Fragile(Scheduler):
    fate: str = "lives"

    def schedule(self, slot):
        if slot.index == 20 and self.fate == "raises":
            raise KeyError("no such luck")
        if self.fate == "dies":
            os._exit(1)
        return np.zeros(len(slot.subchannels), int)


@pytest.mark.parametrize(("workers", "fate"), [(1, "raises"), (2, "raises"), (2, "dies")])
def test_a_failing_point_costs_none_of_the_others(small, tmp_path, workers, fate):
    scenario, fates = small.replace({"macro.scheduler": Fragile}), ["first", fate, "last"]
    with pytest.warns(ScenarioWarning, match=f"macro.scheduler.fate = {fate} failed"):
        result = sweep(scenario, {"macro.scheduler.fate": fates}, workers=workers, out=tmp_path)
    assert result.points["drops"].tolist() == [3, 0, 3]
    (failure,) = result.failures.to_dict("records")
    assert failure["macro.scheduler.fate"] == fate
    if fate == "raises":
        assert "station 0, slot 20: KeyError" in failure["message"]
        assert 'raise KeyError("no such luck")' in failure["traceback"]


def test_an_exception_on_a_worker_keeps_the_users_traceback(small):
    with pytest.raises(StrategyError, match="slot 20") as caught:
        run(small.replace({"macro.scheduler": Fragile(fate="raises")}), workers=2)
    assert "in schedule" in str(caught.value.__cause__)


def test_a_script_needs_no_main_guard_and_can_ask_for_more_drops(tmp_path):
    script = """
import sys
from twotier.agents import MetricScheduler, register
from twotier.experiments import Scenario, run

POWER = {power}

@register("mine")
class Mine(MetricScheduler):
    def metric(self, user):
        return user.rate**POWER / user.average

for drops in {drops}:
    scenario = Scenario(run={{"drops": drops, "slots": 9}}, macro={{"scheduler": "mine"}})
    print(len(run(scenario, workers=1 + drops % 2, out="out").drops))
"""

    def outcome(**values):
        (tmp_path / "experiments.py").write_text(script.format(**values))
        return subprocess.run(
            [sys.executable, "experiments.py"], cwd=tmp_path, capture_output=True, text=True
        )

    assert outcome(power=2, drops=(2, 3)).stdout.split() == ["2", "3"]
    assert outcome(power=2, drops=(5,)).stdout.split() == ["5"]
    assert "plug-in code of scheduler 'mine' has changed" in outcome(power=3, drops=(5,)).stderr


def test_an_array_option_runs_in_memory_and_is_refused_for_storage(small, tmp_path):
    class Weighted(RoundRobin):
        weights: np.ndarray = np.ones(2)

    grid = {"macro.scheduler": ["pf", Weighted()]}
    assert sweep(small, grid).points["macro.scheduler"].tolist() == ["pf", "Weighted"]
    with pytest.raises(InputError, match="can be stored only if"):
        sweep(small, grid, out=tmp_path)
    with pytest.raises(InputError, match="must be a Scenario"):
        run({"run": {"drops": 1}})
