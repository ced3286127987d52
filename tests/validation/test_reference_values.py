"""The simulator against values that were computed independently of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from twotier.channels import theory
from twotier.experiments import Scenario, run, sweep

METRICS_ONLY = {"stations": False, "users": False}
MACRO = Scenario(
    run={"drops": 400, "slots": 50},
    spectrum={"subchannels": 16, "macro_share": 1},
    macro={"users": 200, "scheduler": "rr"},
    femto={"per_cell": 0},
    channel={"coherence_slots": 1},
    record=METRICS_ONLY,
)
FEMTO = Scenario(
    run={"drops": 250, "slots": 10},
    spectrum={"subchannels": 16, "macro_share": 0},
    macro={"users": 0},
    femto={"access_share": 1},
    channel={"coherence_slots": 1},
    record=METRICS_ONLY,
)
HIGH_ATTENUATION = {"femto.pathloss_exponent": 4, "femto.wall_loss_db": 10}


def share_above(result, sir_db):
    """Pr(SIR ≥ sir_db), with its interval over drops."""
    above = result.sir.assign(above=result.sir["count"] * (result.sir["sir_db"] >= sir_db))
    sums = above.groupby("drop")[["above", "count"]].sum()
    each = sums["above"] / sums["count"]
    return each.mean(), stats.t.ppf(0.975, len(each) - 1) * stats.sem(each)


@pytest.mark.parametrize(
    ("exponent", "exact"), [(3, 0.8618), (3.5, 1.2102), (4, 1.5873), (4.5, 1.9740), (5, 2.3546)]
)
def test_macro_throughput_under_round_robin(exponent, exact, assert_agrees):
    result = run(MACRO.replace({"macro.pathloss_exponent": exponent}))
    assert_agrees(result.estimate("macro_subchannel_bps_hz"), exact, precision=0.015)


@pytest.mark.parametrize(
    "values",
    [
        {"layout.users_in": "all", "run.drops": 25},
        {"layout.users_in": "all", "layout.rings": 3, "run.drops": 15},
        {"channel.fading": "jakes", "channel.coherence_slots": None},
    ],
    ids=["wrapped", "wrapped-37", "jakes"],
)
def test_macro_throughput_does_not_depend_on_wrapping_or_time_correlation(values, assert_agrees):
    result = run(MACRO.replace(values))
    assert_agrees(result.estimate("macro_subchannel_bps_hz"), 1.5873, precision=0.015)


def test_macro_sir_distribution_and_outage(assert_agrees):
    result = run(MACRO)
    for sir_db, exact in ((-10, 0.8204), (0, 0.5598), (10, 0.2802), (20, 0.1080)):
        assert_agrees(share_above(result, sir_db), exact, precision=0.02)
    assert_agrees(result.estimate("macro_outage"), 1 - theory.macro_coverage(3), precision=0.01)


@pytest.mark.parametrize(
    ("users", "expected"),
    [(2, 2.47), (4, 3.24), (8, 3.58), (16, 3.64), (32, 3.67), (80, 3.68), (200, 3.68)],
)
def test_proportional_fair_at_the_papers_scale(users, expected, assert_agrees):
    scenario = Scenario(
        run={"drops": 2000 if users < 8 else 500, "slots": 8000},
        spectrum={"subchannels": 1, "macro_share": 1},
        macro={"users": users},
        femto={"per_cell": 0},
        record=METRICS_ONLY,
    )
    found = run(scenario).estimate("macro_subchannel_bps_hz")
    assert_agrees(found, expected, precision=0.04, expected_ci95=0.03)


@pytest.mark.parametrize(
    ("values", "exact"),
    [
        (HIGH_ATTENUATION, 4.5767),
        ({}, 0.1880),
        ({"femto.per_cell": 10, "run.drops": 800}, 1.5635),
        ({"layout.rings": 0}, 0.1880),
        ({"layout.users_in": "all", "run.drops": 25}, 0.1880),
    ],
    ids=["HA", "LA", "LA-10", "LA-one-cell", "LA-wrapped"],
)
def test_femto_throughput(values, exact, assert_agrees):
    found = run(FEMTO.replace(values)).estimate("femto_subchannel_bps_hz")
    assert_agrees(found, exact, precision=0.05)


def test_the_highest_femtocell_ase(assert_agrees):
    values = {"femto.per_cell": 100, "femto.access_share": 0.1303, "run.drops": 120}
    assert_agrees(run(FEMTO.replace(values)).estimate("ase_bps_hz_m2"), 7.364e-5, precision=0.025)


def test_femto_users_anywhere_in_the_disc(assert_agrees):
    exact = theory.femto_throughput(50 / FEMTO.cell_area_m2, users_at="disc")
    found = run(FEMTO.replace({"femto.users_at": "disc", "run.drops": 100}))
    assert_agrees(found.estimate("femto_subchannel_bps_hz"), exact, precision=0.06)


@pytest.mark.parametrize(
    ("other_m", "sinr", "rate"),
    [
        (50, 0.999997, 0.239828),
        (100, 3.999955, 0.785259),
        (200, 15.999282, 1.961072),
        (500, 99.971953, 4.254003),
        (1000, 399.551632, 6.194952),
    ],
)
def test_the_lte_interference_cases_of_ns3(listed, other_m, sinr, rate):
    values = {
        "spectrum.subchannel_hz": 4.5e6,
        "macro.power_dbm": 30,
        "macro.pathloss_exponent": 2,
        # These values take the speed of light as 3e8 m/s, which moves the noise by 0.14%.
        "channel.reference_loss_db": 20 * np.log10(4 * np.pi * 2120e6 / 3e8),
        "channel.noise_figure_db": 9,
        "rates": {"model": "shannon", "gap_db": 10 * np.log10(5.5294)},
    }
    result = run(listed([(-50, 0), (other_m, 0)], [(0, 0)], values))
    assert 10 ** (result.users["geometry_db"][0] / 10) == pytest.approx(sinr, abs=1e-6)
    # The gap is given to five digits.
    assert result.estimate("macro_subchannel_bps_hz").mean == pytest.approx(rate, rel=1e-5)


def test_poisson_stations_have_the_known_coverage(tmp_path, assert_agrees):
    """Pr(SIR > T) = 1 / (1 + √T·atan √T). With 2,000 stations, the neighbour search is in use."""
    rng, edges_db, shares = np.random.default_rng(0), np.array([-10, 0, 10]), []
    for seed in range(120):
        stations = pd.DataFrame(rng.random((rng.poisson(2000), 2)) * 1e4, columns=["x_m", "y_m"])
        stations.to_csv(tmp_path / "stations.csv", index=False)
        scenario = Scenario(
            run={"seed": seed, "drops": 1, "slots": 4},
            layout={"stations": tmp_path / "stations.csv", "users_per_cell": 1, "guard_m": 2000},
            spectrum={"subchannels": 16, "macro_share": 1},
            macro={"shadowing_db": 0, "scheduler": "rr"},
            channel={"coherence_slots": 1},
            record={"trace": True},
        )
        result = run(scenario)
        trace = result.trace[result.trace["user"].isin(result.users["user"])]
        shares.append(
            [(trace["sir_db"] > edge).groupby(trace["user"]).mean().mean() for edge in edges_db]
        )
    root = 10 ** (edges_db / 20)
    for each, exact in zip(np.transpose(shares), 1 / (1 + root * np.arctan(root)), strict=True):
        assert_agrees((each.mean(), 1.98 * stats.sem(each)), exact, precision=0.02)


@pytest.mark.parametrize("share", [1, 0.3, 0.05])
def test_the_default_faded_interferers_are_enough(share):
    scenario = FEMTO.replace({"femto.access_share": share, "run.drops": 20, "run.slots": 100})
    compared = sweep(scenario, {"channel.faded_interferers": ["all", None]}).compare()
    row = compared.set_index("metric").loc["femto_user_bps"]
    assert abs(row["ratio"] - 1) + row["ratio_ci95"] < 0.002
