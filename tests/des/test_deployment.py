"""Placement, association and link budgets, on cases that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from twotier.agents import UrbanMacro
from twotier.channels import Link, PathLoss, geometry
from twotier.des.deployment import listed as listed_layout
from twotier.experiments import InputError, Scenario, run

STATIONS = [(0, 0, "macro"), (200, 0, "femto"), (200, 90, "femto")]


def decibels(wanted_dbm, *others_dbm):
    return wanted_dbm - 10 * np.log10(sum(10 ** (dbm / 10) for dbm in others_dbm))


def macro_dbm(distance_m, walls):
    return 46 - 40 * np.log10(distance_m) - 2 * walls


def femto_dbm(distance_m, walls):
    return 20 - (35 if walls else 30) * np.log10(distance_m) - 2 * walls


def test_shared_spectrum_has_one_wall_between_the_tiers_and_two_between_homes(listed):
    result = run(
        listed(
            STATIONS, [(80, 0), (200, 10)], {"spectrum.mode": "shared", "rates.model": "shannon"}
        )
    )
    outdoors = decibels(macro_dbm(80, 0), femto_dbm(120, 1), femto_dbm(150, 1))
    at_home = decibels(femto_dbm(10, 0), macro_dbm(np.hypot(200, 10), 1), femto_dbm(80, 2))
    assert result.users["geometry_db"].tolist() == pytest.approx([outdoors, at_home])
    rates = np.minimum(np.log2(1 + 10 ** ((np.array([outdoors, at_home]) - 3) / 10)), 8)
    assert result.users["throughput_bps"].tolist() == pytest.approx(15e3 * rates)
    assert result.users[["tier", "station", "indoors"]].values.tolist() == [
        ["macro", 0, False],
        ["femto", 1, True],
    ]


def test_split_spectrum_has_no_interference_between_the_tiers(listed):
    result = run(listed(STATIONS, [(80, 0), (200, 10)], {"spectrum": {"subchannels": 2}}))
    assert result.users["geometry_db"].tolist() == pytest.approx(
        [np.inf, femto_dbm(10, 0) - femto_dbm(80, 2)]
    )


def test_closed_access_leaves_a_dead_zone_that_open_access_and_a_bias_fill(listed):
    def served(values):
        users = [(205, 0, "macro"), (140, 0, "macro")]
        return run(listed(STATIONS, users, {"spectrum.mode": "shared", **values})).users

    closed = served({})
    assert closed["station"].tolist() == [0, 0]
    assert closed["throughput_bps"][0] == 0
    assert served({"femto.admission": "open"})["station"].tolist() == [1, 0]
    lead_db = macro_dbm(140, 0) - femto_dbm(60, 1)
    for bias_db, station in ((lead_db - 0.1, 0), (lead_db + 0.1, 1)):
        assert (
            served({"femto.admission": "open", "femto.bias_db": bias_db})["station"][1] == station
        )


def test_listed_users_keep_their_order_and_may_stand_on_a_station(listed):
    users = run(listed([(0, 0), (100, 0)], [(90, 0), (0, 0), (0.5, 0), (70, 0)])).users
    assert users["x_m"].tolist() == [90, 0, 0.5, 70]
    assert users["station"].tolist() == [1, 0, 0, 1]
    assert users["geometry_db"][1:3].tolist() == pytest.approx([80, 40 * np.log10(99.5)])


def test_a_user_with_no_station_of_its_tier_is_refused(listed):
    with pytest.raises(InputError, match="listed as a femto user"):
        run(listed([(0, 0)], [(5, 0, "femto")]))


def test_power_is_spread_over_all_subchannels_and_heights_count(listed, tmp_path):
    scenario = listed(
        [(0, 0)], [(40, 0)], {"spectrum": {"subchannels": 10}, "channel.noise_figure_db": 7}
    )
    (tmp_path / "stations.csv").write_text("x_m,y_m,height_m,power_dbm\n0,0,30,10\n")
    free_space_db = 20 * np.log10(4 * np.pi * 2e9 / 299_792_458)
    expected = 10 - 10 - free_space_db - 40 * np.log10(50) - (-174 + 7 + 10 * np.log10(15e3))
    assert run(scenario).users["geometry_db"][0] == pytest.approx(expected)


def test_line_of_sight_is_drawn_with_its_probability(listed):
    class Unshadowed(UrbanMacro):
        def shadowing_std_db(self, link, line_of_sight):
            return 0

    values = {"macro.pathloss": Unshadowed, "channel.noise_figure_db": 9}
    sinr_db = run(listed([(0, 0)], [(100, 0)] * 3000, values)).users["geometry_db"].round(6)
    link = Link(np.array([100.0]), np.zeros(1), np.zeros(1), 2e9, 0, 0, 0)
    assert sinr_db.nunique() == 2
    chance = UrbanMacro().line_of_sight_probability(link)[0]
    assert stats.binomtest((sinr_db == sinr_db.max()).sum(), 3000, chance).pvalue > 1e-3


def test_a_path_loss_with_unbounded_interference_is_refused(small):
    class FreeSpace(PathLoss):
        def loss_db(self, link, line_of_sight):
            return 20 * np.log10(link.distance_m)

    with pytest.raises(InputError, match="no bound"):
        run(small.replace({"femto.pathloss": FreeSpace}))


def test_the_papers_layout():
    result = run(Scenario(run={"drops": 40, "slots": 1}))
    stations, users = (
        t.assign(at=t["x_m"] + 1j * t["y_m"]) for t in (result.stations, result.users)
    )
    users = users.merge(
        stations[["drop", "station", "at"]], on=["drop", "station"], suffixes=("", "_station")
    )
    macro, femto = (users[users["tier"] == tier] for tier in ("macro", "femto"))
    assert (macro.groupby("drop").size() == 200).all()
    assert (
        np.abs(macro["at"].to_numpy()[:, None] - 288 * geometry.cell_centres(2)).argmin(axis=1) == 0
    ).all()
    assert np.abs(femto["at"] - femto["at_station"]).to_numpy() == pytest.approx(40)
    counts = result.drops["femto_stations"]
    assert abs(counts.mean() - 50) < 4 * (50 / 40) ** 0.5
    assert 1e-3 < stats.chi2.cdf(39 * counts.var() / 50, 39) < 1 - 1e-3


def test_users_and_femtocells_are_dropped_over_a_list_inside_a_guard_band(listed):
    values = {
        "layout.users": None,
        "layout.users_per_cell": 50,
        "layout.guard_m": 250,
        "femto.per_km2": 20,
    }
    corners = [(0, 0), (2000, 0), (1000, 500), (0, 1000)]
    result = run(
        listed(corners, [(0, 0)], values | {"run.drops": 30, "spectrum": {"subchannels": 2}})
    )
    macro, femtos = result.users.query("tier == 'macro'"), result.stations.query("tier == 'femto'")
    assert macro["x_m"].between(250, 1750).all()
    assert macro["y_m"].between(250, 750).all()
    assert stats.binomtest(len(macro), 30 * 200, 1500 * 500 / 2e6).pvalue > 1e-3
    assert abs(len(femtos) - 30 * 40) < 4 * (30 * 40) ** 0.5
    assert len(result.users) - len(macro) == 2 * femtos["measured"].sum()
    total_bps = result.users["throughput_bps"].sum() / 30
    assert result.estimate("ase_bps_hz_m2").mean == pytest.approx(total_bps / 30e3 / (1500 * 500))
    with pytest.raises(InputError, match="Allowed: less than 500"):
        run(result.scenario.replace({"layout.guard_m": 500}))


def test_the_neighbour_search_changes_nothing_that_matters(listed, monkeypatch):
    places = np.random.default_rng(0).random((6000, 2)) * 20_000
    scenario = listed(
        places[:3000].tolist(), places[3000:].tolist(), {"macro.shadowing_db": 8, "run.slots": 1}
    )
    searched = run(scenario).users
    monkeypatch.setattr(listed_layout, "NEAREST", 3000)
    exhaustive = run(scenario).users
    assert searched["station"].equals(exhaustive["station"])
    assert 0 < np.abs(searched["geometry_db"] - exhaustive["geometry_db"]).max() < 0.05


def test_coverage_is_what_a_user_at_each_place_would_get(listed):
    values = {"spectrum.mode": "shared"}
    grid = run(listed(STATIONS, [(0, 0)], values)).coverage(cells=400)
    places = grid[["x_m", "y_m"]].values.tolist()
    anyone = run(listed(STATIONS, places, values)).users
    outdoors = run(listed(STATIONS, [(*place, "macro") for place in places], values)).users
    assert set(grid["tier"]) == {"macro", "femto"}
    pd.testing.assert_series_equal(grid["tier"], anyone["tier"])
    np.testing.assert_allclose(grid["sinr_db"], anyone["geometry_db"])
    np.testing.assert_allclose(grid["macro_sinr_db"], outdoors["geometry_db"])
