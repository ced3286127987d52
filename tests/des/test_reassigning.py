"""A deployment after the drop has begun: other stations, candidates and neighbours."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.channels.core.keyed import drop_key
from twotier.des.deployment.link_table import deploy
from twotier.des.recording.node_rows import user_columns
from twotier.des.sites import SiteList, Sites
from twotier.experiments import InputError, Scenario

SMALL = {"layout.users_per_cell": 8, "femto.per_cell": 2, "channel.faded_interferers": 5}
WRAPPED = SMALL | {"layout.users_in": "all"}
LAYOUTS = [
    SMALL,
    SMALL | {"spectrum.mode": "shared", "femto.admission": "open"},
    WRAPPED | {"layout.rings": 0, "femto.admission": "open", "femto.bias_db": 30},
    WRAPPED | {"layout.rings": 3, "spectrum.mode": "shared"},
    WRAPPED | {"layout.rings": 3},
]


def deployed(values, sites=None):
    return deploy(Scenario().replace(values), drop_key(0, 0), sites)


def points(*rows):
    x_m, y_m, tier = map(np.array, zip(*rows, strict=True))
    return SiteList(x_m * 1.0, y_m * 1.0, np.zeros(len(rows)), tier, np.full(len(rows), np.nan))


def by_user(links):
    return [
        [part[start:end].tolist() for part in links[1:4]] + [unfaded.tolist(), noise]
        for (start, end), unfaded, noise in zip(links.span, links.unfaded, links.noise, strict=True)
    ]


@given(st.sampled_from(LAYOUTS), st.integers(0, 999))
def test_reassigning_there_and_back_gives_the_links_of_before(values, seed):
    network, rng = deployed(values), np.random.default_rng(seed)
    links, first = network.links, network.station.copy()
    before, users = by_user(links), rng.choice(len(first), 4, replace=False)
    network.reassign(users, rng.integers(len(network.layout.stations), size=4))
    assert (network.links.station[network.links.span[:, 0]] == network.station).all()
    assert (network.candidates().station == network.station[:, None]).sum(axis=1).min() == 1
    assert by_user(links) == before
    network.reassign(users, first[users])
    assert by_user(network.links) == before


def test_a_fade_belongs_to_the_user_and_the_station():
    network = deployed(WRAPPED | {"channel.faded_interferers": "all"})
    stations, _, keys, *_ = by_user(network.links)[0]
    network.reassign([0], [stations[3]])
    after, _, keys_after, *_ = by_user(network.links)[0]
    assert dict(zip(after, keys_after, strict=True)) == dict(zip(stations, keys, strict=True))


def test_a_user_at_home_hears_every_other_station_through_its_wall():
    values = {"layout.stations": "s.csv", "channel.reference_loss_db": 0}
    values |= {"macro.shadowing_db": 0, "femto.shadowing_db": 0, "femto.indoor_shadowing_db": 0}
    stations = points((0, 0, "macro"), (1100, 0, "macro"), (110, 0, "femto"), (200, 0, "femto"))
    network = deployed(values, Sites(stations, points((100, 0, ""))))
    offered = network.candidates()
    assert offered.station[0, :5].tolist() == [0, 1, 2, 3, -1]
    assert offered.admits[0, :5].tolist() == [True, True, True, False, False]
    assert [network.admits(0, station) for station in range(4)] == [True, True, True, False]
    dbm = 10 * np.log10(50 * offered.power_mw[0, :4])
    assert dbm == pytest.approx([46 - 80 - 2, 46 - 120 - 2, 20 - 30, 20 - 70 - 4])
    network.reassign([0], [0])
    columns = user_columns(network)
    assert columns["indoors"][0]
    assert columns["geometry_db"][0] == pytest.approx(40)
    assert columns["coupling_loss_db"][0] == pytest.approx(82)
    with pytest.raises(InputError, match="from 0 to 3"):
        network.reassign([0], [-1])


def test_candidates_are_the_strongest_of_each_tier():
    network = deployed(SMALL | {"spectrum.mode": "shared", "channel.faded_interferers": "all"})
    offered, placed = network.candidates(), network.layout.stations
    for user, (stations, power, *_) in enumerate(by_user(network.links)):
        order = np.array(stations)[np.argsort(power)[::-1]]
        best = [station for tier in (0, 1) for station in order[placed.tier[order] == tier][:8]]
        assert offered.station[user, :16].tolist() == best
        admits = [bool(s == 0 or s == network.home[user]) for s in best]
        assert offered.admits[user, :16].tolist() == admits


@pytest.mark.parametrize("values", LAYOUTS[1:4])
@pytest.mark.parametrize("tier", [None, 0, 1])
def test_neighbours_are_the_nearest_the_short_way_round(values, tier):
    network = deployed(values)
    placed, copies = network.layout.stations, network.layout.region.copies
    for station in range(len(placed)):
        away_m = np.abs(placed.position + copies[:, None] - placed.position[station]).min(axis=0)
        assert network.distance_m(placed.position[station], placed.position) == pytest.approx(
            away_m
        )
        others = (np.arange(len(placed)) != station) & ((placed.tier == tier) | (tier is None))
        found = network.neighbours(station, 7, tier)
        assert others[found].all()
        assert len(set(found)) == len(found)
        assert away_m[found] == pytest.approx(np.sort(away_m[others])[:7])
