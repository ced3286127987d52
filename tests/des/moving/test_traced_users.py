"""Traces that bring their own users."""

import pandas as pd
import pytest

from twotier.experiments import InputError, Scenario, load, preset, run

QUICK = {"run.drops": 1, "run.slots": 4, "run.slot_s": 0.5, "run.warmup_slots": 0}
STATIONS = pd.DataFrame({"x_m": [-500, 500], "y_m": [-500, 500]})
LISTED = Scenario(layout={"stations": STATIONS}, spectrum={"subchannels": 2})


def walks(ids=("bus", "car"), start_s=0, x_m=(10, 20, -10, -20), **options):
    users = [user for user in ids for _ in range(2)]
    frame = pd.DataFrame({"id": users, "time_s": [start_s, start_s + 2] * 2, "x_m": x_m, "y_m": 5})
    return QUICK | {"layout.mobility": {"name": "trace", "file": frame, **options}}


@pytest.mark.parametrize(
    "scenario",
    [
        LISTED,
        Scenario(femto={"per_cell": 0}),
        Scenario(layout={"kind": "poisson"}, femto={"per_cell": 0}),
        preset("3gpp-uma").replace({"layout.rings": 1}),
        preset("3gpp-inh"),
    ],
    ids=["listed", "hexagonal", "poisson", "uma", "hall"],
)
def test_a_trace_with_names_brings_its_users_to_any_layout(scenario):
    result = run(scenario.replace(walks()))
    found = result.users[["user", "trace_id", "x_m", "indoors"]].to_numpy().tolist()
    assert found == [[0, "bus", 20, False], [1, "car", -20, False]]
    assert "set macro.users" in " ".join(result.warnings)


def test_they_come_after_listed_users_and_before_dropped_ones(tmp_path):
    listed = run(LISTED.replace(walks() | {"layout.users": STATIONS + 9}), out=tmp_path)
    assert load(tmp_path).users.trace_id.tolist() == ["", "", "bus", "car"]
    assert listed.users.x_m.tolist() == [-491, 509, 20, -20]
    dropped = run(LISTED.replace(walks() | {"macro.users": 1, "femto.per_km2": 3})).users
    assert dropped.trace_id.tolist()[:4] == ["bus", "car", "", ""]
    assert dropped.x_m.tolist()[:2] == [20, -20]


@pytest.mark.parametrize(
    ("ids", "options", "values", "moved", "users"),
    [
        ((3, 5), {}, {}, [3, 5], 8),
        ((3, 5), {"adds_users": True}, {}, [0, 1], 2),
        ((3, 5), {}, {"macro.users": 0}, [0, 1], 2),
        ((3, 5000), {}, {}, [0, 1], 2),
    ],
)
def test_numbers_are_the_layouts_users_where_they_can_be(ids, options, values, moved, users):
    values = walks(ids, **options) | values | {"layout.users_per_cell": 4, "femto.per_cell": 0}
    found = run(LISTED.replace(values)).users
    assert (found.user[found.y_m == 5].tolist(), len(found)) == (moved, users)
    assert ("trace_id" in found) == (users == 2)


def test_names_cannot_be_the_layouts_users():
    with pytest.raises(InputError, match=r"adds_users = false.*'car'"):
        run(LISTED.replace(walks(adds_users=False)))


def test_a_user_in_a_building_is_blamed_on_the_indoor_share():
    scenario = preset("3gpp-uma").replace({"layout.rings": 1, "layout.indoor_share": 1})
    with pytest.raises(InputError, match=r"layout\.indoor_share = 0.*adds_users = true"):
        run(scenario.replace(walks((0, 1))))


def test_a_late_trace_warns_and_can_start_at_zero():
    late = run(LISTED.replace(walks(start_s=900)))
    assert "starts at 900 s" in " ".join(late.warnings)
    shifted = run(LISTED.replace(walks(start_s=900, start_at_zero=True)))
    assert "starts at" not in " ".join(shifted.warnings)
    pd.testing.assert_frame_equal(shifted.users, run(LISTED.replace(walks())).users)


@pytest.mark.parametrize(("ids", "measured"), [((0, 1), [1]), (("a", "b"), [0, 3])])
def test_the_guard_measures_a_traced_user_by_where_it_spends_its_time(ids, measured):
    users = pd.DataFrame({"x_m": [0, 480], "y_m": 0})
    values = walks(ids, x_m=(390, 490, 450, 0)) | {"layout.users": users, "layout.guard_m": 100}
    assert run(LISTED.replace(values)).users.user.tolist() == measured
