import pickle
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.des.scenario.classes import UserClass
from twotier.des.scenario.model import from_stored, macro_subchannels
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
        ({"run.metrics": ["worst"]}, "run.metrics.0 = 'worst': unknown metric strategy"),
        ({"small_cells": 3}, "small_cells = 3: must be tables by name, as in [small_cells.NAME]"),
        ({"small_cells.per_cell": 3}, "small_cells.per_cell = 3: must be a table with keys"),
        ({"small_cells.users.users": -1}, "small_cells.users.users = -1: must be a whole number"),
        ({"small_cells": {"my pico": {}}}, "small_cells = 'my pico': a name has up to 40 letters"),
        ({"small_cells": {"=1+1": {}}}, "a name has"),
        ({"small_cells": {"Femto": {}}}, "clashes with 'femto'"),
        ({"small_cells": {"macro_uplink": {}}}, "clashes with 'macro'"),
        ({"user_classes": {"all": {}}}, "user_classes = 'all': the name clashes"),
        ({"user_classes": {"ase": {}}}, "user_classes = 'ase': the name clashes"),
        ({"user_classes": {"drop": {}}}, "user_classes = 'drop': the name clashes"),
        ({"user_classes.a": {}, "small_cells.a": {}}, "clashes with 'a'"),
        ({"user_classes": {"a": {}, "a_user": {}}}, "'a_user': the name clashes with 'a'"),
        ({"user_classes.a.share": 0.6, "user_classes.b.share": 0.5}, "add up to at most 1"),
        ({"user_classes.a.weight": 0}, "user_classes.a.weight = 0: must be a finite number ≥"),
        ({"user_classes.a.mobility": {"name": "trace", "file": "a.csv"}}, "in layout.mobility"),
        ({"small_cells.a.access_share": "optimal"}, "access_share = 'optimal': must be a finite"),
        ({"small_cells.a.per_km2": 5}, "here set small_cells.a.per_cell"),
        ({"small_cells.a": {"per_cell": 101, "users": 2}}, "more than the 200 that are left"),
        (
            {"small_cells.a.per_cell": 1, "macro.pathloss_exponent": 2},
            "small_cells.a.pathloss_exponent = 2.0: must be > 2",
        ),
        ({"femto.subchannels": 9}, "Give it a carrier of its own with femto.carrier_hz"),
        (
            {"femto.carrier_hz": 3e9, "small_cells.a": {"carrier_hz": 3e9, "subchannel_hz": 1e3}},
            "small_cells.a.subchannel_hz = 1000.0: the tier shares the carrier of femto",
        ),
        ({"layout.placement": {"name": "clustered", "around": "pico"}}, "around = 'pico': unknown"),
        ({"macro.tdd_pattern": "DDF"}, "macro.tdd_pattern = 'DDF': must have only the letters"),
        ({"femto.tdd_pattern": ""}, "must have only the letters"),
        ({"macro.uplink.compensation": 2}, "macro.uplink.compensation = 2: must be a finite"),
        ({"channel.fading": "tdl", "channel.coherence_slots": 3}, '"tdl" follows channel.speed'),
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
    with pytest.raises(ValueError, match="changed copy with `replace`"):
        scenario.run.seed = 1


NEW_KEYS = {
    "spectrum.duplex": "tdd",
    "macro.uplink.scheduler": "pf",
    "macro.uplink.scheduler.window": 9,
    "femto.antenna.tilt_deg": 3,
    "channel.fading": "nakagami",
    "channel.fading.m": 3,
    "small_cells.agent.access.name": "f-aloha",
    "small_cells.stations.carrier_hz": 3e9,
    "user_classes.users.mobility": "straight",
    "user_classes.users.mobility.speed_mps": 2,
}


def test_new_keys_are_stored_only_when_used_and_survive_storage():
    plain, scenario = Scenario().to_dict(), Scenario().replace(NEW_KEYS)
    stored = {key for section in plain.values() for key in section} | set(plain)
    assert not stored & {"duplex", "uplink", "tdd_pattern", "antenna_ports", "antenna", "metrics"}
    assert not stored & {"fast_forward", "small_cells", "user_classes", "uplink_carrier_hz"}
    assert plain["channel"]["fading"] == "block" == from_stored(plain).channel.fading
    tables = tomllib.loads(as_toml(scenario.to_dict()))
    copies = [Scenario(**tables), pickle.loads(pickle.dumps(scenario)), scenario.replace({})]
    assert {scenario, from_stored(scenario.to_dict()), *copies} == {scenario}
    assert scenario.channel.fading.build().m == 3
    assert scenario.macro.uplink.scheduler.options == {"window": 9}
    with pytest.raises(TypeError, match="replace"):
        scenario.small_cells["pico"] = {}


def test_a_stored_scenario_opens_without_the_plug_ins_of_its_new_keys():
    gone = {"name": "gone", "option": 1}
    tables = {
        "run": {"metrics": [gone]},
        "channel": {"fading": "gone"},
        "small_cells": {"users": {"uplink": {"scheduler": gone}, "agent": [gone]}},
        "user_classes": {"traffic": {"traffic": gone}},
    }
    stored = from_stored(tables)
    assert stored.channel.fading == "gone"
    assert stored.tiers[2].uplink.scheduler.as_table() == gone
    assert stored.user_classes["traffic"].traffic.as_table() == gone


def test_a_further_tier_follows_the_macro_path_loss_until_it_sets_its_own():
    scenario = Scenario(small_cells={"pico": {"shadowing_db": 10}})
    changes = {"macro.pathloss": "3gpp-umi", "macro.pathloss_exponent": 3, "macro.shadowing_db": 5}
    for start in (scenario, from_stored(scenario.to_dict())):
        pico = start.replace(changes).tiers[2]
        assert (pico.pathloss.name, pico.pathloss_exponent, pico.shadowing_db) == (
            "3gpp-umi",
            3,
            10,
        )


def test_tiers_interfere_when_they_share_a_carrier_and_a_part_of_it():
    tiers = {"a": {"carrier_hz": 3e9}, "b": {"carrier_hz": 2e9}, "c": {"carrier_hz": 3e9}}
    scenario = Scenario(small_cells=tiers)
    assert [carrier.number for carrier in scenario.carriers] == [0, 0, 1, 0, 1]
    assert list(map(scenario.band_of, range(5))) == [0, 1, 2, 1, 2]
    assert list(map(scenario.replace({"spectrum.mode": "shared"}).band_of, range(5))) == [
        0,
        0,
        2,
        0,
        2,
    ]


def test_an_uplink_wraps_the_layout_and_a_class_can_move_only_while_they_are_set():
    scenario = Scenario().replace(NEW_KEYS)
    assert (scenario.layout.wraps, scenario.layout.moves) == (True, True)
    back = from_stored(scenario.to_dict()).replace(
        {"spectrum.duplex": "downlink", "user_classes": {}}
    )
    for layout in (back.layout, Scenario(layout=scenario.layout).layout):
        assert (layout.wraps, layout.moves) == (False, False)


def test_a_notebook_shows_the_keys_that_are_set_as_text():
    page = Scenario(layout={"stations": "<b>.csv"}, macro={"scheduler": "pf"})._repr_html_()
    assert "<td>layout.stations.path</td><td>&lt;b&gt;.csv</td>" in page
    assert "<td>macro.scheduler.window</td><td>500</td>" in page
    assert "run.drops" not in page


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
        ({"macro.antenna": "panel", "macro.users": 10**5}, "beams on each of"),
        ({"small_cells.pico.per_cell": 1e5, "layout.rings": 9}, "small_cells.pico.per_cell"),
        (
            {"user_classes.a": {"share": 1, "traffic": {"name": "ftp", "queue_packets": 10**7}}},
            "queue_packets",
        ),
        (
            {
                "spectrum.duplex": "fdd",
                "femto.uplink.traffic": {"name": "ftp", "queue_packets": 10**6},
            },
            "queue_packets",
        ),
    ],
)
def test_a_scenario_too_large_for_memory_is_refused(values, cause):
    with pytest.raises(InputError, match=f"too large.*memory_limit_gb = 8.*{re.escape(cause)}"):
        run(Scenario().replace(values))


def test_a_drop_too_short_for_its_traffic_gets_a_warning(small):
    with pytest.warns(ScenarioWarning, match=r"macro.traffic expects only 0.001 arrivals"):
        run(small.replace({"macro.traffic": "ftp"}))


def test_a_tier_with_users_and_no_subchannel_gets_a_warning(small):
    with pytest.warns(ScenarioWarning, match="the macro tier has users but no subchannel"):
        result = run(small.replace({"spectrum.macro_share": 0.05}))
    assert result.estimate("macro_user_bps").mean == 0
    assert np.isnan(result.estimate("macro_subchannel_bps_hz").mean)
