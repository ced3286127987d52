"""One rule says which station serves a user, at the start and whenever it chooses again."""

import numpy as np
import pandas as pd
import pytest

from twotier.agents import Agent, Process
from twotier.des import Drop
from twotier.experiments import Scenario, ScenarioWarning, run
from twotier.experiments.sites import sites_of

HEXAGONS = Scenario(
    run={"slots": 1},
    spectrum={"subchannels": 2},
    layout={"users_in": "all"},
    macro={"users": 4},
    femto={"per_cell": 1, "users": 1},
)


def points(seed, tiers):
    x_m, y_m = np.random.default_rng(seed).uniform(0, 900, (2, len(tiers)))
    return pd.DataFrame({"x_m": x_m, "y_m": y_m, "tier": tiers})


LISTS = Scenario(
    run={"slots": 1},
    layout={
        "stations": points(0, ["macro", "femto"] * 5),
        "users": points(1, ["macro", "femto", None] * 10),
    },
)


@pytest.mark.parametrize("admission", ["closed", "open"])
@pytest.mark.parametrize(
    "scenario",
    [
        HEXAGONS.replace({"macro.shadowing_db": 20}),
        HEXAGONS.replace({"macro.sectors": 3, "layout.rings": 1}),
        HEXAGONS.replace({"macro.sectors": 3, "layout.users_in": "centre", "macro.users": 20}),
        LISTS,
    ],
    ids=["own cell weak", "sectors", "centre sectors", "lists"],
)
def test_everyone_is_back_after_a_sleep_or_a_bias_is_undone(scenario, admission):
    scenario = scenario.replace({"femto.admission": admission})
    drop = Drop(scenario, 0, sites_of(scenario)[0])
    first = drop.users.station
    drop.reassociate()
    assert drop.users.station.tolist() == first.tolist()
    for station in [drop.stations[number] for number in np.unique(first)]:
        station.sleep()
        assert not len(station.users)
        station.wake()
        for change_db in (3, -3):
            station.bias_db += change_db
            assert drop.users.station.size  # A reading applies the change.
    assert drop.users.station.tolist() == first.tolist()


def test_a_bias_moves_a_hexagons_users_only_among_its_own_sectors():
    drop = Drop(HEXAGONS.replace({"macro.sectors": 3, "femto.per_cell": 0, "layout.rings": 1}))
    first = drop.users.station
    drop.stations[4].bias_db = 100
    moved = drop.users.station != first
    assert moved.any()
    assert set(first[moved]) <= {3, 5}


OPEN = Scenario(
    run={"drops": 1, "slots": 30, "slot_s": 0.001},
    spectrum={"mode": "shared", "subchannels": 4},
    layout={"rings": 1, "association": "strongest"},
    macro={"users": 6, "sectors": 3},
    femto={"per_cell": 2, "users": 0, "admission": "open", "power_dbm": 33}
    | {"traffic": {"name": "poisson", "packets_per_s": 200, "packet_bits": 20}},
    channel={"faded_interferers": "all"},
)


class Sets(Agent):
    setting: str = ""
    value: float = 0
    wait: int = 0

    def run(self, station):
        yield station.env.timeout(self.wait)
        setattr(station, self.setting, self.value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("femto.power_dbm", 12),
        ("macro.power_dbm", 25),
        ("femto.bias_db", 14),
        ("macro.antenna.tilt_deg", 45),
    ],
)
def test_users_first_choose_after_the_settings_of_slot_0(key, value):
    scenario = OPEN.replace({"macro.antenna": "3gpp", "macro.height_m": 25})
    tier, *_, name = key.split(".")
    by_agent = run(scenario.replace({f"{tier}.agent": Sets(setting=name, value=value)}))
    by_key, columns = run(scenario.replace({key: value})), ["station", "sinr_db", "throughput_bps"]
    assert by_key.users.station.tolist() != run(scenario).users.station.tolist()
    pd.testing.assert_frame_equal(by_agent.users[columns], by_key.users[columns], rtol=1e-4)
    assert by_agent.handovers.empty


def test_after_slot_0_a_new_power_moves_users_only_when_they_reassociate():
    drop = Drop(OPEN.replace({"femto.agent": Sets(setting="power_dbm", value=12, wait=1)}))
    first, right = drop.users.station, Drop(OPEN.replace({"femto.power_dbm": 12})).users.station
    drop.advance(5)
    assert (drop.users.station == first).all()
    one = first[first != right][0]
    drop.stations[one].reassociate()
    assert (drop.users.station == np.where(first == one, right, first)).all()
    assert (drop.users.station != right).any()
    drop.reassociate()
    drop.advance()
    assert (drop.users.station == right).all()
    assert set(drop.tables()["handovers"].cause) == {"reassociate"}


@pytest.mark.parametrize("mobility", ["still", {"name": "straight", "speed_mps": 900}])
@pytest.mark.parametrize(("macro_share", "tier"), [(1, "macro"), (0, "femto")])
def test_nobody_joins_a_station_that_has_no_subchannel(macro_share, tier, mobility):
    values = {"spectrum.mode": "split", "spectrum.macro_share": macro_share}
    result = run(OPEN.replace(values | {"layout.mobility": mobility}))
    assert set(result.users.tier) == {tier}


@pytest.mark.parametrize(
    ("values", "change", "key"),
    [
        ({}, lambda station: setattr(station, "bias_db", 30), "layout.association"),
        ({"layout.users_in": "centre"}, lambda station: station.sleep(), "layout.users_in"),
    ],
)
def test_a_layout_that_keeps_users_from_moving_is_named(values, change, key):
    for free in (False, True):
        more = {"layout.association": "strongest"} if free else values
        drop = Drop(HEXAGONS.replace({"femto.per_cell": 0, "run.slots": 2} | more))
        first = drop.users.station
        change(drop.stations[0])
        if free:
            drop.advance()
        else:
            with pytest.warns(ScenarioWarning, match=key):
                drop.advance()
        assert (drop.users.station != first).any() == free


@pytest.mark.parametrize("order", [1, -1])
def test_only_the_station_that_a_user_ends_at_stays_awake(listed, order):
    traffic = {"name": "periodic", "interval_s": 0.2, "packet_bits": 30}
    values = {"macro.agent": {"name": "sleep", "period_slots": 20}, "macro.traffic": traffic}
    values |= {"run.slots": 1000, "run.slot_s": 0.001, "run.warmup_slots": 100}
    result = run(listed([(x, 0) for x in range(0, 1000, 250)[::order]], [(270, 5)], values))
    asleep = result.stations.set_index("x_m").asleep_share
    assert asleep.drop(250).tolist() == [1, 1, 1]
    assert 0.5 < asleep[250] < 1
    assert result.users.packets[0] >= 4


class AllButOneSleep(Process):
    order: int = 1

    def run(self, drop):
        yield drop.env.timeout(3)
        for station in drop.stations[1:][:: self.order]:
            station.sleep()


@pytest.mark.parametrize("order", [1, -1])
def test_the_decisions_of_one_slot_give_one_handover(listed, order):
    stations, values = (
        [(0, 0), (300, 0), (600, 0)],
        {"run.processes": [AllButOneSleep(order=order)]},
    )
    rows = run(listed(stations, [(590, 0)], values)).handovers
    assert rows[["from_station", "to_station", "cause"]].values.tolist() == [[2, 0, "sleep"]]


def test_sinr_db_is_actual_and_geometry_db_nominal(listed):
    """Under reuse 2 the station at 400 m is on the other subchannel, and that at 800 m is not."""

    class Alternate(Agent):
        def run(self, station):
            station.power_mask = np.arange(2) == station.index % 2

    scenario = listed([(0, 0), (400, 0), (800, 0)], [(100, 0)], {"spectrum.subchannels": 2})
    plain, reuse = (run(scenario.replace({"macro.agent": a})).users for a in ([], Alternate))
    nominal_db = -10 * np.log10(3.0**-4 + 7.0**-4)
    for found in (plain.geometry_db, plain.sinr_db, reuse.geometry_db):
        assert found[0] == pytest.approx(nominal_db, abs=1e-4)
    assert reuse.sinr_db[0] == pytest.approx(40 * np.log10(7), abs=1e-4)
