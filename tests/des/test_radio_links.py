"""The engine's link table, against plain sums over all pairs of nodes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.channels import Link, Panel
from twotier.channels.core.keyed import drop_key
from twotier.channels.links import RANDOM_BEAMS
from twotier.channels.propagation.antennas import Beam
from twotier.channels.propagation.tr38901 import UrbanMacro, UrbanMicro
from twotier.des.deployment import listed as listed_layout
from twotier.des.deployment import strongest
from twotier.des.deployment.link_table import deploy
from twotier.des.deployment.radio_links import RadioLinks
from twotier.experiments import Scenario, preset
from twotier.experiments.sites import sites_of

UPLINK = {"target_dbm": -70, "compensation": 0.7, "max_power_dbm": 10, "noise_figure_db": 5}
PANEL = {"name": "panel", "rows": 2, "columns": 4, "tilt_deg": 8}
WRAPPED = Scenario(
    spectrum={"duplex": "tdd", "mode": "shared"},
    layout={"rings": 1, "association": "strongest"},
    macro={"users": 6, "uplink": UPLINK},
    femto={"per_cell": 2, "admission": "open"},
)


def scattered(seed, values=None, macros=5, femtos=4, users=30):
    """Listed stations with no shadowing, and a user in each femtocell's home."""
    rng = np.random.default_rng(seed)
    at, outdoors = (rng.random((count, 2)) * 900 for count in (macros + femtos, users))
    stations = pd.DataFrame(at, columns=["x_m", "y_m"])
    return Scenario(
        spectrum={"duplex": "tdd", "mode": "shared", "subchannels": 10},
        layout={
            "stations": stations.assign(tier=["macro"] * macros + ["femto"] * femtos),
            "users": pd.DataFrame([*outdoors, *at[macros:] + 9], columns=["x_m", "y_m"]).assign(
                tier=["macro"] * users + ["femto"] * femtos
            ),
        },
        macro={"shadowing_db": 0, "height_m": 20, "uplink": UPLINK},
        femto={"shadowing_db": 0, "indoor_shadowing_db": 0},
        channel={"reference_loss_db": 30, "noise_figure_db": 9},
    ).replace(values or {})


class Tabled:
    """A drop's table, with its nodes."""

    def __init__(self, scenario, cross=False, line_of_sight=False):
        self.deployment = deploy(scenario, drop_key(0, 0), sites_of(scenario)[0])
        self.links = RadioLinks(scenario, self.deployment)
        self.table = self.links.table(cross, line_of_sight)
        self.stations, self.users = self.deployment.layout.stations, self.deployment.layout.users
        self.S, self.U, self.own = len(self.stations), len(self.users), self.deployment.station
        self.cell = np.append(np.arange(self.S), self.own)
        self.share = np.append(np.ones(self.S), 1 / np.bincount(self.own)[self.own])
        self.position = np.append(self.stations.position, self.users.position)

    def faded(self, bearer):
        return np.arange(*self.table.span[bearer])

    def unwanted(self, groups):
        """Each bearer's mean interference from each group, over its wanted power."""
        table, total = self.table, self.table.unfaded.astype(float)
        for bearer in range(len(total)):
            sender, power = table.sender[self.faded(bearer)], table.power[self.faded(bearer)]
            np.add.at(total[bearer], groups[sender], power * self.share[sender])
        return total / table.power[table.wanted, None]

    def groups(self):
        return self.stations.tier[self.cell] + 2 * (np.arange(len(self.cell)) >= self.S)


def plain_powers_mw(drop):
    """(receivers, senders) for `scattered`, and each user's open-loop power."""
    S, own, tier = drop.S, drop.own, drop.stations.tier[drop.cell]
    is_user = np.arange(len(tier)) >= S
    height = np.where((tier == 0) & ~is_user, 20, 0)
    distance = np.hypot(np.abs(drop.position - drop.position[:, None]), height - height[:, None])
    model = np.select(
        [is_user & is_user[:, None], is_user, is_user[:, None]],
        [np.maximum(tier, tier[:, None]), tier[:, None], tier],
        np.minimum(tier, tier[:, None]),
    )
    decades = np.log10(np.maximum(distance, 1))
    loss_db = 30 + np.where(model, 35, 40) * decades + 2 * (tier + tier[:, None])
    same_cell = drop.cell == drop.cell[:, None]
    loss_db = np.where(same_cell & (tier == 1), 30 + 30 * decades, loss_db)
    coupling_db = loss_db[own, S + np.arange(drop.U)]
    open_dbm = np.where(tier[S:], 13, -70 + 0.7 * coupling_db)
    sent_dbm = np.append(
        np.where(tier[:S], 10, 36), np.minimum(open_dbm, np.where(tier[S:], 23, 10))
    )
    return 10 ** ((sent_dbm - loss_db) / 10), open_dbm


@settings(max_examples=12)
@given(st.integers(0, 99), st.sampled_from([0, 2, None, "all"]), st.booleans(), st.booleans())
def test_a_table_has_the_power_of_every_pair(seed, faded, cross, shared):
    values = {"channel.faded_interferers": faded, "spectrum.mode": "shared" if shared else "split"}
    drop = Tabled(scattered(seed, values), cross)
    table, S, U, groups = drop.table, drop.S, drop.U, drop.groups()
    power_mw, open_dbm = plain_powers_mw(drop)
    assert drop.links.open_loop_dbm() == pytest.approx(open_dbm)
    receiver, sender = np.append(S + np.arange(U), drop.own), np.append(drop.own, S + np.arange(U))
    assert (table.sender[table.wanted] == sender).all()
    relative = power_mw[receiver] / power_mw[receiver, sender][:, None]
    relative *= drop.cell != drop.cell[receiver, None]
    relative *= shared | (groups % 2 == groups[receiver, None] % 2)
    relative *= cross | (groups // 2 != groups[receiver, None] // 2)
    expected = (relative * drop.share) @ np.eye(4)[groups]
    np.testing.assert_allclose(drop.unwanted(groups), expected, rtol=1e-5)
    figure_db = np.where(groups[receiver] == 0, 5, 9)
    noise = 15e3 * 10 ** ((figure_db - 174) / 10) / power_mw[receiver, sender]
    np.testing.assert_allclose(table.noise / table.power[table.wanted], noise, rtol=1e-5)
    for bearer, links in enumerate(map(drop.faded, range(2 * U))):
        senders = table.sender[links]
        found = table.power[links] / table.power[table.wanted[bearer]]
        np.testing.assert_allclose(found, relative[bearer, senders], rtol=1e-5)
        weak = np.setdiff1d(np.arange(S + U), senders)
        for group in np.unique(groups[senders]):
            least = relative[bearer, senders[groups[senders] == group]].min()
            assert least * 1.0001 >= relative[bearer, weak[groups[weak] == group]].max(initial=0)
    assert (faded != "all" or not table.unfaded.any()) and (faded != 0 or len(table.key) == 2 * U)


def test_how_often_links_are_sorted_changes_nothing(monkeypatch):
    scenario = WRAPPED.replace({"channel.faded_interferers": 3})
    usual = Tabled(scenario, cross=True).table
    monkeypatch.setattr(strongest, "_SORTED_AT_ONCE", 0)
    for one, other in zip(usual, Tabled(scenario, cross=True).table, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-6)


@pytest.mark.parametrize("values", [{}, {"macro.antenna": PANEL, "femto.antenna": "flat-top"}])
def test_the_uplink_is_the_downlink_in_reverse(values):
    values |= {"channel.faded_interferers": "all", "macro.pathloss": "3gpp-uma"}
    drop = Tabled(WRAPPED.replace(values | {"layout.indoor_share": 0.5}), line_of_sight=True)
    table, S, U, wanted_mw = drop.table, drop.S, drop.U, drop.deployment.wanted_mw
    sent_mw = 10 ** (drop.stations.power_dbm / 10) / 50
    limit_dbm = np.where(drop.stations.tier[drop.own], 23, 10)
    nominal_mw = 10 ** (np.minimum(drop.links.open_loop_dbm(), limit_dbm) / 10)
    down, up = [], []
    for user in range(U):
        for link in (table.wanted[user], *drop.faded(user)):
            if (station := table.sender[link]) in drop.own:
                gain = table.power[link] * wanted_mw[user] / sent_mw[station]
                down.append((user, station, gain, table.line_of_sight[link]))
    for station, first in zip(*np.unique(drop.own, return_index=True), strict=True):
        own = table.wanted[U + np.flatnonzero(drop.own == station)]
        unit_mw = nominal_mw[first] * wanted_mw[first] / sent_mw[station] / table.power[own[0]]
        for link in (*own, *drop.faded(U + first)):
            gain = table.power[link] * unit_mw / nominal_mw[user := table.sender[link] - S]
            up.append((user, station, gain, table.line_of_sight[link]))
    np.testing.assert_allclose(sorted(up), sorted(down), rtol=1e-4)
    assert 0 < table.line_of_sight.mean() < 1


@pytest.mark.parametrize("rings", [0, 2])
def test_every_link_fades_on_its_own(rings):
    keys = Tabled(WRAPPED.replace({"layout.rings": rings}), cross=True).table.key
    assert len(np.unique(keys)) == len(keys) > 200


def test_turning_the_uplink_on_leaves_the_downlinks_links():
    down, both = (
        Tabled(WRAPPED.replace({"spectrum.duplex": duplex})) for duplex in ("downlink", "fdd")
    )
    for user in range(down.U):
        for name in ("sender", "power", "key"):
            one, other = (getattr(d.table, name)[d.faded(user)] for d in (down, both))
            assert one.tolist() == other.tolist()
    assert (both.table.unfaded[: down.U] == np.pad(down.table.unfaded, [(0, 0), (0, 2)])).all()


def test_a_paired_band_has_its_own_path_loss_and_the_downlinks_power_control():
    values = {"spectrum.duplex": "fdd", "channel.reference_loss_db": None}
    same, lower = (
        Tabled(scattered(1, values | {"channel.uplink_carrier_hz": hz})) for hz in (None, 1e9)
    )
    assert (same.links.open_loop_dbm() == lower.links.open_loop_dbm()).all()
    assert lower.table.noise / same.table.noise == pytest.approx(np.repeat([1, 1 / 4], same.U))
    np.testing.assert_allclose(lower.table.power, same.table.power, rtol=1e-6)


@pytest.mark.parametrize("values", [{}, {"macro.antenna": "3gpp"}, {"macro.antenna": PANEL}])
def test_a_table_follows_moves_handovers_and_tilts(values):
    scenario = WRAPPED.replace(values | {"macro.height_m": 25})
    drop = Tabled(scenario, cross=True)
    changes = [
        lambda d: d.move([0, 5], drop.position[drop.S + np.array([0, 5])] + [700, 90j]),
        lambda d: d.reassign([1, drop.U - 1], [drop.S - 1, 0]),
        *[lambda d: d.set_tilt(0, 3)] * bool(values),
    ]
    fresh, before = deploy(scenario, drop_key(0, 0), None), drop.table
    for change in changes:
        change(drop.deployment)
        change(fresh)
        after = drop.links.table(True, False)
        assert after.power.tobytes() != before.power.tobytes()
        for one, other in zip(after, RadioLinks(scenario, fresh).table(True, False), strict=True):
            np.testing.assert_array_equal(one, other)
        before = after


def test_the_mean_field_stands_for_the_cells_that_are_not_heard():
    values = {"femto.shadowing_db": 0, "femto.indoor_shadowing_db": 0, "macro.users": 0}
    values |= {"layout.rings": 2, "femto.per_cell": 4, "spectrum.mode": "split"}
    drop = Tabled(WRAPPED.replace(values | {"channel.faded_interferers": "all"}), cross=True)
    region, is_femto = drop.deployment.layout.region, drop.stations.tier[drop.cell] == 1
    steps = np.arange(-12, 13)
    shifts = (steps * region.copies[1] + steps[:, None] * region.copies[2]).ravel()
    found, tiled = np.zeros((2, 2))
    for user in range(0, drop.U, 5):
        for bearer, node in ((user, drop.S + user), (drop.U + user, drop.own[user])):
            centre = region.centres[drop.stations.cell[drop.own[user]]]
            outside = region.locate(drop.position[drop.cell, None] + shifts - centre)[1] != 0
            distance = np.abs(drop.position[:, None] + shifts - drop.position[node])
            gain = (np.maximum(distance, 1) ** -3.5 * outside).sum(axis=1) * drop.share * is_femto
            wanted = 40**-3 * 10**0.4 * 10 ** (0.3 * (node < drop.S))
            tiled += np.array([gain[: drop.S].sum(), 10**0.3 * gain[drop.S :].sum()]) / wanted
            found += drop.table.unfaded[bearer, 1::2] / drop.table.power[drop.table.wanted[bearer]]
    density = np.count_nonzero(is_femto[: drop.S]) / (19 * 4)
    assert found[1] == pytest.approx(tiled[1], rel=0.1)
    assert found[0] == pytest.approx(tiled[0] * (1 + 1 / density) / 2, rel=0.1)


def test_the_far_users_of_a_long_list_still_interfere(monkeypatch):
    scenario = scattered(3, {"macro.pathloss_exponent": 2.5}, macros=400, femtos=0, users=1200)
    whole = Tabled(scenario)
    monkeypatch.setattr(listed_layout, "NEAREST", 8)
    monkeypatch.setattr(listed_layout, "_NEIGHBOURHOOD", 8)
    near = Tabled(scenario)
    ratio = near.unwanted(near.groups())[near.U :, 2] / whole.unwanted(whole.groups())[near.U :, 2]
    assert np.abs(ratio - 1).max() < 0.05


def test_cross_links_follow_tr_38_858():
    values = {"spectrum.duplex": "tdd", "layout.indoor_share": 0, "layout.users_per_cell": 4}
    values |= {"macro.antenna": "omni", "macro.sectors": 1, "macro.pathloss.shadowing": False}
    values |= {"channel.faded_interferers": "all", "macro.uplink.target_dbm": None}
    drop = Tabled(preset("3gpp-uma").replace(values), cross=True, line_of_sight=True)
    table, region = drop.table, drop.deployment.layout.region
    noise_dbm, neighbours = -174 + 9 + 10 * np.log10(400e3), {}
    for bearer, node in enumerate(np.append(drop.S + np.arange(drop.U), drop.own)):
        links = drop.faded(bearer)
        links = links[(table.sender[links] < drop.S) == (node < drop.S)]
        ground_m = np.abs(region.offset(drop.position[table.sender[links]], drop.position[node]))
        links, ground_m = links[ground_m < 600], ground_m[ground_m < 600]
        found_dbm = noise_dbm + 10 * np.log10(table.power[links] / table.noise[bearer])
        clear = table.line_of_sight[links]
        if node < drop.S:
            link = Link(ground_m, np.full(1, 25.0), np.full(1, 25.0), 6e9, 0, 0, 0)
            blocked_db = 13.54 + 39.08 * np.log10(ground_m) + 20 * np.log10(6) - 0.6 * 23.5
            loss_db = np.where(clear, UrbanMacro().loss_db(link, clear), blocked_db)
            neighbours |= {(node, s): c for s, c in zip(table.sender[links], clear, strict=True)}
        else:
            link = Link(ground_m, np.full(1, 1.5), np.full(1, 1.5), 6e9, 0, 0, 0)
            loss_db = UrbanMicro().loss_db(link, clear)
        sent_dbm = (49 if node < drop.S else 23) - 10 * np.log10(50)
        assert found_dbm == pytest.approx(sent_dbm - loss_db, abs=1e-3)
    assert all(neighbours.get((b, a), clear) == clear for (a, b), clear in neighbours.items())
    assert np.mean([*neighbours.values()]) == pytest.approx(0.75, abs=3 * (0.75 * 0.25 / 57) ** 0.5)


def test_each_beam_has_the_gain_of_the_panel_at_both_ends_of_every_link():
    values = {"macro.antenna": PANEL, "macro.uplink": {}, "channel.faded_interferers": "all"}
    drop = Tabled(scattered(2, values, femtos=0, users=25), cross=True)
    table, S, U, panel = drop.table, drop.S, drop.U, Panel(rows=2, columns=4)
    height = np.append(np.full(S, 20), np.zeros(U))

    def angles(station, nodes):
        offset = drop.position[nodes] - drop.position[station]
        turned = offset * np.exp(-1j * np.radians(drop.stations.azimuth_deg[station]))
        return np.angle(turned, deg=True), np.degrees(np.arctan2(abs(offset), height[nodes] - 20))

    def gains(node, other):
        if node >= S:
            return np.ones(1)
        beam = Beam(*angles(node, S + np.flatnonzero(drop.own == node)))
        return 10 ** (panel.beam_gain_db(*angles(node, other), 8.0, beam) / 10)

    noise_mw, lengths = 15e3 * 10 ** (-16.5), set()
    for bearer, node in enumerate(np.append(S + np.arange(U), drop.own)):
        for link in drop.faded(bearer):
            ends, power = (table.sender[link], node), table.power[link] / table.noise[bearer]
            if ends[0] not in drop.own and ends[0] < S:
                start = table.beam_rows[link, 0]
                assert table.beam_gain[start : start + RANDOM_BEAMS].mean() == pytest.approx(1)
                lengths.add(RANDOM_BEAMS)
                continue
            distance = np.hypot(abs(np.diff(drop.position[[*ends]])), np.diff(height[[*ends]]))
            expected = 10 ** (3.6 if ends[0] < S else 1.3) * 1e-3 * distance[0] ** -4 / noise_mw
            for start, gain in zip(
                table.beam_rows[link], map(gains, ends, ends[::-1]), strict=True
            ):
                row = table.beam_gain[start : start + len(gain)] if start >= 0 else np.ones(1)
                assert row == pytest.approx(gain / gain.mean(), rel=0.01, abs=1e-3)
                expected *= gain.mean()
                lengths.add(len(gain))
            assert power == pytest.approx(expected, rel=0.01)
    assert (table.beam_rows[table.wanted] == -1).all() and {1, 2, RANDOM_BEAMS} <= lengths
    served_db = np.array([panel.gain_db(*angles(s, S + np.arange(U)), 8.0) for s in range(S)])
    distance = np.hypot(np.abs(drop.position[S:] - drop.position[:S, None]), 20)
    loss_db = 30 + 40 * np.log10(distance) - served_db
    assert (drop.own == loss_db.argmin(axis=0)).all()
    assert drop.deployment.coupling_loss_db == pytest.approx(loss_db.min(axis=0))
    unwanted = drop.unwanted(drop.groups())[:U, 0] + table.noise[:U]
    assert drop.deployment.geometry_db == pytest.approx(-10 * np.log10(unwanted), abs=1e-4)


FEATURES = {
    "spectrum.duplex": ["downlink", "uplink", "fdd", "tdd"],
    "spectrum.mode": ["split", "shared"],
    "layout": [{"rings": 0}, {"rings": 1}, {"kind": "poisson"}, {"kind": "hall"}],
    "layout.indoor_share": [0, 0.5],
    "macro.users": [0, 1, 3],
    "macro.pathloss": ["power-law", "3gpp-uma", "3gpp-inh"],
    "macro.antenna": [None, "3gpp", "flat-top", PANEL],
    "femto.users": [0, 2],
    "femto.antenna": [None, PANEL],
    "small_cells.pico.carrier_hz": [None, 28e9],
    "small_cells.pico.antenna": [None, "flat-top"],
    "channel.uplink_carrier_hz": [None, 1.9e9],
    "channel.shadowing_distance_m": [None, 30],
    "channel.faded_interferers": [None, 0, 3],
}


@settings(max_examples=25)
@given(
    st.fixed_dictionaries({key: st.sampled_from(values) for key, values in FEATURES.items()}),
    st.sampled_from([0, 0.2, 1.5]),
    st.booleans(),
)
def test_any_mix_of_features_gives_a_whole_table(values, density, line_of_sight):
    is_hall = values["layout"].get("kind") == "hall"
    key, density = ("per_km2", 500 * density) if is_hall else ("per_cell", density)
    values |= {"femto.per_cell": 0, f"femto.{key}": density, f"small_cells.pico.{key}": density}
    scenario = Scenario().replace(values)
    drop = Tabled(scenario, scenario.spectrum.duplex == "tdd", line_of_sight)
    table, has_uplink = drop.table, scenario.spectrum.duplex != "downlink"
    assert table.unfaded.shape == (drop.U * (1 + has_uplink), 3 * (1 + has_uplink))
    assert len(table.line_of_sight) == len(table.key) * line_of_sight
    assert (table.power[table.wanted] > 0).all()
    for part in (table.power, table.unfaded, table.noise, table.beam_gain):
        assert part.dtype == np.float32 and np.isfinite(part).all() and (part >= 0).all()
    band = drop.deployment.interferers.band[drop.stations.tier[drop.cell]]
    for bearer, link in enumerate(table.wanted):
        assert (band[table.sender[drop.faded(bearer)]] == band[table.sender[link]]).all()
