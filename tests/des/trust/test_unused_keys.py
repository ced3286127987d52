"""The warnings for keys with no effect, and for a band that nobody uses."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from twotier.agents import Access, Agent, MetricScheduler, Process, Scheduler
from twotier.channels import PathLoss
from twotier.des.warnings.before import doubts
from twotier.des.warnings.unused import unused
from twotier.experiments import Scenario, plan, read_scenario
from twotier.experiments.presets import PRESETS, preset
from twotier.experiments.sites import sites_of

STORED = Path(__file__).parents[2] / "experiments" / "stored" / "format-1" / "scenario.toml"
AROUND_FEMTOCELLS = {"name": "clustered", "around": "femtocells"}


class Lowest(Access):
    def pick(self, turn):
        return [0]


class Counting(Access):
    def pick(self, turn):
        return self.lowest(turn)

    def lowest(self, turn):
        return np.arange(turn.count)


class Flat(PathLoss):
    made = 0

    def __init__(self):
        Flat.made += 1

    def loss_db(self, link, line_of_sight):
        return 30 * np.log10(link.distance_m)


class Opaque(PathLoss):
    def loss_db(self, link, line_of_sight):
        return dataclasses.astuple(link)[5] * np.log10(link.distance_m)


class Forgetful(Scheduler):
    floor: float = 0.1
    ceiling: float = 1

    def schedule(self, slot):
        return np.minimum(slot.rates, self.ceiling).argmax(axis=0)


class Windowed(MetricScheduler):
    def metric(self, user):
        return user.rate * self.window


class Peeking(Process):
    def run(self, drop):
        yield drop.env.timeout(drop.scenario.link.delay_slots)


class Needy(Agent):
    needs_users = True


def told(values):
    return unused([(Scenario().replace(values), None)])


@pytest.mark.parametrize(
    ("key", "value", "others", "reason"),
    [
        ("femto.access_share", 0.5, {"femto.access": "full"}, 'femto.access = "full"'),
        ("macro.shadowing_db", 4, {"macro.pathloss": "3gpp-uma"}, 'macro.pathloss = "3gpp-uma"'),
        ("macro.pathloss_exponent", 3, {"macro.pathloss": "3gpp-umi"}, "macro.pathloss"),
        ("spectrum.macro_share", 0.2, {"spectrum.mode": "shared"}, "spectrum.mode"),
        ("channel.speed_mps", 1, {"channel.coherence_slots": 5}, "channel.coherence_slots"),
        ("layout.users_per_cell", 500, {"macro.users": 10}, "macro.users"),
        ("link.target_bler", 0.1, {}, "link.feedback"),
        ("link.harq_slots", 4, {"link.feedback": "reported"}, "link.harq_attempts"),
        ("macro.scheduler.window", 9, {"macro.scheduler": "max-rate"}, "averages"),
        ("macro.scheduler.delay_target_s", 1, {"macro.scheduler": "exp-pf"}, "macro.traffic"),
        ("macro.antenna.tilt_deg", 5, {"macro.antenna": "omni"}, "elevation"),
        ("macro.antenna.tilt_deg", 5, {"macro.antenna": "3gpp"}, "macro.height_m"),
        ("macro.antenna.tilt_deg", 5, {"macro.antenna.elements": 1}, "elements = 1"),
        ("layout.placement", AROUND_FEMTOCELLS, {"femto.per_cell": 0}, "no femtocells"),
        ("layout.placement.size", 5, {"layout.placement": AROUND_FEMTOCELLS}, "their number"),
        (
            "femto.placement.size",
            5,
            {"femto.placement": {"name": "clustered", "share": 0}},
            "share",
        ),
        ("femto.scheduler", {"name": "pf", "window": 9}, {"femto.per_cell": 0}, "femto.per_cell"),
        (
            "macro.scheduler",
            "rr",
            {"macro.groups": [{"share": 1, "scheduler": "pf"}]},
            "macro.groups",
        ),
        ("femto.access_share", 0.5, {"femto.access": Lowest}, "Lowest"),
        ("macro.pathloss_exponent", 3, {"macro.pathloss": Flat}, "Flat"),
        ("macro.scheduler.floor", 3, {"macro.scheduler": Forgetful}, "never reads it"),
    ],
)
def test_a_key_with_no_effect_is_named_with_the_reason(key, value, others, reason):
    assert told(others) == []
    (warning,) = told(others | {key: value})
    assert warning.startswith(f"{key} has no effect: ") and reason in warning
    assert Flat.made == 0


@pytest.mark.parametrize(
    "values",
    [
        {"femto.access": Counting, "femto.access_share": 0.5},
        {"macro.groups": [{"share": 0.5, "access": "fixed"}], "macro.access_share": 0.5},
        {"macro.pathloss": Flat, "macro.shadowing_db": 3},
        {"macro.pathloss": Opaque, "macro.pathloss_exponent": 3},
        {"macro.scheduler": Forgetful(ceiling=2)},
        {"macro.scheduler": Windowed(window=3)},
        {"macro.scheduler": {"name": "exp-pf", "delay_target_s": 1}, "macro.traffic": "ftp"},
        {"macro.antenna": {"name": "3gpp", "tilt_deg": 5}, "macro.height_m": 25},
        {"macro.antenna": {"name": "3gpp", "tilt_deg": 5}, "macro.pathloss": "3gpp-uma"},
        {"layout.placement": {"name": "clustered", "around": "femtocells", "spread_m": 5}},
        {"run.processes": [Peeking], "link.delay_slots": 3},
        {"spectrum.mode": "shared", "spectrum.macro_share": 0.5},
    ],
)
def test_a_key_that_may_be_read_or_is_at_its_default_gets_no_warning(values):
    assert told(values) == []


def test_keys_with_one_reason_share_a_line():
    assert told({"femto": {"per_cell": 0, "users": 3, "power_dbm": 9, "energy": "earth"}}) == [
        "femto.energy, femto.power_dbm and femto.users have no effect: with femto.per_cell = 0 "
        "there are no femtocells"
    ]


def test_a_sweep_warns_only_of_keys_that_no_point_uses(small, quietly):
    scenario = small.replace({"run.slots": 2, "run.drops": 1, "macro.scheduler": "rr"})
    shares = {"spectrum.macro_share": [0.5, 0.2]}
    assert quietly(scenario, shares | {"spectrum.mode": ["shared", "split"]}).warnings == []
    (warning,) = quietly(scenario.replace({"spectrum.mode": "shared"}), shares).warnings
    assert warning.startswith("spectrum.macro_share has no effect") and "(at" not in warning
    (warning,) = quietly(scenario, {"spectrum.qos": [0.01, 0.1]}).warnings
    assert warning.startswith("spectrum.qos has no effect")
    planned = scenario.replace({"spectrum.macro_share": "optimal"})
    assert "no effect" not in str(quietly(planned, {"spectrum.qos": [0.1, 0.2]}).warnings)


@pytest.mark.parametrize(
    "values",
    [
        {"spectrum": {"macro_share": "optimal", "qos": 0.2}, "macro.scheduler": "rr"},
        {"spectrum.mode": "shared", "macro.pathloss": "3gpp-uma", "macro.scheduler": "max-rate"},
        {"macro.energy": "earth", "femto.access": "full", "channel.speed_mps": 3},
    ],
)
def test_a_stored_scenario_runs_again_with_the_same_warnings(small, quietly, tmp_path, values):
    first = quietly(small.replace({"run.slots": 2, "run.drops": 1} | values), out=tmp_path)
    assert quietly(tmp_path / "scenario.toml").warnings == first.warnings


def test_keys_that_only_the_planner_read_give_no_warning_now_or_later(small, quietly, tmp_path):
    values = {"layout.kind": "hall", "macro.radius_m": 200, "macro.scheduler": "rr", "run.slots": 2}
    scenario = small.replace(values | {"spectrum.macro_share": "optimal"})
    first = quietly(scenario, out=tmp_path)
    assert "no effect" not in str(first.warnings)
    assert first.scenario_at(0).spectrum.macro_share == plan(scenario).macro_subchannels / 10
    shares = {"spectrum.macro_share": first.scenario_at(0).spectrum.macro_share}
    again = quietly(tmp_path / "scenario.toml")
    assert set(again.warnings) <= set(first.warnings)
    assert again.users.equals(quietly(scenario.replace(shares)).users)


@pytest.mark.parametrize("scenario", [read_scenario(STORED), *map(preset, PRESETS)])
def test_the_presets_and_a_released_scenario_set_no_key_in_vain(scenario):
    assert unused([(scenario, None)]) == []


def test_a_band_that_is_kept_for_no_station_gets_a_warning(listed, quietly):
    scenario = Scenario(macro={"scheduler": "rr"}, femto={"per_cell": 0})
    (warning,) = doubts(scenario, None)
    assert "25 of the 50" in warning and warning.endswith("spectrum.macro_share = 1")
    for values in ({"spectrum.macro_share": 1}, {"spectrum.mode": "shared"}):
        assert doubts(scenario.replace(values), None) == []
    values = {"spectrum.subchannels": 4, "spectrum.macro_share": 0.25}
    result = quietly(listed([(0, 0, "femto")], [(9, 0)], values))
    assert any(line.endswith("spectrum.macro_share = 0") for line in result.warnings)


def test_an_agent_that_needs_users_is_told_of_cells_that_have_none():
    scenario = Scenario(macro={"scheduler": "rr", "agent": Needy})
    (warning,) = doubts(scenario, None)
    assert warning.endswith('layout.users_in = "all"')
    assert doubts(scenario.replace({"layout.users_in": "all"}), None) == []


def test_sectors_that_only_jam_each_other_get_a_warning():
    scenario = Scenario(macro={"scheduler": "rr", "antenna": "omni"})
    assert doubts(scenario, None) == []
    (warning,) = doubts(scenario.replace({"macro.sectors": 3}), None)
    assert warning.endswith("set macro.sectors = 1")
    assert doubts(scenario.replace({"macro.antenna": "3gpp"}), None) == []


def test_a_list_of_sectors_overrides_the_tilt_and_needs_a_beam():
    masts = pd.DataFrame({"x_m": 0, "y_m": 0, "azimuth": [0, 180], "tilt": 4, "height_m": 20})
    values = {"layout.stations": masts, "macro.scheduler": "rr", "spectrum.macro_share": 1}
    scenario = Scenario().replace(values | {"macro.antenna.tilt_deg": 5})
    sites = sites_of(scenario)[0]
    assert doubts(scenario, sites) == []
    assert unused([(scenario, sites)]) == [
        "macro.antenna.tilt_deg has no effect: layout.stations gives each sector's tilt"
    ]
    (warning,) = doubts(scenario.replace({"macro.antenna": "omni"}), sites)
    assert warning.endswith('columns.azimuth = ""')


def test_hot_spots_that_the_least_distance_empties_get_a_warning(quietly):
    scenario = Scenario(
        run={"drops": 1, "slots": 1},
        layout={"placement": AROUND_FEMTOCELLS, "min_distance_m": 35},
        macro={"scheduler": "rr"},
        femto={"per_cell": 4},
    )
    (warning,) = quietly(scenario).warnings
    assert warning.startswith("layout.min_distance_m = 35 leaves out")
    assert quietly(scenario.replace({"femto.min_distance_m": 2})).warnings == []
