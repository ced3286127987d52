import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.agents import Crowd, Mobility, Straight, StrategyError, Waypoint
from twotier.channels.core.errors import InputError
from twotier.channels.core.keyed import derive
from twotier.channels.regions import Hexagons, Rectangle
from twotier.des import Drop
from twotier.experiments import run

SQUARE = Rectangle(0j, 100 + 100j)
REGIONS = [SQUARE, Hexagons(0, 50), Hexagons(1, 30, wraps=True)]


def begun(mobility, region, count, seed=0):
    keys = derive(seed, np.arange(count))
    rng = np.random.default_rng(seed)
    crowd = Crowd(np.arange(count), region.scatter(keys), derive(keys, 9), region, rng)
    mobility.begin(crowd)
    return lambda time_s: np.array(mobility.positions(crowd, time_s))


@given(
    st.sampled_from([Straight, Waypoint]),
    st.sampled_from(REGIONS),
    st.lists(st.floats(0.01, 30), min_size=1, max_size=8),
    st.integers(0, 99),
)
def test_users_stay_inside_keep_their_speed_and_ignore_when_they_are_asked(
    strategy, region, steps, seed
):
    at = begun(strategy(speed_mps=7), region, 10, seed)
    before = at(0)
    for time_s, step_s in zip(np.cumsum(steps), steps, strict=True):
        now = at(time_s)
        assert region.contains(now).all()
        assert (np.abs(now - before) <= 7 * step_s + 1e-6).all()
        before = now
    assert before[:4] == pytest.approx(begun(strategy(speed_mps=7), region, 4, seed)(sum(steps)))


def test_a_straight_line_is_mirrored_at_the_border():
    at = begun(Straight(speed_mps=2**0.5, heading_deg=135), SQUARE, 50)
    free = at(0) + 777 * (-1 + 1j)
    mirrored = [100 - np.abs(100 - part % 200) for part in (free.real, free.imag)]
    assert at(777) == pytest.approx(mirrored[0] + 1j * mirrored[1])


@pytest.mark.parametrize("pause_s", [0, 30])
def test_waypoints_start_in_their_steady_state(pause_s):
    at, count = begun(Waypoint(speed_mps=1, pause_s=pause_s), SQUARE, 20_000), 20_000
    spreads, mean_leg_m = [], 52.14  # Between two uniform points of the square.
    for time_s in (0, 15, 600):
        now = at(time_s)
        spreads.append(np.abs(now - 50 - 50j) ** 2)
        waiting = np.mean(at(time_s + 1e-6) == now)
        assert waiting == pytest.approx(pause_s / (pause_s + mean_leg_m), abs=2 / count**0.5)
    error = np.std(spreads) * (2 / count) ** 0.5
    assert np.ptp(np.mean(spreads, axis=1)) < 4 * error
    assert np.mean(spreads) < 100**2 / 6 - 10 * error  # Uniform users are further out.


def test_a_trace_is_interpolated_and_held_at_its_ends(listed, trace):
    values = {"run.slot_s": 0.5, "run.slots": 8, "record.tracks": 5}
    values["layout.mobility"] = trace((2, 1, 10, 0), (2, 3, 30, -40), (0, 0, 390, 0))
    result = run(listed([(0, 0), (400, 0)], [(50, 0), (60, 0), (380, 0)], values))
    assert set(result.tracks.user) == {2}
    assert result.tracks.x_m.tolist() == [10, 10, 10, 15, 20, 25, 30, 30, 30]
    assert result.tracks.y_m.tolist() == [0, 0, 0, -10, -20, -30, -40, -40, -40]
    assert result.users.x_m.tolist() == [390, 60, 30]
    assert result.users.station.tolist() == [1, 0, 0]
    assert result.handovers.empty


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(99, 0, 0, 0)], "has user 99, but the drop has"),
        ([(12, 0, 0, 0), (3, 0, 0, 0)], "has user 12, who is indoors"),
        ([(0, 1, 0, 0), (0, 0, 5, 0)], "goes back in time"),
        ([(0, 0, 0, 0), (0, 500, 900, 0)], r"user 0 at \(900, 0\) m, outside the centre cell"),
    ],
)
def test_a_bad_trace_is_refused(small, trace, rows, message):
    values = {"layout.mobility": trace(*rows), "macro.users": 12, "femto.per_cell": 9}
    with pytest.raises(InputError, match=message):
        run(small.replace(values))


@pytest.mark.filterwarnings("ignore::twotier.channels.core.errors.ScenarioWarning")
class TestWarnings:
    def test_a_gap_in_a_trace(self, road, trace):
        path = trace(*[(0, t, 100 + t, 0) for t in (0, 1, 2, 3, 60)])
        assert "1 long gap" in " ".join(run(road({"layout.mobility": path, "run.slots": 9})).notes)

    @pytest.mark.parametrize(
        ("values", "message"),
        [
            ({"layout.refresh_s": 0.5}, "20 m between two refreshes.*radius 40 m.*refresh_s"),
            ({"layout.refresh_s": None, "run.slot_s": 1, "run.slots": 2}, "skip.*run.slot_s"),
            ({"layout.refresh_s": 0.2, "layout.handover": "a3"}, "0.16 acts as 0.2"),
            ({"run.slots": 5}, "hardly move"),
            ({"layout.users_in": "centre", "femto.admission": "closed"}, "no other station"),
        ],
    )
    def test_keys_that_defeat_handover(self, town, values, message):
        assert re.search(message, " ".join(run(town.replace(values)).warnings))

    def test_a_trace_that_skips_cells_only_at_times(self, road, trace):
        path = trace((0, 0, 100, 0), (0, 0.05, 300, 0), (0, 100, 301, 0))
        result = run(road({"layout.mobility": path, "run.slots": 20}))
        assert "up to 200 m" in " ".join(result.warnings)

    def test_a_users_own_mobility_that_skips_cells(self, town):
        own = Answers(answer="crowd.start + 500 * time_s")
        assert "up to 25 m" in " ".join(run(town.replace({"layout.mobility": own})).warnings)


class Answers(Mobility):
    answer: str = "crowd.start"

    def positions(self, crowd, time_s):
        return eval(self.answer) if time_s else crowd.start


class Eastward(Mobility):
    speed_mps: float = 40

    def positions(self, crowd, time_s):
        return np.column_stack([crowd.start.real + self.speed_mps * time_s, crowd.start.imag])


def test_a_users_own_straight_line_gives_the_same_drop(town, assert_same_tables):
    own = run(town.replace({"layout.mobility": Eastward}))
    usual = run(town.replace({"layout.mobility.heading_deg": 0}))
    assert_same_tables(own, usual, ("drops", "users", "handovers", "tracks"))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("None", "must give 3 complex numbers.*not None"),
        ("crowd.start.real", "not an array of float64"),
        ("crowd.start * np.nan", "user 0 is put at .*nan"),
        ("crowd.start + 1000", "outside the centre cell"),
    ],
)
def test_a_mobility_that_goes_wrong_is_named(town, answer, message):
    values = {"layout.mobility": Answers(answer=answer), "layout.users_in": "centre"}
    with pytest.raises(StrategyError, match=f"mobility 'Answers', slot 10: .*{message}"):
        Drop(town.replace(values)).advance()


@pytest.mark.parametrize("fading", ["block", "jakes"])
@pytest.mark.parametrize("name", ["straight", "waypoint"])
def test_a_speed_of_0_is_the_limit_of_small_speeds(town, name, fading):
    town = town.replace({"channel.fading": fading, "run.drops": 1, "run.slots": 60})
    at_rest, creeping = (
        run(town.replace({"layout.mobility": {"name": name, "speed_mps": speed}})).users
        for speed in (0, 1e-9)
    )
    pd.testing.assert_frame_equal(at_rest, creeping, rtol=1e-4)


def test_refreshes_alone_move_no_number(town, assert_same_tables):
    town = town.replace({"layout.association": "strongest"})
    refreshed = run(town.replace({"layout.mobility": Answers}))
    values = {"layout.mobility": "still", "layout.refresh_s": None, "record.tracks": 0}
    assert_same_tables(refreshed, run(town.replace(values)), ("users", "stations", "sir"))


def test_each_class_has_its_own_mobility_and_doppler(town):
    classes = {
        "cars": {"share": 0.3, "mobility": {"name": "straight", "speed_mps": 20}},
        "seated": {"share": 0.3, "mobility": "still"},
        "others": {"share": 0.2},
    }
    drop = Drop(town.replace({"user_classes": classes, "layout.mobility.speed_mps": 2}))
    start = drop.users.x_m + 1j * drop.users.y_m
    drop.advance(101)
    moved_m = drop._deployment.distance_m(start, drop.users.x_m + 1j * drop.users.y_m)
    outdoors, usual_mps = ~drop._deployment.indoors, drop.scenario.channel.speed_mps
    for name, speed_mps in {"cars": 20, "seated": 0, "others": 2, "": 2}.items():
        assert (own := outdoors & (drop.users.user_class == name)).any()
        assert moved_m[own] == pytest.approx(speed_mps / 2)
        assert drop._network.speeds_mps[own] == pytest.approx(speed_mps or usual_mps)
    assert not moved_m[~outdoors].any()


@pytest.mark.parametrize("name", ["straight", "waypoint"])
def test_a_class_of_all_users_moves_as_the_layouts_mobility_does(town, assert_same_tables, name):
    mobility = {"name": name, "speed_mps": 40}
    town = town.replace({"user_classes.cars.share": 1, "layout.mobility": mobility})
    own = run(town.replace({"layout.mobility": "still", "user_classes.cars.mobility": mobility}))
    assert_same_tables(own, run(town), ("drops", "users", "handovers", "tracks"))
    assert len(own.handovers)
