"""Both roads against one NumPy model of a slot, which shares only the random draws with them.

The model works from the positions, in 64-bit floats. Rates are Shannon's, so no two users tie and
every grant must be the same. SINRs must agree to the rounding of 32-bit floats.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import gammaincinv

from twotier.agents.access.base import _rounded_count
from twotier.agents.access.subsets import subset
from twotier.channels.core.keyed import derive
from twotier.des import Drop
from twotier.experiments import Scenario
from twotier.experiments.sites import sites_of

TIERS = np.array(["macro", "macro", "femto", "pico", "pico"])
POWER_DBM, WALL_DB = np.array([40, 40, 24, 30, 30]), np.array([0, 0, 3, 0, 0])
SLOTS, WINDOW, HZ, NOISE_MW, MOST_MW = 9, 4, 1e4, 10 ** (-16.5) * 1e4, 10.0
S, U = len(TIERS), 11
BEAM = {"name": "flat-top", "beamwidth_deg": 90, "gain_dbi": 6, "side_lobe_db": 15}
CASES = {
    "seed": st.integers(0, 10**6),
    "width": st.sampled_from([2, 7, 20]),
    "hold": st.sampled_from([1, 4]),
    "split": st.booleans(),
    "duplex": st.sampled_from(["downlink", "uplink", "fdd", "tdd"]),
    "pico_pattern": st.sampled_from(["DDU", "UD"]),
    "compensation": st.sampled_from([0.0, 0.6, 1.0]),
    "ports": st.sampled_from([1, 3]),
    "m": st.sampled_from([None, 2.5]),
    "steered": st.booleans(),
}


def scenario_of(case, at, weights):
    own = {"scheduler": {"name": "pf", "window": WINDOW}}
    target_dbm = -100 * case["compensation"]
    uplink = own | {"max_power_dbm": 10, "target_dbm": target_dbm}
    tier = own | {"access": "f-aloha", "access_share": 0.7, "tdd_pattern": "DDU"}
    tier |= {"uplink": uplink | {"compensation": case["compensation"]}}
    tier |= {"pathloss_exponent": 4, "shadowing_db": 0}
    places = pd.DataFrame({"x_m": at.real, "y_m": at.imag})
    return Scenario(
        run={"slots": SLOTS, "seed": case["seed"]},
        spectrum={"subchannels": case["width"], "subchannel_hz": HZ, "duplex": case["duplex"]}
        | {"mode": "split" if case["split"] else "shared"},
        layout={
            "stations": places[:S].assign(tier=TIERS, power_dbm=POWER_DBM),
            "users": places[S:].assign(tier="macro", user_class=np.where(weights > 1, "vip", "")),
        },
        macro=tier | {"antenna_ports": case["ports"]},
        femto=tier | {"admission": "open", "wall_loss_db": 3},
        small_cells={
            "pico": tier
            | {"tdd_pattern": case["pico_pattern"], "antenna": BEAM if case["steered"] else None}
        },
        user_classes={"vip": {"weight": 3}},
        channel={"coherence_slots": case["hold"], "noise_figure_db": 9, "reference_loss_db": 35}
        | {"fading": {"name": "nakagami", "m": case["m"]} if case["m"] else "block"}
        | {"faded_interferers": "all"},
        rates={"model": "shannon", "gap_db": 0, "levels": 60},
        record={"trace": True},
    )


class Draws:
    """The product's random numbers: F-ALOHA's subsets, idle beams, and each link's fades."""

    def __init__(self, network, case):
        self.case, self.network, links = case, network, network.channel.arrays.links
        serving = network.config.surroundings.station
        self.keys = {}
        for bearer, receiver in enumerate([*range(S, S + U), *serving][: len(links.wanted)]):
            for link in [links.wanted[bearer], *range(*links.span[bearer])]:
                self.keys[links.sender[link], receiver] = links.key[link]

    def picks(self, station, slot, size):
        key = self.network.state.stations["access_key"][station]
        return subset(key, slot, size, _rounded_count(key, slot, size, 0.7), True)

    def beam(self, way, station, slot, subchannel):
        """Where a station points on a subchannel that it has not granted."""
        cell = self.network.state.cells[way * S + station]
        key = int(derive(cell["scheduler_key"], 2**62, slot, subchannel))
        return (key >> 32) * int(cell["count"]) >> 32

    def fades(self, sender, receiver, slot, port=0):
        key, block = self.keys[sender, receiver], slot // self.case["hold"]
        key = int(derive(key, 2**61 + port) if port else key)
        words = derive(self.network.config.fading_key, block, np.arange(self.case["width"]))
        words = ((words >> 32).astype("u4") ^ key % 2**32) * 0x7FEB352D
        words = ((words ^ (words >> 15)) + (key >> 32)) * 0x846CA68B
        fades = -np.log(np.minimum((words >> 1 | 1).astype("f4") / 2.0**31, 1 - 2.0**-24))
        if m := self.case["m"]:
            middles = (fades.astype("f4").view("u4") >> 14 << 14 | 1 << 13).view("f4")
            return gammaincinv(m, -np.expm1(-middles.astype(float))) / m
        return fades.astype(float)


def model(case, at, weights, draws):
    """Rows of (slot, subchannel, station, direction, user, SINR)."""
    width, ways = case["width"], {"downlink": [0], "uplink": [1]}.get(case["duplex"], [0, 1])
    walls = np.append(WALL_DB, np.zeros(U))
    loss_db = 35 + 40 * np.log10(np.abs(at[:, None] - at).clip(1)) + walls[:, None] + walls
    steers = np.append(case["steered"] & (TIERS == "pico"), np.zeros(U, bool))

    def gain(sender, receiver, aims):
        """The mean gain between two nodes, each of which may point at another."""
        gain_db = -loss_db[sender, receiver]
        for end, other, aim in ((sender, receiver, aims[0]), (receiver, sender, aims[1])):
            off = np.angle((at[other] - at[end]) / (at[aim] - at[end]), deg=True)
            gain_db += steers[end] * (6 - 15 * (abs(off) > 45))
        return 10 ** (gain_db / 10)

    coupling_db = loss_db[:S, S:] - 6 * steers[:S, None]
    serving = (POWER_DBM[:, None] - coupling_db).argmax(axis=0)
    open_mw = 10 ** (case["compensation"] * (coupling_db[serving, range(U)] - 100) / 10)
    band = [np.arange(width)] * S
    if case["split"]:
        band = [np.split(band[0], [width // 2])[int(tier != "macro")] for tier in TIERS]
    patterns = [case["pico_pattern"] if tier == "pico" else "DDU" for tier in TIERS]
    crossed = case["duplex"] == "tdd" and case["pico_pattern"] != "DDU"
    station_mw = 10 ** (POWER_DBM / 10) / width

    def ends(way, user):
        return (serving[user], S + user)[:: 1 - 2 * way]

    def unwanted(way, user, k, sent, aim, fades):
        """`sent` has (direction, user, subchannel, power) for all that is sent."""
        receiver, total = ends(way, user)[1], NOISE_MW
        for other_way, other, its_k, power_mw in sent:
            heard = other_way == way or case["duplex"] == "tdd"
            if heard and its_k == k and serving[other] != serving[user]:
                sender, its_aim = ends(other_way, other)
                total += power_mw * gain(sender, receiver, (its_aim, aim)) * fades(sender, receiver)
        return total

    # Before it has measured, a station expects all the users of each cell to take equal turns.
    recent, average, held, rows = np.zeros((2, U, width)), np.full((2, U), 1e-3), np.ones(U), []
    turns, nominal_mw = 1 / np.bincount(serving)[serving], np.minimum(open_mw, MOST_MW)
    for way, user in np.ndindex(2, U):
        power_mw = turns * (nominal_mw if way else station_mw[serving])
        sent = [(way, u, k, power_mw[u]) for u in range(U) for k in band[serving[u]]]
        aims = S + np.flatnonzero(serving == serving[user]) if way else [ends(0, user)[0]]
        for k in band[serving[user]]:
            each = [unwanted(way, user, k, sent, aim, lambda *_: 1) for aim in aims]
            recent[way, user, k] = np.mean(each)

    for slot in range(SLOTS):
        picks = [own[draws.picks(s, slot, len(own))] for s, own in enumerate(band)]
        cells = [(way, s) for way in ways for s in range(S)]
        if case["duplex"] == "tdd":
            cells = [(w, s) for w, s in cells if "DU"[w] == patterns[s][slot % len(patterns[s])]]
        members = [np.flatnonzero(serving == s) for s in range(S)]
        downlink = [
            (0, members[s][0], k, station_mw[s]) for w, s in cells if not w for k in picks[s]
        ]

        def fades(k, slot=slot):
            return lambda *pair: draws.fades(*pair, slot)[k]

        def wanted(way, user, slot=slot):
            pair, ports = ends(way, user), case["ports"] if TIERS[serving[user]] == "macro" else 1
            return gain(*pair, pair[::-1]) * sum(draws.fades(*pair, slot, p) for p in range(ports))

        sent, estimated = [], {}
        for way, s in cells:
            users, shares = members[s], [own[0] == band[s][0] for own in band]
            estimated[way, s] = way or crossed or steers[:S][shares].any()
            known = np.array([wanted(way, u) for u in users])
            for row, user in enumerate(users):
                for k in picks[s]:
                    true = 0 if estimated[way, s] else unwanted(0, user, k, downlink, s, fades(k))
                    known[row, k] /= true or recent[way, user, k]
            shown_mw = (
                np.minimum(open_mw, MOST_MW / held.clip(1))[users, None] if way else station_mw[s]
            )
            claims = (weights / average[way])[users, None] * np.log2(1 + known * shown_mw)
            winners = claims[:, picks[s]].argmax(axis=0)
            for row, user in enumerate(users):
                own = picks[s][winners == row]
                held[user] += way * (len(own) - held[user]) / 8
                if way and len(own):  # Its best subchannels, for as long as they add to its rate.
                    own, counts = own[np.argsort(-known[row, own])], np.arange(len(own), 0, -1)
                    each_mw = np.minimum(open_mw[user], MOST_MW / counts)
                    totals = [
                        np.log2(1 + known[row, own[:n]] * p).sum()
                        for n, p in zip(counts, each_mw, strict=True)
                    ]
                    own = own[: counts[np.argmax(totals)]]
                power_mw = min(open_mw[user], MOST_MW / max(len(own), 1)) if way else station_mw[s]
                sent += [(way, user, k, power_mw) for k in own]

        received = np.zeros((2, U))
        for way, user, k, power_mw in sent:
            heard = unwanted(way, user, k, sent, ends(way, user)[0], fades(k))
            sinr = power_mw * wanted(way, user)[k] / heard
            received[way, user] += np.log2(1 + sinr)
            rows.append((slot, k, serving[user], way, user, sinr))
        average += (received - average) / WINDOW
        for way, s in (
            cell for cell in cells if estimated[cell] and (cell[0] or len(picks[cell[1]]))
        ):
            aims = {k: S + user for w, user, k, _ in sent if (w, serving[user]) == (way, s)}
            for user in members[s]:
                for k in band[s]:
                    aim = aims.get(k, S + members[s][draws.beam(way, s, slot, k)]) if way else s
                    heard = unwanted(way, user, k, sent, aim, fades(k))
                    recent[way, user, k] += (heard - recent[way, user, k]) / 16
    return np.array(sorted(rows, key=lambda row: (row[0], row[1], row[3], row[2])))


USUAL = {"seed": 1, "width": 7, "hold": 4, "split": False, "pico_pattern": "UD"}
USUAL |= {"compensation": 1.0, "ports": 1, "m": None, "steered": False}


@settings(max_examples=10)
@given(st.fixed_dictionaries(CASES))
@example(USUAL | {"duplex": "downlink"})
@example(USUAL | {"duplex": "fdd", "m": 2.5, "ports": 3})
@example(USUAL | {"duplex": "tdd", "steered": True})
def test_each_slot_is_that_of_the_model(case):
    rng = np.random.default_rng(case["seed"])
    stations = 400 * np.arange(S) + rng.uniform(-40, 40, (S, 2)) @ [1, 1j]
    homes = np.append(np.arange(S), rng.integers(S, size=U - S))
    users = stations[homes] + rng.uniform(45, 80, U) * np.exp(2j * np.pi * rng.random(U))
    at, weights = np.append(stations, users), rng.choice([1, 3], U)
    scenario, expected = scenario_of(case, at, weights), None
    for fast_forward in (True, False):
        own = scenario.replace({"run.fast_forward": fast_forward})
        drop = Drop(own, sites=sites_of(own)[0])
        drop.advance()
        if expected is None:
            expected = model(case, at, weights, Draws(drop._network, case))
        trace, users = (drop.tables()[name] for name in ("trace", "users"))
        trace["way"] = trace.get("direction") == "uplink"
        found = trace[["slot", "subchannel", "station", "way", "user"]].to_numpy(float)
        np.testing.assert_array_equal(found, expected[:, :5])
        # A fade on the edge of a step of the law's table may fall on either side.
        error = 3e-3 if case["m"] else 1e-4
        np.testing.assert_allclose(10 ** (trace["sir_db"] / 10), expected[:, 5], rtol=error)
        bps = np.bincount(expected[:, 4].astype(int), np.log2(1 + expected[:, 5]), U) * HZ / SLOTS
        total = users.filter(regex="throughput_bps").sum(axis=1)
        assert total.to_numpy() == pytest.approx(bps, rel=error, abs=0.01)
