"""Changes of description that must move no figure, over random mixes of features.

Random draws are keyed by a node's row, so the test of row order has no shadowing or fading, and
no ties to break. The rates are Shannon's, which have no steps for a rounding error to cross.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.agents import Agent, MetricScheduler
from twotier.experiments import Scenario, run

pytestmark = pytest.mark.filterwarnings("ignore::twotier.experiments.ScenarioWarning")

POWERS_DBM = {"macro": 40, "femto": 15, "small_cells.pico": 28}
SLOTS = 24


class NeverTied(MetricScheduler):
    def metric(self, user):
        return user.sir / user.average


class Naps(Agent):
    def run(self, station):
        yield station.env.timeout(6)
        if len(station.users) % 2:
            station.sleep()
        yield station.env.timeout(8)
        station.wake()


class Sets(Agent):
    name_of: str = ""
    value: float | str = 0

    def run(self, station):
        setattr(station, self.name_of, self.value)
        yield station.env.timeout(0)


def some(*values):
    return st.sampled_from(values)


PACKETS = {"name": "poisson", "packets_per_s": 300, "packet_bits": 40}
A3 = {"name": "a3", "time_to_trigger_s": 0.004, "interruption_s": 0.002}
FIXED = {
    "run.seed": st.integers(0, 10**6),
    "spectrum.mode": some("split", "shared"),
    "spectrum.duplex": some("downlink", "uplink", "fdd", "tdd"),
    "layout.mobility": some("still", "trace"),
    "layout.handover": some("strongest", A3),
    "macro.antenna": some("omni", "3gpp"),
    "macro.agent": some([], [Naps], [{"name": "sleep", "period_slots": 5, "light_bps": 1e4}]),
    "macro.uplink.target_dbm": some(None, -100),
    "femto.admission": some("open", "closed"),
    "femto.agent": some([], [Naps], [{"name": "target-sinr", "period_slots": 5}]),
    "femto.tdd_pattern": some("DDDSU", "UUD"),
    "small_cells.pico.bias_db": some(0, 12),
    "small_cells.pico.carrier_hz": some(None, 3.5e9),
    "link": some({}, {"feedback": "reported", "harq_attempts": 2, "harq_slots": 2}),
}
RANDOM = FIXED | {
    "macro.antenna": some("omni", "3gpp", "panel"),
    "macro.scheduler": some("rr", "pf", "m-lwdf"),
    "macro.antenna_ports": some(1, 2),
    "macro.pathloss": some("power-law", "3gpp-uma"),
    "macro.traffic": some("full-buffer", PACKETS),
    "femto.access": some("full", "f-aloha", {"name": "sensing", "feedback_slots": 6}),
    "channel.fading": some("block", "jakes", "nakagami", "tdl"),
    "user_classes": some({}, {"video": {"share": 0.4, "traffic": PACKETS, "weight": 2}}),
}
NO_DRAWS = {"channel.fading": "none", "femto.access": "full", "femto.indoor_shadowing_db": 0}
NO_DRAWS |= {"macro.shadowing_db": 0, "femto.shadowing_db": 0}


def town(values, turn_deg=0.0, shift_m=0j, rows=slice(None), user_rows=slice(None)):
    """Nine listed stations in three tiers, and 14 users, of whom four may follow a trace."""
    rng = np.random.default_rng(values["run.seed"])

    def places(count):
        moved = rng.uniform(0, 400, (count, 2)) @ [1, 1j] * np.exp(1j * np.radians(turn_deg))
        return pd.DataFrame({"x_m": (moved + shift_m).real, "y_m": (moved + shift_m).imag})

    tier = np.repeat(["macro", "femto", "pico"], [4, 3, 2])
    bearing_deg = np.where(tier == "macro", (rng.uniform(0, 360, 9) - turn_deg) % 360, np.nan)
    stations = places(9).assign(tier=tier, azimuth_deg=bearing_deg, height_m=rng.uniform(12, 25, 9))
    users = places(10).assign(tier=["macro"] * 7 + ["femto"] * 3)
    trace = places(8).assign(user=list("aabbccdd"), time_s=[0, SLOTS / 1e3] * 4)
    if values["layout.mobility"] == "trace":
        values = values | {"layout.mobility": {"name": "trace", "file": trace}}
    return Scenario(
        run={"drops": 1, "slots": SLOTS, "slot_s": 0.001},
        spectrum={"subchannels": 6},
        layout={"stations": stations.iloc[rows], "users": users.iloc[user_rows]},
        macro={"energy": "earth", "sectors": 1, "uplink": {"compensation": 0.7}},
        small_cells={"pico": {}},
        channel={"noise_figure_db": 30, "speed_mps": 20},
        rates={"model": "shannon"},
    ).replace({f"{tier}.power_dbm": dbm for tier, dbm in POWERS_DBM.items()} | values)


def figures(scenario):
    """What happened to each user, in the order of the users table."""
    result = run(scenario)
    users, stations = result.users, result.stations.set_index("station")
    kept = users.filter(regex="_bps$|_db$|delay|handovers|failures|outage|indoors|tier")
    assert users.filter(regex="throughput_bps").to_numpy().any()
    return kept.assign(station_height_m=stations.loc[users["station"], "height_m"].to_numpy())


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other.reset_index(drop=True), rtol=2e-3, atol=2e-3)


FEW = settings(max_examples=15)


@FEW
@given(st.fixed_dictionaries(FIXED), st.permutations(range(9)), st.permutations(range(10)))
def test_the_order_of_a_lists_rows(values, rows, user_rows):
    values |= NO_DRAWS
    if values["link"]:  # Of two blocks that are due together, the lower user's goes first.
        values["link"] = {"feedback": "reported"}
    for tier in POWERS_DBM:
        values[f"{tier}.scheduler"] = values[f"{tier}.uplink.scheduler"] = NeverTied
    shuffled = figures(town(values, rows=list(rows), user_rows=list(user_rows)))
    back = [*np.argsort(user_rows), *range(10, len(shuffled))]
    assert_same(figures(town(values)), shuffled.iloc[back])


@FEW
@given(st.fixed_dictionaries(RANDOM), st.floats(0, 360), some(0, 3e3 - 5e4j, 4e5 + 5e6j))
def test_moving_and_turning_the_whole_network(values, turn_deg, shift_m):
    if values["layout.mobility"] == "trace":  # 3GPP's shadowing is then a field on the ground.
        values["macro.pathloss"] = "power-law"
    assert_same(figures(town(values)), figures(town(values, turn_deg, shift_m)))


@FEW
@given(
    st.fixed_dictionaries(RANDOM),
    some(
        ("macro", "power_dbm", 25),
        ("femto", "power_dbm", 30),
        ("femto", "access_share", 0.7),
        ("small_cells.pico", "bias_db", 20),
        ("small_cells.pico", "tdd_pattern", "UDU"),
    ),
)
def test_a_key_or_an_agent_at_slot_0(values, change):
    tier, name, value = change
    if name == "tdd_pattern":
        values["spectrum.duplex"] = "tdd"
    values |= {"channel.faded_interferers": "all", f"{tier}.agent": []}
    by_agent = values | {f"{tier}.agent": Sets(name_of=name, value=value)}
    by_key = figures(town(values | {f"{tier}.{name}": value})).drop(columns="geometry_db")
    assert_same(by_key, figures(town(by_agent)).drop(columns="geometry_db"))


@FEW
@given(st.fixed_dictionaries(RANDOM), some(-25, 7.5, 30))
def test_a_common_shift_of_all_powers_and_the_noise(values, shift_db):
    shifted = {"channel.noise_figure_db": 30 + shift_db}
    for tier, power_dbm in POWERS_DBM.items():
        shifted[f"{tier}.power_dbm"] = power_dbm + shift_db
        shifted[f"{tier}.uplink.max_power_dbm"] = 23 + shift_db
    if values["macro.uplink.target_dbm"]:
        shifted["macro.uplink.target_dbm"] = values["macro.uplink.target_dbm"] + shift_db
    assert_same(figures(town(values)), figures(town(values | shifted)))


@FEW
@given(st.fixed_dictionaries(RANDOM), some(0.001, 0.003))
def test_a_finer_refresh_for_users_who_hardly_move(values, refresh_s):
    values |= {"layout.mobility": {"name": "straight", "speed_mps": 1e-6}}
    values |= {"macro.agent": [], "femto.agent": []}  # A handover after them would come sooner.
    coarse, fine = (town(values | {"layout.refresh_s": s}) for s in (0.012, refresh_s))
    assert_same(figures(coarse), figures(fine))


@FEW
@given(
    st.fixed_dictionaries(RANDOM),
    some(
        {"small_cells.spare": {"per_km2": 0}},
        {"small_cells.spare": {"carrier_hz": 28e9, "antenna": "panel", "traffic": "ftp"}},
        {"user_classes.nobody": {"share": 0, "traffic": "ftp", "weight": 3}},
        {"user_classes.nobody": {"share": 0, "mobility": "straight"}},
    ),
)
def test_a_tier_or_a_class_with_no_members(values, empty):
    if "mobility" in str(empty):  # As for any small share, 3GPP's shadowing becomes a field.
        values["macro.pathloss"] = "power-law"
    plain = figures(town(values))
    assert_same(plain, figures(town(values).replace(empty))[plain.columns])
