"""A sweep shows any key that moves no figure."""

import pytest

from twotier.agents import Agent
from twotier.experiments import load

BRIEF = {"run.drops": 2, "run.slots": 12, "macro.scheduler": "rr", "layout.rings": 1}


class Forgetful(Agent):
    margin_db: float = 1

    def run(self, station):
        if self.margin_db > 9:
            raise ValueError("too much")


def without_effect(result):
    return [line.partition(" ")[0] for line in result.warnings if "no effect" in line]


@pytest.mark.parametrize(
    ("values", "vary", "named"),
    [
        ({}, {"spectrum.qos": [0.01, 0.1], "layout.users_per_cell": [9, 10]}, ["spectrum.qos"]),
        ({"macro.agent": Forgetful}, {"macro.agent.margin_db": [1, 2]}, ["macro.agent.margin_db"]),
        ({"macro.agent": Forgetful}, {"macro.agent.margin_db": [1, 10]}, []),
        ({}, {"spectrum.qos": [0.01, 0.1], "run.drops": [1, 2]}, ["spectrum.qos"]),
        ({}, {"record.users": [True, False], "run.seed": [1]}, []),
        ({}, {"spectrum.macro_share": [0.5, 0.2], "spectrum.mode": ["shared", "split"]}, []),
        (
            {"spectrum.mode": "shared"},
            {"spectrum.macro_share": [0.5, 0.2]},
            ["spectrum.macro_share"],
        ),
    ],
)
def test_a_sweep_names_once_each_key_that_moves_nothing(small, quietly, values, vary, named):
    assert without_effect(quietly(small.replace(BRIEF | values), vary)) == named


def test_that_is_stored_and_holds_when_a_run_goes_on(small, quietly, tmp_path):
    scenario, vary = small.replace(BRIEF), {"spectrum.qos": [0.01, 0.1]}
    for options in ({}, {}, {"precision": 1e-3, "max_drops": 12}):
        assert without_effect(quietly(scenario, vary, out=tmp_path, **options)) == ["spectrum.qos"]
        assert without_effect(load(tmp_path)) == ["spectrum.qos"]
