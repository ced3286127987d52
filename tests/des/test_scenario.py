import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.des.scenario.classes import UserClass
from twotier.des.scenario.model import macro_subchannels
from twotier.des.scenario.sections import SmallCells, Uplink
from twotier.experiments import InputError, Scenario, ScenarioWarning, read_scenario, run
from twotier.experiments.scenario_file import as_toml


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"femto.per_cel": 5}, "femto.per_cel = 5: unknown key. Did you mean 'per_cell'?"),
        ({"fempto.users": 5}, "unknown key. Did you mean 'femto'?"),
        (
            {"macro.scheduler": "pff"},
            "macro.scheduler = 'pff': unknown scheduler strategy. Did you mean 'pf'?",
        ),
        ({"macro.scheduler": "f-aloha"}, "unknown scheduler strategy"),
        ({"macro.scheduler": 3}, "macro.scheduler = 3: must be a scheduler strategy"),
        ({"macro.scheduler": {"window": 3}}, "needs a name"),
        ({"macro.scheduler.window": 0}, "macro.scheduler.window = 0: must be a whole number ≥ 1"),
        ({"femto.scheduler.window": 9}, "femto.scheduler.window = 9: unknown key"),
        ({"run.slots": 0}, "run.slots = 0: must be a whole number ≥ 1"),
        ({"run.slots": 2.5}, "run.slots = 2.5: must be a whole number"),
        ({"run.drops": True}, "run.drops = true: must be a whole number ≥ 1"),
        ({"run.slots.more": 1, "run.slots": 5}, "run.slots has no part 'more'"),
        ({"run": 3}, "run = 3: must be a table with keys from: seed"),
        (
            {"macro.power_dbm": float("nan")},
            "macro.power_dbm = nan: must be a finite number ≥ -100",
        ),
        ({"macro.radius_m": float("inf")}, "macro.radius_m = inf: must be a finite number"),
        ({"spectrum.macro_share": 1.5}, '= 1.5: must be a finite number ≥ 0 and ≤ 1 or "optimal"'),
        ({"spectrum.qos": 0.6}, "spectrum.qos = 0.6: must be a finite number > 0 and ≤ 0.5"),
        ({"spectrum.mode": "both"}, 'must be "split" or "shared"'),
        (
            {"femto.per_cell": 151},
            "302 femto users in a cell, more than layout.users_per_cell = 300",
        ),
        ({"femto.pathloss_exponent": 2}, "femto.pathloss_exponent = 2.0: must be > 2"),
        ({"run.processes": "nap"}, "run.processes = 'nap': must be a list"),
        ({"layout.kind": "sites"}, "needs a station list"),
        ({"layout.guard_m": 5}, 'applies only with layout.kind = "sites"'),
        ({"femto.groups": [{"share": 0.6}, {"share": 0.6}]}, "add up to at most 1"),
        ({"femto.groups": [{"share": 2}]}, "femto.groups.0.share = 2: must be a finite number ≥ 0"),
        ({"run.processes": ["nap"]}, "run.processes.0 = 'nap': unknown process strategy"),
    ],
)
def test_bad_input_gives_the_key_the_value_and_what_is_allowed(values, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Scenario().replace(values)


SECTIONS = {name: type(part) for name, part in Scenario() if not isinstance(part, dict)} | {
    "small_cells.pico": SmallCells,
    "user_classes.video": UserClass,
    "macro.uplink": Uplink,
}
KEYS = [f"{name}.{key}" for name, part in SECTIONS.items() for key in part.model_fields]
ANYTHING = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=3),
    st.lists(st.integers(), max_size=2),
    st.dictionaries(st.sampled_from(["name", "path", "x"]), st.integers()),
)  # fmt: skip


@pytest.mark.parametrize("section", list(Scenario.model_fields))
@given(data=st.data())
def test_any_value_is_refused_clearly_or_survives_a_file(section, data):
    key = data.draw(st.sampled_from([key for key in KEYS if key.startswith(f"{section}.")]))
    try:
        scenario = Scenario().replace({key: data.draw(ANYTHING)})
    except InputError as error:
        assert re.match(rf"({'|'.join(Scenario.model_fields)})\.\w+", str(error))
    else:
        assert (
            Scenario(**tomllib.loads(as_toml(scenario.to_dict()))).to_dict() == scenario.to_dict()
        )


def test_a_scenario_is_frozen_and_replace_copies_it():
    scenario = Scenario()
    changed = scenario.replace({"macro.scheduler.window": np.int64(9), "femto.per_cell": 10})
    assert (changed.macro.scheduler.options, changed.macro_users_per_cell) == ({"window": 9}, 280)
    assert scenario.macro.scheduler.options == {"window": 500}
    with pytest.raises(ValueError, match="frozen"):
        scenario.run.seed = 1


def test_the_macro_band_is_safe_against_rounding():
    assert [macro_subchannels(k / 100, 100) for k in range(101)] == list(range(101))
    assert macro_subchannels(0.299, 10) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_opens_however_it_was_saved(tmp_path, encoding):
    text = '# Réseau\r\n[run]\r\nseed = 7\r\n[layout]\r\nstations = "a.csv"\r\n'
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    scenario = read_scenario(tmp_path / "s.toml")
    assert (scenario.run.seed, scenario.layout.stations.path) == (7, str(tmp_path / "a.csv"))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"layout.rings": 100, "layout.users_in": "all", "run.drops": 1}, "layout.rings = 100"),
        ({"macro.users": 10**7, "spectrum.subchannels": 10**5}, "spectrum.subchannels = 100000"),
        ({"record.trace": True, "run.slots": 10**7}, "record.trace"),
        ({"record.series_slots": 1, "run.slots": 10**10}, "record.series_slots"),
        ({"run.drops": 10**6}, "run.drops"),
        ({"macro.traffic": {"name": "poisson", "queue_packets": 10**7}}, "queue_packets"),
        ({"macro.traffic": {"name": "poisson", "packets_per_s": 1e10}}, "arrivals"),
    ],
)
def test_a_scenario_too_large_for_memory_is_refused(values, cause):
    with pytest.raises(InputError, match=f"too large.*memory_limit_gb = 8.*{re.escape(cause)}"):
        run(Scenario().replace(values))


def test_a_drop_too_short_for_its_traffic_gets_a_warning(small):
    with pytest.warns(ScenarioWarning, match="macro tier expects only 0.001 arrivals"):
        run(small.replace({"macro.traffic": "ftp"}))


def test_a_tier_with_users_and_no_subchannel_gets_a_warning(small):
    with pytest.warns(ScenarioWarning, match="the macro tier has users but no subchannel"):
        result = run(small.replace({"spectrum.macro_share": 0.05}))
    assert result.estimate("macro_user_bps").mean == 0
    assert np.isnan(result.estimate("macro_subchannel_bps_hz").mean)
