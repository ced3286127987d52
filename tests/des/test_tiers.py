"""Further tiers, carriers and classes, as far as the deployment decides them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.channels.core.keyed import drop_key
from twotier.des.coverage import coverage
from twotier.des.deployment.layouts import census
from twotier.des.deployment.link_table import deploy
from twotier.des.sites import SiteList, Sites
from twotier.experiments import InputError, Scenario

BASE = Scenario(
    layout={"rings": 1, "users_in": "all"},
    macro={"users": 12},
    femto={"per_cell": 4},
    channel={"noise_figure_db": 7},
)
PICO = {"per_cell": 3, "bias_db": 6}
SHOP = {"per_cell": 2, "users": 2, "wall_loss_db": 7, "admission": "closed", "radius_m": 15}
MMWAVE = {"per_cell": 2, "carrier_hz": 28e9, "subchannels": 8, "subchannel_hz": 1e5, "bias_db": 30}


def deployed(values, drop=0, sites=None, base=BASE):
    return deploy(base.replace(values), drop_key(3, drop), sites)


def listed(rows, **more):
    x_m, y_m, tier = map(np.array, zip(*rows, strict=True))
    return SiteList(x_m * 1.0, y_m * 1.0, 0.0 * x_m, tier, np.full(len(rows), np.nan), **more)


def links_by_key(network):
    """For each user, its faded links and the rest of its interference, free of any numbering."""
    span, _, power, key, unfaded, noise = network.links
    return {
        user: (dict(zip(key[a:b].tolist(), power[a:b], strict=True)), rest + own_noise)
        for user, (a, b), rest, own_noise in zip(
            network.layout.users.key.tolist(), span, unfaded.sum(axis=1), noise, strict=True
        )
    }


def assert_same_links(ours, theirs):
    assert ours.keys() == theirs.keys()
    for user, (faded, rest) in ours.items():
        assert faded == theirs[user][0]
        assert rest == pytest.approx(theirs[user][1], rel=1e-5)


def test_users_join_three_poisson_tiers_in_the_exact_shares():
    values = {
        "layout": {"kind": "poisson", "rings": 4},
        "spectrum.mode": "shared",
        "macro": {"users": 8, "shadowing_db": 0},
        "femto": {"per_cell": 5, "users": 0, "admission": "open", "bias_db": 9, "wall_loss_db": 0}
        | {"pathloss_exponent": 4, "shadowing_db": 0},
        "small_cells.pico": {"per_cell": 2, "bias_db": 4},
    }
    shares = []
    for drop in range(40):
        network = deployed(values, drop)
        shares.append(np.bincount(network.layout.stations.tier[network.station]) / 488)
    weights = np.array([1, 5, 2]) * 10 ** (np.array([46, 20 + 9, 30 + 4]) / 20)
    error = np.std(shares, axis=0, ddof=1) / 40**0.5
    assert (error < 0.008).all()
    assert (np.abs(np.mean(shares, axis=0) - weights / weights.sum()) < 3.5 * error).all()


@pytest.mark.parametrize(
    "layout", [{}, {"layout.users_in": "centre"}, {"layout.rings": 2, "layout.kind": "poisson"}]
)
def test_a_tier_on_its_own_carrier_has_the_links_that_it_has_alone(layout):
    own = {"carrier_hz": 3.5e9, "subchannels": 12, "subchannel_hz": 3e4}
    among = deployed(
        layout | {"spectrum.mode": "shared", "small_cells": {"pico": PICO, "shop": SHOP | own}}
    )
    alone = deployed(
        layout
        | {"spectrum": {"subchannels": 12, "subchannel_hz": 3e4}, "channel.carrier_hz": 3.5e9}
        | {"macro.users": 0, "femto.per_cell": 0, "small_cells.shop": SHOP}
    )
    ours, theirs = links_by_key(among), links_by_key(alone)
    assert 0 < len(theirs) < len(ours)
    assert_same_links({user: ours[user] for user in theirs}, theirs)


@settings(max_examples=12)
@given(
    order=st.permutations(["pico", "micro", "shop", "mm", "none"]),
    mode=st.sampled_from(["split", "shared"]),
    hall=st.booleans(),
    drop=st.integers(0, 99),
)
def test_the_order_of_tiers_and_an_empty_tier_do_not_matter(order, mode, hall, drop):
    tiers = {"pico": PICO, "micro": {"per_cell": 1, "power_dbm": 38}, "shop": SHOP, "mm": MMWAVE}
    values = {"spectrum.mode": mode, "layout.indoor_share": 0.3}
    if hall:
        values |= {"layout.kind": "hall", "femto.per_km2": 900}
        tiers = {name: own | {"per_km2": 1500} for name, own in tiers.items()}
    usual = deployed(values | {"small_cells": tiers}, drop)
    tiers["none"] = {"access_share": 0.05, "power_dbm": 60}
    other = deployed(values | {"small_cells": {name: tiers[name] for name in order}}, drop)
    assert_same_links(links_by_key(usual), links_by_key(other))


@pytest.mark.parametrize("mode", ["split", "shared"])
def test_the_sinr_of_five_tiers_is_that_of_a_plain_sum(mode):
    rng = np.random.default_rng(1)
    names = np.array(["macro", "femto", "pico", "shop", "mm"])
    tier, at, users = np.arange(150) % 5, *(900 * rng.random((n, 2)) for n in (150, 200))
    sites = Sites(
        listed([(*place, name) for place, name in zip(at, names[tier], strict=True)]),
        listed([(*place, "macro") for place in users]),
    )
    values = {
        "layout": {"stations": "unread.csv"},
        "spectrum.mode": mode,
        "macro.shadowing_db": 0,
        "femto.shadowing_db": 0,
        "small_cells": {"pico": PICO, "shop": SHOP, "mm": MMWAVE | {"pathloss_exponent": 3.8}},
    }
    network = deployed(values, sites=sites)
    of = lambda *by_tier: np.array(by_tier)[tier]  # noqa: E731
    distance_m = np.maximum(np.linalg.norm(users[:, None] - at, axis=2), 1)
    loss_db = 20 * np.log10(4 * np.pi * of(2e9, 2e9, 2e9, 2e9, 28e9) / 299_792_458)
    loss_db = loss_db + 10 * of(4, 3.5, 4, 4, 3.8) * np.log10(distance_m) + of(0, 2, 0, 7, 0)
    power = 10 ** ((of(46, 20, 30, 30, 30) - loss_db) / 10) / of(50, 50, 50, 50, 8)
    best = (power * of(1, 0, 10**0.6, 0, 1000)).argmax(axis=1)
    band = of(0, 0, 0, 0, 2) if mode == "shared" else of(0, 1, 1, 1, 2)
    wanted, noise = power[np.arange(200), best], 10**-16.7 * of(15e3, 15e3, 15e3, 15e3, 1e5)[best]
    unwanted = (power * (band == band[best, None])).sum(axis=1) - wanted + noise
    assert set(tier[best]) == {0, 2, 4}
    assert (network.station == best).all()
    assert network.geometry_db == pytest.approx(10 * np.log10(wanted / unwanted), abs=0.01)
    assert network.unwanted_mw(np.arange(200), np.ones(150)) == pytest.approx(unwanted, 0.003, 0)
    summed = [sum(faded.values()) - 1 + rest for faded, rest in links_by_key(network).values()]
    assert summed == pytest.approx(unwanted / wanted, rel=0.003, abs=1e-6)
    assert census(BASE.replace(values), sites).stations.tolist() == [30] * 5


def test_tiers_with_no_wall_share_their_faded_links_and_take_the_strongest():
    values = {"layout.rings": 2, "spectrum.mode": "shared", "femto.per_cell": 6}
    values |= {"small_cells": {"pico": PICO, "micro": {"per_cell": 1}}}
    pooled, whole = deployed(values), deployed(values | {"channel.faded_interferers": "all"})
    is_femto = pooled.layout.stations.tier == 1
    for user in range(0, len(pooled.station), 9):
        ours, all_ = (slice(*n.links.span[user] + [1, 0]) for n in (pooled, whole))
        for kind, count in ((False, 18), (True, 60)):
            kept = pooled.links.power[ours][is_femto[pooled.links.station[ours]] == kind]
            heard = whole.links.power[all_][is_femto[whole.links.station[all_]] == kind]
            assert sorted(kept) == sorted(heard)[-count:]


def test_listed_users_join_their_tier_and_only_homes_take_them_indoors():
    stations = listed([(0, 0, "macro"), (300, 0, "pico"), (0, 300, "shop")])
    rows = [(295, 0, ""), (10, 0, "pico"), (0, 295, ""), (0, 295, "macro"), (295, 0, "shop")]
    values = {"layout": {"stations": "unread.csv"}, "macro.shadowing_db": 0}
    values |= {"small_cells": {"pico": PICO, "shop": SHOP}}
    network = deployed(values, sites=Sites(stations, listed(rows)))
    assert network.station.tolist() == [1, 1, 2, 0, 2]
    assert network.indoors.tolist() == [False, False, True, False, False]
    assert [network.admits(user, 2) for user in range(5)] == [False, False, True, False, True]
    with pytest.raises(InputError, match=r"tier 'pic', which is unknown\. Did you mean 'pico'"):
        deployed(values, sites=Sites(stations, listed([(0, 0, "pic")])))


def test_the_loss_into_a_building_is_that_of_the_serving_carrier():
    values = {"layout.indoor_share": 0.6, "femto.per_cell": 0, "macro.power_dbm": -100}
    values |= {"small_cells.mm": MMWAVE | {"subchannels": 50, "subchannel_hz": 15e3}}
    own, main = deployed(values), deployed(values | {"channel.carrier_hz": 28e9})
    assert own.indoors.any()
    assert own.geometry_db == pytest.approx(main.geometry_db)
    assert own.wanted_mw == pytest.approx(main.wanted_mw, rel=1e-9, abs=0)


def test_users_can_cluster_around_a_further_tier():
    placement = {"name": "clustered", "around": "pico", "spread_m": 2}
    layout = deployed({"small_cells.pico": PICO, "layout.placement": placement}).layout
    picos = layout.stations.position[layout.stations.tier == 2]
    users = layout.users.position[~layout.users.has_home]
    assert len(users) > 40
    assert np.abs(layout.region.offset(users[:, None], picos)).min(axis=1).max() < 12


def test_classes_have_their_shares_whatever_their_order_and_move_nothing_else():
    def names(**shares):
        classes = {name: {"share": share} for name, share in shares.items()}
        network = deployed({"macro.users": 400, "user_classes": classes})
        return np.array([*shares, ""])[network.layout.users.user_class], network.geometry_db

    (drawn, sinr_db), (none, usual_db) = names(video=0.3, web=0.5), names()
    assert (none == "").all()
    assert (sinr_db == usual_db).all()
    assert (drawn == names(web=0.5, idle=0, video=0.3)[0]).all()
    for name, share in (("video", 0.3), ("web", 0.5), ("", 0.2)):
        assert abs((drawn == name).mean() - share) < 4 * (share * (1 - share) / len(drawn)) ** 0.5


def test_a_listed_class_wins_over_the_shares():
    users = listed([(9, 0, "")] * 3, user_class=np.array(["web", "", "video"]))
    values = {
        "layout": {"stations": "unread.csv"},
        "user_classes": {"web": {}, "video": {"share": 1}},
    }
    network = deployed(values, sites=Sites(listed([(0, 0, "macro")]), users))
    assert network.layout.users.user_class.tolist() == [0, 1, 1]


@pytest.mark.parametrize("layout", [{}, {"layout": {"kind": "hall"}}])
def test_tilts_that_are_set_give_the_links_of_the_same_key(layout):
    values = layout | {"macro.height_m": 20, "macro.antenna.tilt_deg": 4}
    network, keyed = deployed(values), deployed(values | {"macro.antenna.tilt_deg": 15})
    network.candidates()
    for station in np.flatnonzero(network.layout.stations.tier == 0):
        assert network.tilt_deg(station) == 4
        network.set_tilt(station, 15)
    network.reassign(np.arange(len(keyed.station)), keyed.station)
    assert network.tilt_deg(0) == 15
    assert network.geometry_db == pytest.approx(keyed.geometry_db)
    assert network.candidates().power_mw == pytest.approx(
        keyed.candidates().power_mw, rel=1e-9, abs=0
    )
    with pytest.raises(InputError, match="from -90 to 90"):
        network.set_tilt(0, float("nan"))
    with pytest.raises(InputError, match="no antenna"):
        deployed(layout).set_tilt(0, 3)


def test_the_map_names_further_tiers_and_its_macro_layer_ignores_other_carriers():
    plain, more = (
        coverage(BASE.replace(values), 0, None, 900) for values in ({}, {"small_cells.mm": MMWAVE})
    )
    assert set(more["tier"]) == {"macro", "femto", "mm"}
    assert more["macro_sinr_db"] == pytest.approx(plain["macro_sinr_db"])
