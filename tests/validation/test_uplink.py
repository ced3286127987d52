"""The uplink and TDD, against values that were computed independently of the simulator."""

import pytest
from scipy import stats

from twotier.agents import Agent
from twotier.channels.propagation.pathloss import SPEED_OF_LIGHT_MPS
from twotier.experiments import Scenario, run, sweep

UNLIMITED = {"target_dbm": -150, "max_power_dbm": 100}
FEMTO = Scenario(
    run={"drops": 50, "slots": 8},
    spectrum={"subchannels": 16, "macro_share": 0, "duplex": "uplink"},
    macro={"users": 0},
    femto={"per_cell": 10, "access_share": 1, "uplink": UNLIMITED},
    channel={"coherence_slots": 1},
    record={"stations": False, "users": False},
)
HIGH_ATTENUATION = {"femto.per_cell": 50, "femto.pathloss_exponent": 4, "femto.wall_loss_db": 10}
MACRO = Scenario(
    run={"drops": 60, "slots": 20},
    spectrum={"subchannels": 16, "macro_share": 1, "duplex": "uplink"},
    macro={"users": 20, "shadowing_db": 0, "uplink": UNLIMITED},
    femto={"per_cell": 0},
    channel={"coherence_slots": 1},
    record={"stations": False, "users": False},
)
both_roads = pytest.mark.parametrize("fast", [True, False], ids=["fast", "plain"])


class EitherWayFirst(Agent):
    """In any slot, each station is then in the downlink with probability 0.5."""

    def run(self, station):
        station.tdd_pattern = "DU" if station.rng.random() < 0.5 else "UD"
        yield station.env.timeout(0)


DYNAMIC = FEMTO.replace(
    {"spectrum.duplex": "tdd", "femto.agent": EitherWayFirst, "femto.uplink": {"max_power_dbm": 10}}
)


@pytest.mark.parametrize(
    ("values", "exact"),
    [
        ({}, [1.5635, 1.4473, 1.2825]),
        (HIGH_ATTENUATION | {"run.drops": 4}, [4.5767, 4.5516, 4.3931]),
    ],
    ids=["LA", "HA"],
)
@pytest.mark.parametrize("case", range(3), ids=["0", "0.5", "1"])
def test_poisson_femtocells(values, exact, case, assert_agrees, assert_roads_agree):
    scenario = FEMTO.replace(values | {"femto.uplink.compensation": case / 2})
    assert_roads_agree(scenario.replace({"layout.rings": 1}), "uplink_throughput_bps")
    result = run(scenario)
    assert_agrees(result.estimate("femto_uplink_subchannel_bps_hz"), exact[case], precision=0.04)


@pytest.mark.parametrize(
    ("compensation", "throughput", "coverage"),
    [(0, 1.9192, 0.7760), (0.5, 1.5401, 0.7922), (0.8, 1.2171, 0.7633), (1, 1.0288, 0.7221)],
)
def test_hexagons(compensation, throughput, coverage, assert_agrees, assert_roads_agree):
    scenario = MACRO.replace({"macro.uplink.compensation": compensation})
    assert_roads_agree(scenario, "uplink_throughput_bps")
    result = run(scenario)
    assert_agrees(result.estimate("macro_uplink_subchannel_bps_hz"), throughput, precision=0.02)
    sir = result.sir.assign(above=result.sir["count"] * (result.sir["sir_db"] >= 0))
    sums = sir.groupby("drop")[["above", "count"]].sum()
    each = sums["above"] / sums["count"]
    assert_agrees((each.mean(), 2 * stats.sem(each)), coverage, precision=0.01)


def test_dynamic_tdd(assert_agrees, assert_roads_agree):
    assert_roads_agree(DYNAMIC, "throughput_bps", "uplink_throughput_bps")
    result, each_way_hz = run(DYNAMIC), 16 * 15e3 / 2
    for metric, exact in (("femto_user_bps", 2.2600), ("femto_uplink_user_bps", 0.6148)):
        assert_agrees(result.estimate(metric), exact * each_way_hz / 2, precision=0.05)


@both_roads
def test_one_tdd_pattern_gives_each_direction_its_share_of_fdd(fast):
    values = {"run.drops": 1, "run.slots": 20, "run.fast_forward": fast, "channel.fading": "none"}
    values |= {"channel.coherence_slots": None, "macro.users": 1, "macro.scheduler": "rr"}
    fdd, tdd = (
        run(MACRO.replace(values | {"spectrum.duplex": duplex})).drops for duplex in ("fdd", "tdd")
    )
    for metric, share in (("macro_user_bps", 0.8), ("macro_uplink_user_bps", 0.2)):
        assert tdd[metric][0] == pytest.approx(share * fdd[metric][0]) and fdd[metric][0] > 0


@both_roads
@pytest.mark.parametrize(
    ("own_m", "other_m", "sinr"),
    [(50, 200, 15.976339), (50, 1000, 385.718468), (3000, 6000, 1.714583)],
)
def test_the_uplink_interference_cases_of_ns3(listed, fast, own_m, other_m, sinr):
    values = {
        "run.fast_forward": fast,
        "spectrum.duplex": "fdd",
        "spectrum.subchannel_hz": 4.5e6,
        "macro.pathloss_exponent": 2,
        "macro.uplink": {"max_power_dbm": 10, "noise_figure_db": 5},
        # These values take the speed of light as 3e8 m/s.
        "channel.uplink_carrier_hz": 1930e6 * SPEED_OF_LIGHT_MPS / 3e8,
        "channel.noise_figure_db": 9,
        "rates": {"model": "shannon", "gap_db": 0, "levels": 12},
    }
    users = run(listed([(0, 0), (own_m + other_m, 0)], [(own_m, 0), (other_m, 0)], values)).users
    assert [*2 ** (users["uplink_throughput_bps"] / 4.5e6) - 1] == pytest.approx(
        [sinr] * 2, rel=1e-5
    )


@both_roads
def test_the_power_control_cases_of_ns3(listed, fast):
    values = {
        "run.fast_forward": fast,
        "spectrum": {"duplex": "uplink", "subchannels": 25, "macro_share": 1},
        "macro": {"pathloss_exponent": 2, "shadowing_db": 0, "uplink": {"target_dbm": -90}},
        "channel.carrier_hz": 2120e6,
    }
    found = [
        run(listed([(0, 0)], [(distance_m, 0)], values)).users["uplink_power_dbm"][0]
        for distance_m in (100, 200, 1000, 1200)
    ]
    assert found == pytest.approx([2.9539, 8.9745, 22.9539, 23], abs=1e-4)


@pytest.mark.parametrize("scenario", [FEMTO, MACRO, DYNAMIC], ids=["femto", "macro", "dynamic"])
def test_the_default_faded_interferers_are_enough(scenario):
    values = {"channel.faded_interferers": ["all", None]}
    compared = sweep(scenario.replace({"run.drops": 4, "run.slots": 30}), values).compare()
    rows = compared[compared["metric"].str.endswith("user_bps")].dropna(subset="ratio")
    assert len(rows) and ((rows["ratio"] - 1).abs() < 0.003).all()
