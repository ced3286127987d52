"""Poisson macrocells, sectors, placements, buildings and the hall."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from twotier.channels import Antenna, Placement, theory
from twotier.channels.core.keyed import drop_key
from twotier.des.deployment.link_table import deploy
from twotier.des.limits import census
from twotier.des.recording.node_rows import station_columns
from twotier.des.sites import SiteList, Sites
from twotier.experiments import InputError, Scenario, load, preset, run

POISSON = {
    "layout.kind": "poisson",
    "macro.users": 10,
    "macro.shadowing_db": 0,
    "femto.per_cell": 0,
}
KINDS = [
    {"femto.per_cell": 4},
    {"femto.per_cell": 4, "layout.association": "strongest", "layout.rings": 1},
    {"femto.per_cell": 4, "layout.kind": "poisson"},
    {"femto.per_km2": 20, "layout.hall": {"length_m": 900, "width_m": 600, "spacing_m": 150}},
]


def drops(values, count, sites=None):
    scenario = Scenario().replace(values)
    return [deploy(scenario, drop_key(0, drop), sites) for drop in range(count)]


def assert_mean(samples, expected, precision):
    error = stats.sem(samples)
    assert error < precision, "too few drops to tell"
    assert abs(np.mean(samples) - expected) < 3.29 * error


def covered(links, threshold):
    """Pr(SIR > threshold) under Rayleigh fading, over the users of a drop."""
    power = links.power.reshape(len(links.span), -1)[:, 1:]
    far = np.exp(-threshold * links.unfaded.sum(axis=1))
    return (far / (1 + threshold * power).prod(axis=1)).mean()


@pytest.mark.parametrize("exponent", [3, 4])
def test_poisson_coverage_is_that_of_the_whole_plane(exponent):
    networks = drops(POISSON | {"macro.pathloss_exponent": exponent}, 150)
    for threshold in (0.1, 1, 10):
        expected = theory.poisson_coverage(10 * np.log10(threshold), pathloss_exponent=exponent)
        assert_mean([covered(network.links, threshold) for network in networks], expected, 0.005)


@pytest.mark.parametrize("bias_db", [0, 10, 20])
def test_poisson_tiers_share_the_users_by_density_power_and_bias(bias_db):
    values = {"femto.per_cell": 3, "femto.users": 0, "femto.shadowing_db": 0}
    values |= {"femto.pathloss_exponent": 4, "femto.wall_loss_db": 0, "femto.admission": "open"}
    networks = drops(POISSON | values | {"femto.bias_db": bias_db, "spectrum.mode": "shared"}, 50)
    expected = theory.poisson_tier_shares([1, 3], power_dbm=[46, 20], bias_db=[0, bias_db])[1]
    shares = [network.layout.stations.tier[network.station].mean() for network in networks]
    assert_mean(shares, expected, 0.015)


def test_the_far_field_of_poisson_sectors_is_what_they_give_one_by_one():
    values = POISSON | {"macro.sectors": 3, "macro.height_m": 30, "macro.pathloss_exponent": 3}
    values |= {"channel.faded_interferers": "all", "macro.users": 1}

    def beyond_700_m(network):
        links, at = network.links, network.layout.users.position[:, None]
        power = links.power.reshape(len(at), -1)
        senders = network.layout.stations.position[links.station.reshape(len(at), -1)]
        far = (power * (network.distance_m(at, senders) > 700)).sum(axis=1) + links.unfaded[:, 0]
        return (far * network.wanted_mw).mean()

    few, many = (
        [*map(beyond_700_m, drops(values | {"layout.rings": r}, n))] for r, n in ((2, 80), (5, 15))
    )
    assert stats.ttest_ind(few, many, equal_var=False).pvalue > 1e-3
    assert np.hypot(stats.sem(few), stats.sem(many)) < 0.04 * np.mean(many)


def test_on_hexagons_a_user_may_join_the_strongest_or_a_sector_of_its_own():
    values = {"macro.users": 20, "femto.per_cell": 0, "macro.sectors": 3}
    (own,) = drops(values | {"macro.shadowing_db": 0}, 1)
    bearing_deg = np.angle(own.layout.users.position, deg=True)
    assert (own.station == (bearing_deg + 30) % 360 // 120).all()
    columns = station_columns(own)
    assert columns["azimuth_deg"][:4].tolist() == [30, 150, 270, 30]
    assert columns["site"][:4].tolist() == [0, 0, 0, 1]
    (free,) = drops(values | {"layout.association": "strongest"}, 1)
    assert (free.station == free.candidates().station[:, 0]).all()
    assert (free.layout.stations.site[free.station] != free.layout.users.cell).any()


def test_a_lists_sectors_share_shadowing_but_not_fades():
    class Cosine(Antenna):
        def gain_db(self, azimuth_deg, zenith_deg, tilt_deg):
            return 10 * np.cos(np.radians(azimuth_deg)) + tilt_deg + zenith_deg / 10

    def listed(x_m, height_m, **more):
        rest = (np.full(len(x_m), height_m), np.full(len(x_m), "macro"), np.full(len(x_m), np.nan))
        return SiteList(np.array(x_m, float), np.zeros(len(x_m)), *rest, **more)

    nan = np.nan
    pointing = {"azimuth_deg": np.array([0, 90, nan]), "tilt_deg": np.array([nan, 2, nan])}
    sites = Sites(
        listed([0, 0, 900], 100.0, site=np.array([0, 0, 1]), **pointing), listed([100], 0.0)
    )
    values = {"layout.stations": "s.csv"}
    (plain,) = drops(values, 1, sites)
    (network,) = drops(values | {"macro.antenna": Cosine(tilt_deg=5)}, 1, sites)
    assert station_columns(network)["azimuth_deg"].tolist() == [0, 90, 30, 150, 270]
    assert 10 * np.log10(network.wanted_mw / plain.wanted_mw) == pytest.approx(10 + 5 + 13.5)
    assert 10 * np.log10(network.links.power[1]) == pytest.approx(-10 - 3)
    assert len(set(network.links.key[:5])) == 5


@pytest.mark.parametrize("values", KINDS)
def test_every_layout_takes_clusters_a_least_distance_and_buildings(values):
    values = values | {"macro.users": 30, "macro.sectors": 2, "layout.indoor_share": 0.5}
    clusters = {"name": "clustered", "size": 3, "spread_m": 150}
    clustered = values | {"layout.placement": clusters, "femto.placement": clusters}
    networks, expected = drops(clustered, 30), census(Scenario().replace(clustered), None)
    femtocells = [network.layout.stations.tier.sum() for network in networks]
    assert_mean(femtocells, expected.stations[1], 0.1 * expected.stations[1])
    outdoor = [network.layout.users.may_join_macro.sum() for network in networks]
    assert_mean(outdoor, expected.users[0], 0.05 * expected.users[0])
    for start in (values, clustered):
        (network,) = drops(start | {"layout.min_distance_m": 60, "femto.min_distance_m": 25}, 1)
        users, stations = network.layout.users, network.layout.stations
        users = users[users.may_join_macro]
        away_m = network.distance_m(users.position[:, None], stations.position)
        assert (away_m >= np.where(stations.tier, 25, 60)).all()
        assert network.layout.contains(users.position).all()
        assert (network.indoors[: len(users)] == (users.height_m > 0)).all()


def test_clusters_are_a_thomas_process():
    clusters = {"name": "clustered", "size": 6, "spread_m": 20}
    values = {"layout.users_in": "all", "macro.users": 0, "femto.per_cell": 10, "femto.users": 0}
    pairs = []
    for network in drops(values | {"femto.placement": clusters}, 100):
        at = network.layout.stations.position[19:]
        pairs.append((network.distance_m(at[:, None], at) < 40).sum() - len(at))
    density = 10 / Scenario().cell_area_m2
    assert_mean(pairs, 190 * (density * np.pi * 40**2 + 6 * (1 - np.exp(-1))), 25)


def test_a_building_weakens_every_link_alike():
    values = {"femto.per_cell": 0, "macro.users": 200, "macro.height_m": 0}
    (outside,), (inside,) = (drops(values | {"layout.indoor_share": s}, 1) for s in (0, 1))
    users = inside.layout.users
    distance_db = 20 * np.log10(1 + (users.height_m / np.abs(users.position)) ** 2)
    loss_db = 10 * np.log10(outside.wanted_mw / inside.wanted_mw)
    assert loss_db == pytest.approx(distance_db - 10 * np.log10(users.entry_gain))
    assert inside.geometry_db == pytest.approx(outside.geometry_db - distance_db, abs=0.1)


def answering(answer):
    class Own(Placement):
        def positions(self, area):
            return answer

    return Own


def test_a_placement_of_ones_own_may_answer_with_rows():
    (network,) = drops({"layout.placement": answering([(5, 6), (-7, 0)]), "femto.per_cell": 0}, 1)
    assert network.layout.users.position.tolist() == [5 + 6j, -7]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"layout.placement": answering([complex("nan")])}, "'Own' gave a position that is not a"),
        ({"femto.placement": answering([9e9j])}, "outside the area"),
        ({"layout.placement": answering(None)}, "must answer with complex"),
        ({"layout.placement": answering([(1, 2), (3,)])}, "must answer with complex"),
        ({"layout.placement": {"name": "clustered", "spread_m": 1e6}}, "smaller spread_m"),
        ({"layout.min_distance_m": 288}, "less than the cell's radius"),
        ({"layout.min_distance_m": 30, "layout.kind": "hall"}, "no room"),
        ({"layout.kind": "poisson", "layout.rings": 1}, "must be ≥ 2"),
        ({"layout.kind": "poisson", "macro.pathloss_exponent": 2}, "no bound"),
        ({"layout.kind": "poisson", "layout.association": "hexagon"}, "applies only"),
        ({"femto.placement": {"name": "clustered", "around": "femtocells"}}, "applies only"),
        ({"layout.hall.columns": 8}, "do not fit length_m"),
    ],
)
def test_impossible_places_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        drops(values, 1)


def test_a_scenario_with_all_of_it_is_stored_and_drawn(tmp_path):
    from twotier.experiments import plots

    values = {"run.drops": 1, "run.slots": 2, "layout.users_per_cell": 4, "femto.per_km2": 900}
    values |= {"layout.placement": {"name": "clustered", "around": "femtocells"}}
    values |= {"spectrum.mode": "shared", "layout.hall.rows": 1, "channel.shadowing_distance_m": 5}
    result = run(preset("3gpp-inh").replace(values), out=tmp_path)
    stored = load(tmp_path)
    assert stored.scenario == result.scenario
    pd.testing.assert_frame_equal(stored.users, result.users)
    assert plots.plot_network(stored).collections[2].N == 18
    assert stored.coverage(cells=500)["station"].nunique() > 1
