"""The warnings that come before a run."""

from pathlib import Path

import pandas as pd
import pytest

from twotier.agents import Access, Agent, Process
from twotier.des.warnings.before import warnings_before
from twotier.des.warnings.unused import unused
from twotier.experiments import Scenario, plan, read_scenario
from twotier.experiments.presets import PRESETS, preset
from twotier.experiments.sites import sites_of

STORED = Path(__file__).parents[2] / "experiments" / "stored" / "format-1" / "scenario.toml"
AROUND_FEMTOCELLS = {"name": "clustered", "around": "femtocells"}


class Lowest(Access):
    def pick(self, turn):
        return [0]


class Declaring(Lowest):
    reads = ()


class Needy(Agent):
    needs_users = True


CASES = [
    ("femto.access_share", 0.5, {"femto.access": "full"}, 'femto.access = "full"'),
    ("femto.access_share", 0.5, {"femto.access": Declaring}, "Declaring"),
    ("spectrum.macro_share", 0.2, {"spectrum.mode": "shared"}, "spectrum.mode"),
    ("channel.speed_mps", 1, {"channel.coherence_slots": 5}, "channel.coherence_slots"),
    ("channel.speed_mps", 1, {"channel.fading": "none"}, "channel.fading"),
    ("channel.coherence_slots", 2, {"channel.fading": "none"}, "channel.fading"),
    ("layout.users_per_cell", 500, {"macro.users": 10}, "macro.users"),
    ("link.target_bler", 0.1, {}, "link.feedback"),
    ("link.harq_slots", 4, {"link.feedback": "reported"}, "link.harq_attempts"),
    ("femto.scheduler", {"name": "pf", "window": 9}, {"femto.per_cell": 0}, "femto.per_cell"),
    ("femto.bias_db", 9, {}, "femto.admission"),
    ("layout.handover", "none", {}, "layout.mobility"),
    ("macro.uplink", {"max_power_dbm": 10}, {}, "spectrum.duplex"),
    ("femto.tdd_pattern", "DU", {}, "spectrum.duplex"),
    ("channel.uplink_carrier_hz", 1e9, {}, "spectrum.duplex"),
]


def told(values):
    return unused([(Scenario().replace(values), None)])


def before(values):
    return warnings_before(Scenario(macro={"scheduler": "rr"}).replace(values), None)


@pytest.mark.parametrize(("key", "value", "others", "reason"), CASES)
def test_a_key_with_no_effect_is_named_with_the_reason(key, value, others, reason):
    assert told(others) == []
    (warning,) = told(others | {key: value})
    assert warning.startswith(f"{key} has no effect: ") and reason in warning


@pytest.mark.parametrize(("key", "value", "others", "_"), CASES)
def test_it_has_none_in_real_drops(small, quietly, assert_same_tables, key, value, others, _):
    brief = {"run.drops": 1, "run.slots": 12, "layout.rings": 1, "channel.coherence_slots": None}
    # By default access_share also sets how many interferers are faded, which moves the last bit.
    scenario = small.replace(brief | {"channel.faded_interferers": "all"} | others)
    assert_same_tables(
        quietly(scenario), quietly(scenario.replace({key: value})), ["drops", "users"]
    )


@pytest.mark.parametrize(
    "values",
    [
        {"femto.access": Lowest, "femto.access_share": 0.5},
        {"macro.groups": [{"share": 0.5, "access": "fixed"}], "macro.access_share": 0.5},
        {"spectrum.mode": "shared", "spectrum.macro_share": 0.5},
        {"spectrum.duplex": "tdd", "macro.tdd_pattern": "DU", "femto.uplink.scheduler": "pf"},
        {"user_classes.cars": {"share": 1, "mobility": "straight"}, "layout.handover": "none"},
    ],
)
def test_a_key_that_may_be_read_or_is_at_its_default_gets_no_warning(values):
    assert told(values) == []


def test_a_further_tier_is_named_by_its_own_keys():
    assert told({"small_cells.pico.power_dbm": 9, "macro.shadowing_db": 3}) == [
        "small_cells.pico.power_dbm has no effect: small_cells.pico.per_cell = 0"
    ]


def test_a_split_band_is_kept_for_the_small_cells_of_the_main_carrier():
    picocells = {"femto.per_cell": 0, "small_cells.pico.per_cell": 2}
    assert before(picocells) == []
    (warning,) = before(picocells | {"small_cells.pico.carrier_hz": 3.5e9})
    assert warning.endswith("spectrum.macro_share = 1")
    (warning,) = before(picocells | {"small_cells.pico.users": 1, "spectrum.macro_share": 1})
    assert warning.startswith("the pico tier has users but no subchannel")


def test_a_direction_with_no_slot_gets_a_warning_unless_a_process_may_give_it_one():
    tdd = {"spectrum.duplex": "tdd", "macro.tdd_pattern": "DS", "femto.tdd_pattern": "U"}
    macro, femto = before(tdd)
    assert macro.startswith('macro.tdd_pattern = "DS" has no slot for the uplink')
    assert femto.startswith('femto.tdd_pattern = "U" has no slot for the downlink')
    assert before(tdd | {"run.processes": [Process]}) == []
    assert before(tdd | {"spectrum.duplex": "fdd"}) == []


@pytest.mark.parametrize(
    ("key", "others"),
    [
        ("macro.traffic", {}),
        ("femto.uplink.traffic", {"spectrum.duplex": "fdd"}),
        ("user_classes.meters.traffic", {"user_classes.meters.share": 0.1}),
    ],
)
def test_traffic_that_is_too_sparse_for_a_drop_is_named(key, others):
    (warning,) = before(others | {key: {"name": "poisson", "packets_per_s": 1e-3}})
    assert f"{key} expects only" in warning


def test_keys_with_one_reason_share_a_line():
    assert told({"femto": {"per_cell": 0, "users": 3, "power_dbm": 9, "energy": "earth"}}) == [
        "femto.energy, femto.power_dbm and femto.users have no effect: femto.per_cell = 0"
    ]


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
    (warning,) = warnings_before(scenario, None)
    assert "25 of the 50" in warning and warning.endswith("spectrum.macro_share = 1")
    for values in ({"spectrum.macro_share": 1}, {"spectrum.mode": "shared"}):
        assert warnings_before(scenario.replace(values), None) == []
    values = {"spectrum.subchannels": 4, "spectrum.macro_share": 0.25}
    result = quietly(listed([(0, 0, "femto")], [(9, 0)], values))
    assert any(line.endswith("spectrum.macro_share = 0") for line in result.warnings)


def test_an_agent_that_needs_users_is_told_of_cells_that_have_none():
    scenario = Scenario(macro={"scheduler": "rr", "agent": Needy})
    (warning,) = warnings_before(scenario, None)
    assert warning.endswith('layout.users_in = "all"')
    assert warnings_before(scenario.replace({"layout.users_in": "all"}), None) == []


def test_sectors_that_only_jam_each_other_get_a_warning():
    scenario = Scenario(macro={"scheduler": "rr", "antenna": "omni"})
    assert warnings_before(scenario, None) == []
    (warning,) = warnings_before(scenario.replace({"macro.sectors": 3}), None)
    assert warning.endswith("set macro.sectors = 1")
    assert warnings_before(scenario.replace({"macro.antenna": "3gpp"}), None) == []


def test_a_list_of_sectors_needs_a_beam():
    masts = pd.DataFrame({"x_m": 0, "y_m": 0, "azimuth": [0, 180], "tilt": 4, "height_m": 20})
    values = {"layout.stations": masts, "macro.scheduler": "rr", "spectrum.macro_share": 1}
    scenario = Scenario().replace(values | {"macro.antenna.tilt_deg": 5})
    sites = sites_of(scenario)[0]
    assert warnings_before(scenario, sites) == []
    (warning,) = warnings_before(scenario.replace({"macro.antenna": "omni"}), sites)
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
