"""A user's own gains, as a matrix, a radio map or a path loss that is told its links."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.channels import Link, LossMatrix, PathLoss, RadioMap, ScenarioWarning
from twotier.channels.propagation import arrays
from twotier.des import Drop
from twotier.des.deployment import listed as listed_layout
from twotier.experiments import InputError, Scenario, load, read_scenario, run, sweep
from twotier.experiments.sites import sites_of

STATIONS = [(0, 0, "macro"), (200, 0, "macro"), (100, 80, "femto")]
USERS = [(10, 10), (190, 5), (100, 70), (120, 0)]
LOSS_DB = np.array([[80, 110, 100], [105, 75, np.inf], [120, 115, 60], [99, 96, 90.0]])
EAST, NORTH = np.meshgrid(np.arange(-400, 601, 10.0), np.arange(-400, 401, 10.0))
CENTRES = np.stack([EAST, NORTH, np.full_like(EAST, 1.5)], axis=-1)
GAIN = np.stack([1e-4 / (1 + np.hypot(EAST - x, NORTH - y)) ** 3 for x, y, _ in STATIONS])


def matrix(loss_db=LOSS_DB):
    return {"name": "matrix", "loss_db": loss_db}


def radio_map(path_gain=GAIN, cell_centers=CENTRES):
    return {"name": "map", "path_gain": path_gain, "cell_centers": cell_centers}


def changed(values, index, value):
    values = values.copy()
    values[index] = value
    return values


@pytest.fixture
def own(listed):
    def make(pathloss, values=None, users=USERS):
        keys = {"macro.pathloss": pathloss, "femto.pathloss": pathloss, "spectrum.mode": "shared"}
        return listed(STATIONS, users, keys | {"macro.shadowing_db": 8} | (values or {}))

    return make


def test_a_matrix_is_the_coupling_loss_with_nothing_added(own):
    users = run(own(matrix(), {"macro.antenna": "3gpp", "macro.sectors": 1})).users
    power_mw = 10 ** ((np.array([46, 46, 20]) - LOSS_DB) / 10)
    wanted_mw = power_mw.max(axis=1)
    assert users["station"].tolist() == [0, 1, 2, 1]
    assert users["coupling_loss_db"].tolist() == pytest.approx([80, 75, 60, 96])
    sir_db = 10 * np.log10(wanted_mw / (power_mw.sum(axis=1) - wanted_mw))
    assert users["geometry_db"].tolist() == pytest.approx(sir_db)


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file.with_suffix(".npy"), LOSS_DB) or file.with_suffix(".npy"),
        lambda file: np.savetxt(file, LOSS_DB) or file,
        lambda file: np.savetxt(file, LOSS_DB, delimiter=";") or file,
        lambda file: pd.DataFrame(LOSS_DB).to_csv(file) or file,
        lambda file: pd.DataFrame(LOSS_DB, columns=[*"abc"]).to_csv(file, index=False) or file,
        lambda file: (
            pd.DataFrame(LOSS_DB, [*"wxyz"], [*"abc"]).rename_axis("ue").to_csv(file) or file
        ),
        lambda file: (
            pd.DataFrame(LOSS_DB).to_csv(file, sep="\t", encoding="utf-16", quoting=1) or file
        ),
        lambda file: np.savetxt(file, LOSS_DB, delimiter=",", newline=",\r\n \n") or file,
        lambda file: pd.DataFrame(LOSS_DB),
        lambda file: LOSS_DB.tolist(),
    ],
)
def test_a_matrix_is_read_as_people_save_it(save, tmp_path):
    assert (arrays.held(save(tmp_path / "loss.csv")).values == LOSS_DB).all()


@settings(max_examples=15)
@given(st.floats(0, 360), st.floats(0.5, 30), st.floats(0.5, 30), st.integers(0, 99))
def test_a_user_has_the_gains_of_its_cell_however_the_map_is_turned(turn_deg, wide, high, seed):
    rng, (y, x) = np.random.default_rng(seed), np.indices((5, 7))
    gain, turn = rng.random((2, 5, 7)), np.exp(1j * np.radians(turn_deg))
    at = 5000 - 300j + turn * (wide * x + 1j * high * y)
    centres = np.stack([at.real, at.imag, 0 * x], axis=-1).astype(np.float32)
    inside = at.reshape(-1, 1) + turn * (rng.uniform(-0.49, 0.49, (35, 2)) @ [[wide], [1j * high]])
    ends = {"station": np.arange(2), "user": np.arange(35)[:, None], "user_position": inside}
    link = Link(np.ones((35, 2)), np.zeros(1), np.zeros(1), 2e9, 0, 0, 0, **ends)
    found_db = RadioMap(gain, centres).loss_db(link, True)
    np.testing.assert_allclose(found_db, -10 * np.log10(gain.reshape(2, 35).T))


def test_a_map_serves_moving_users_and_draws_coverage(own):
    moving = {"layout.mobility": {"name": "straight", "speed_mps": 30}, "run.slot_s": 0.1}
    result = run(own(radio_map(), moving | {"run.slots": 100}))
    users = result.users
    row, column = (np.rint((users[name] + 400) / 10).astype(int) for name in ("y_m", "x_m"))
    expected_db = -10 * np.log10(GAIN[users["station"], row, column])
    assert users["coupling_loss_db"].tolist() == pytest.approx(expected_db)
    assert len(result.table("handovers")) and result.coverage()["station"].nunique() == 3


@pytest.mark.parametrize("noise_figure_db", [None, 9])
def test_a_user_whom_no_ray_reaches_is_in_outage(own, noise_figure_db):
    scenario = own(
        matrix(changed(LOSS_DB, 3, np.inf)), {"channel.noise_figure_db": noise_figure_db}
    )
    with pytest.warns(ScenarioWarning, match="no path"):
        users = run(scenario).users
    assert (users["throughput_bps"] > 0).tolist() == [True, True, True, False]
    assert users["station"][3] == 1 and users["coupling_loss_db"][3] > 900


@pytest.mark.parametrize(
    ("pathloss", "values", "message"),
    [
        (matrix(LOSS_DB.T), {}, r"shape \(3, 4\), but needs \(4, 3\)"),
        (matrix(LOSS_DB[0]), {}, r"needs \(users, stations\)"),
        (matrix(changed(LOSS_DB, (2, 1), np.nan)), {}, r"loss_db\[2, 1\] is NaN"),
        (matrix(-LOSS_DB[2:]), {}, "like gains"),
        (matrix(10 ** (-LOSS_DB / 10)), {}, "like gains"),
        (matrix([["a", "b"]]), {}, "real numbers"),
        (matrix("missing.npy"), {}, "missing.npy cannot be read"),
        (matrix(), {"layout.users": None}, "layout.users"),
        (matrix(), {"layout.mobility": "straight"}, "moving users"),
        (matrix(), {"femto.pathloss": "power-law"}, "femto.wall_loss_db"),
        (radio_map(GAIN[:2]), {}, r"needs \(3, y, x\)"),
        (radio_map(10 * np.log10(GAIN)), {}, "like decibels"),
        (radio_map(GAIN.transpose(0, 2, 1)), {}, "cell_centers has the shape"),
        (radio_map(GAIN, CENTRES**3), {}, "evenly spaced"),
        (radio_map(GAIN[..., :55], CENTRES[:, :55]), {}, "user 1 is off the map, at x = 190"),
        (radio_map(), {"femto.per_km2": 5}, "dropped at random"),
        (radio_map(), {"femto.antenna": "panel"}, "steered beams of femto.antenna"),
        (radio_map(), {"layout.indoor_share": 0.5}, "layout.indoor_share"),
    ],
)
def test_bad_gains_are_refused_by_name(own, pathloss, values, message):
    with pytest.raises(InputError, match=message):
        run(own(pathloss, values))


def test_gains_have_a_size_limit(monkeypatch):
    monkeypatch.setattr(arrays, "MOST_VALUES", 11)
    with pytest.raises(InputError, match=r"has 12 values\. Allowed: at most 11"):
        Scenario(macro={"pathloss": matrix()})


def test_gains_are_stored_with_the_result_and_a_changed_file_is_not_resumed(own, tmp_path):
    np.savetxt(file := tmp_path / "loss.csv", LOSS_DB, delimiter=",")
    first = run(scenario := own(matrix(file)), out=tmp_path / "out").users
    assert len(run(scenario.replace({"run.drops": 2}), out=tmp_path / "out").drops) == 2
    np.savetxt(file, LOSS_DB + 1, delimiter=",")
    with pytest.raises(InputError, match="loss_db was"):
        run(scenario.replace({"run.drops": 3}), out=tmp_path / "out")
    file.unlink()
    moved = shutil.move(tmp_path / "out", tmp_path / "moved")
    for stored in (read_scenario(moved / "scenario.toml"), load(moved).scenario):
        losses_db = run(stored).users["coupling_loss_db"][:4]
        assert losses_db.tolist() == first["coupling_loss_db"].tolist()
    assert "no coverage maps" in load(moved).report(tmp_path / "page.html").read_text()


def test_matrices_can_be_swept_and_sent_to_workers(listed):
    scenario = listed(STATIONS[:2], USERS, {"macro.pathloss": LossMatrix(LOSS_DB[:, :2])})
    result = sweep(scenario, {"macro.pathloss.loss_db": [LOSS_DB[:, :2], LOSS_DB[:, :2] + 3]})
    assert result.users["coupling_loss_db"].tolist() == pytest.approx(
        [80, 75, 115, 96, 83, 78, 118, 99]
    )
    drop = Drop(pickle.loads(pickle.dumps(scenario)), sites=sites_of(scenario)[0])
    drop.advance()
    assert drop.tables()["users"]["coupling_loss_db"].tolist() == pytest.approx([80, 75, 115, 96])


@pytest.mark.parametrize("nearest", [1024, 20])
def test_a_path_loss_is_told_which_links_it_is_asked_about(listed, monkeypatch, nearest):
    monkeypatch.setattr(listed_layout, "NEAREST", nearest)
    rng = np.random.default_rng(0)
    stations, users = (rng.random((count, 2)) * 2000 for count in (50, 1300))
    at_station, at_user = stations @ [1, 1j], users @ [1, 1j]
    loss_db = 30 + 40 * np.log10(np.abs(at_user[:, None] - at_station)) + rng.random((1300, 50))

    class Table(PathLoss):
        def loss_db(self, link, line_of_sight):
            assert np.allclose(link.station_position, at_station[link.station])
            assert np.allclose(link.user_position, at_user[link.user])
            return loss_db[link.user, link.station]

    result = run(listed(stations.tolist(), users.tolist(), {"macro.pathloss": Table}))
    assert result.users["coupling_loss_db"].tolist() == pytest.approx(loss_db.min(axis=1))
