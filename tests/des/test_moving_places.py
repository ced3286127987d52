"""What follows when a deployment's users move."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.channels.core.keyed import derive, drop_key
from twotier.des.deployment import listed
from twotier.des.deployment.link_table import deploy
from twotier.des.sites import SiteList, Sites
from twotier.experiments import InputError, Scenario, preset

FEW = {"macro.users": 2, "femto.per_cell": 2, "spectrum.mode": "shared"}
WRAPPED = [
    FEW | {"layout.users_in": "all", "layout.rings": 0, "channel.shadowing_distance_m": 30},
    FEW | {"layout.users_in": "all", "layout.rings": 1, "femto.shadowing_db": 0},
    FEW | {"layout.association": "strongest", "macro.sectors": 3, "macro.pathloss": "3gpp-uma"},
    FEW | {"layout.kind": "poisson", "layout.rings": 3, "macro.users": 1, "femto.per_cell": 1},
]
BOUNDED = [FEW, FEW | {"layout.kind": "hall", "femto.per_km2": 500, "macro.pathloss": "3gpp-inh"}]


def deployed(values, sites=None):
    return deploy(Scenario().replace(values), drop_key(0, 0), sites, moving=True)


def state(network):
    return [part.tolist() for part in (*network.links, *network.candidates())]


def heard_nearby(network):
    """User 0's power and fade key for the strongest copy of each station that is nearby."""
    links, layout = network.links, network.layout
    away_m = network.distance_m(layout.users.position[0], layout.stations.position)
    near = away_m < min(layout.region.rings, 2) * layout.region.radius_m
    near |= (layout.stations.tier == 1) & (layout.region.rings == 0)
    order = np.argsort(links.power[: links.span[0, 1]])
    power_mw = links.power[order] * network.wanted_mw[0]
    found = zip(links.station[order], power_mw, links.key[order], strict=True)
    return {station: (power, key) for station, power, key in found if near[station]}


@given(st.sampled_from(WRAPPED + BOUNDED), st.integers(0, 999))
def test_moving_nowhere_or_there_and_back_changes_nothing(values, seed):
    network = deployed(values)
    before, home = state(network), network.layout.users.position.copy()
    everyone, stations = np.arange(len(home)), network.station.copy()
    network.move(everyone, home)
    assert state(network) == before
    users = np.flatnonzero(network.layout.users.may_join_macro)
    network.move(users, network.layout.scatter(derive(seed, users)))
    assert state(network) != before
    assert (network.links.station[network.links.span[:, 0]] == stations).all()
    network.move(users, home[users])
    assert state(network) == before


@pytest.mark.parametrize("values", WRAPPED)
@pytest.mark.parametrize("folded", [False, True])
def test_links_are_continuous_across_cell_borders_and_the_seam(values, folded):
    network = deployed(values | {"channel.faded_interferers": "all"})
    region, start = network.layout.region, network.layout.users.position[0]
    line = start + np.linspace(0, 1.2, 40) * (region.copies[1] + 100j)
    borders = np.flatnonzero(
        np.diff(region.locate(line)[0]) | (np.diff(region.locate(line)[1]) != 0)
    )
    assert len(borders)
    for near, far in zip(line[borders], line[borders + 1], strict=True):
        cell = region.locate(near)
        while abs(far - near) > 1e-7:
            middle = (near + far) / 2
            near, far = (middle, far) if region.locate(middle) == cell else (near, middle)
        sides = []
        for place in (near, far):
            network.move([0], region.fold([place]) if folded else [place])
            sides.append(heard_nearby(network))
        assert sides[0].keys() == sides[1].keys() != set()
        for station, (power_mw, key) in sides[0].items():
            assert sides[1][station][1] == key
            assert sides[1][station][0] / power_mw == pytest.approx(1, abs=0.02)


def test_a_user_who_comes_to_anothers_place_gets_its_shadowing_and_line_of_sight():
    scenario = preset("3gpp-umi").replace({"layout.indoor_share": 0, "layout.users_per_cell": 1})
    for moving in (True, False):
        network = deploy(scenario, drop_key(0, 0), None, moving)
        network.move([0], network.layout.users.position[[11]] + network.layout.region.copies[2])
        power_mw = network.candidates().power_mw
        assert np.allclose(power_mw[0, :8], power_mw[11, :8], rtol=1e-2, atol=0) == moving


def test_a_user_who_moves_at_home_follows_the_indoor_law():
    network = deployed(FEW | {"layout.users_in": "all"})
    user = len(network.station) - 1
    before, home = network.wanted_mw[user], network.layout.stations.position[network.station[user]]
    network.move([user], [home + 4j])
    assert network.wanted_mw[user] / before == pytest.approx(10**3)
    with pytest.raises(InputError, match="not a finite number"):
        network.move([user], [complex("nan")])


def test_in_a_crowded_list_a_user_hears_those_around_its_new_place(monkeypatch):
    def scattered(count, seed):
        x_m, y_m = np.random.default_rng(seed).random((2, count)) * 20_000
        return SiteList(x_m, y_m, np.zeros(count), np.full(count, "macro"), np.full(count, np.nan))

    found, sites = [], Sites(scattered(3000, 0), scattered(400, 1))
    for nearest in (1024, 3000):
        monkeypatch.setattr(listed, "NEAREST", nearest)
        network = deployed({"layout.stations": "s.csv"}, sites)
        network.move(np.arange(20), network.layout.scatter(derive(0, np.arange(20))))
        found.append((network.candidates().station.tolist(), network.geometry_db))
    assert found[0][0] == found[1][0]
    assert 0 < np.abs(found[0][1] - found[1][1]).max() < 0.05


@pytest.mark.parametrize("values", WRAPPED[1:])
def test_users_who_move_together_get_what_they_get_one_by_one(values):
    together, alone = deployed(values), deployed(values)
    users = np.arange(0, len(alone.station), 4)
    places = alone.layout.scatter(derive(3, users))
    together.move(users, places)
    for user, place in zip(users, places, strict=True):
        alone.move([user], [place])
        assert alone.links
    assert state(together) == state(alone)
