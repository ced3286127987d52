import math

import numba
import numpy as np
import pytest
from numba.core import config

from twotier.agents import MetricScheduler, StrategyError
from twotier.experiments import run

seen = []


class Typo(MetricScheduler):
    def metric(self, user):
        return user.rates


class Writes(MetricScheduler):
    n: int = 0

    def metric(self, user):
        self.n += 1
        return self.n


class Watched(MetricScheduler):
    def metric(self, user):
        seen.append(user.rate)
        return user.rate / user.average + 0 * math.exp(math.log(user.rate))


class Imports(MetricScheduler):
    def metric(self, user):
        import cmath

        return cmath.pi


class ReadsList(MetricScheduler):
    def metric(self, user):
        return len(seen)


@pytest.mark.parametrize(
    ("scheduler", "words"),
    [
        (Typo, r"Unknown attribute 'rates'.* user\.rate,"),
        (Writes, r"assigns to \.n"),
        (Imports, "IMPORT_NAME"),
        (ReadsList, "Untyped global name .seen."),
    ],
)
def test_a_mistake_is_told_with_its_line(small, scheduler, words):
    line = scheduler.metric.__code__.co_firstlineno + 1
    with pytest.raises(StrategyError, match=rf"test_metric_mistakes.py, line {line} .*{words}"):
        run(small.replace({"macro.scheduler": scheduler}))


def test_without_jit_a_metric_is_plain_python_with_the_same_results(
    small, monkeypatch, assert_same_tables
):
    scenario = small.replace({"run.drops": 1, "run.slots": 20})
    compiled = run(scenario)
    monkeypatch.setattr(config, "DISABLE_JIT", 1)
    assert_same_tables(run(scenario.replace({"macro.scheduler": Watched})), compiled, ["users"])
    assert 0 in seen
    assert numba.njit(Typo.metric) is Typo.metric


WEIGHTS = np.ones(2)


class Overruns(MetricScheduler):
    def metric(self, user):
        return WEIGHTS[user.number]


def test_what_a_compiled_metric_raises_names_its_station_and_slot(small):
    with pytest.raises(StrategyError, match="'Overruns' at macro station 0, slot 0: IndexError"):
        run(small.replace({"macro.scheduler": Overruns}))
