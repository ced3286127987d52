"""A user's own metrics are metrics like any other."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from twotier.agents import StrategyError
from twotier.experiments import InputError, Metric, load, run, sweep
from twotier.experiments.plots import plot_metric

PLUGIN = """
from twotier.agents import register
from twotier.experiments import Metric

@register("total")
class Total(Metric):
    def measure(self, drop):
        return {"total_bits": drop.users.served_bits.sum()}
"""


class Best(Metric):
    scale: float = 1

    def measure(self, drop):
        figures = {"macro_best_bps": self.scale * drop.tables()["users"]["throughput_bps"].max()}
        return figures | {"odd": drop.index} if drop.index % 2 else figures


def answering(*answers):
    def metric(answer):
        return type("Mine", (Metric,), {"measure": lambda self, drop: answer})

    return {"run.metrics": list(map(metric, answers))}


@pytest.fixture(scope="module")
def scenario(small):
    return small.replace({"run.slots": 20, "run.drops": 6, "run.metrics": [Best]})


def test_the_estimate_is_the_mean_over_the_drops_that_have_a_value(scenario):
    result = run(scenario)
    best = result.users.groupby("drop")["throughput_bps"].max()
    ci95 = stats.t.ppf(0.975, 5) * stats.sem(best)
    assert result.estimate("macro_best_bps") == pytest.approx((best.mean(), ci95))
    assert result.estimate("odd").mean == 3
    assert result.summary.tail(2)[["metric", "unit"]].to_numpy().tolist() == [
        ["macro_best_bps", "b/s"],
        ["odd", ""],
    ]
    assert "macro_best_bps" in repr(result)


def test_a_metric_moves_no_other_number(scenario, assert_same_tables):
    one, other = run(scenario), run(scenario.replace({"run.metrics": []}))
    assert one.drops.drop(columns=["macro_best_bps", "odd"]).equals(other.drops)
    assert_same_tables(one, other, ["users", "stations", "sinr"])


def test_they_are_compared_plotted_and_reported(scenario, tmp_path, unsaved_figures):
    result = sweep(scenario, {"run.metrics.0.scale": [1, 3]})
    row = result.compare().set_index("metric").loc["macro_best_bps"]
    assert [row["ratio"], row["ratio_ci95"]] == pytest.approx([3, 0])
    ax = plot_metric(result, "macro_best_bps", ax=Figure().subplots())
    assert ax.get_ylabel() == "macro_best_bps (kb/s)"
    assert "figures/macro_best_bps-by-" in result.report(tmp_path).read_text(encoding="utf-8")


def test_a_point_without_the_metric_has_no_value(scenario):
    result = sweep(scenario, {"run.metrics": [[], [Best]]})
    assert np.isnan([result.estimate("odd", point).mean for point in (0, 1)]).tolist() == [1, 0]


def test_a_run_goes_on_to_the_precision_of_one(scenario):
    result = run(scenario, precision=0.1, metric="macro_best_bps")
    mean, ci95 = result.estimate("macro_best_bps")
    assert len(result.drops) > 10
    assert ci95 <= 0.1 * mean
    with pytest.raises(InputError, match="Did you mean 'macro_best_bps'"):
        run(scenario, precision=0.1, metric="macro_bset_bps")


def test_workers_and_resuming_change_nothing(scenario, tmp_path, assert_same_tables):
    run(scenario.replace({"run.drops": 1}), out=tmp_path)
    assert_same_tables(run(scenario, out=tmp_path, workers=2), run(scenario), ["drops"])


def test_a_stored_result_shows_them_without_the_plug_in(command, tmp_path, unsaved_figures):
    (tmp_path / "mine.py").write_text(PLUGIN)
    keys = ['run.metrics=["total"]', "run.drops=2", "run.slots=5", "femto.per_cell=0"]
    words = [word for key in keys for word in ("--set", key)]
    answer = json.loads(
        command("run", "--plugin", "mine.py", "--out", "out", "--json", *words).stdout
    )
    stored = load(tmp_path / "out")
    with pytest.raises(InputError, match="unknown metric"):
        stored.scenario.run.metrics[0].build()
    assert stored.estimate("total_bits")._asdict() == answer["total_bits"]
    assert "total_bits" in stored.report(tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "answer",
    [None, 3.0, {}, {"x": None}, {"x": "1"}, {"x": [1]}, {"x": math.inf}, {"x": 1j}, {"a b": 1}],
    ids=str,
)
def test_an_answer_that_is_no_dict_of_numbers_is_refused(scenario, answer):
    with pytest.raises(StrategyError, match=r"the metric 'Mine'.* returned"):
        run(scenario.replace(answering(answer)))


@pytest.mark.parametrize(
    "name", ["macro_user_bps", "all_uplink_outage", "femto_users", "drop", "femto", "joules", "x"]
)
def test_a_name_that_is_taken_is_refused(scenario, name):
    with pytest.raises(InputError, match=f"returns '{name}', a name that"):
        run(scenario.replace(answering({"x": 1}, {name: 1})))


def test_a_metric_that_raises_is_named_with_its_traceback(scenario):
    class Faulty(Metric):
        def measure(self, drop):
            return {"x": 1 / (drop.index - 2)}

    with pytest.raises(StrategyError, match=r"drop 2.*'Faulty' raised ZeroDivisionError") as raised:
        run(scenario.replace({"run.metrics": [Faulty]}))
    assert "drop.index - 2" in raised.value.user_traceback
