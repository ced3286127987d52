import math

import pytest
from matplotlib.figure import Figure

from twotier.channels import theory
from twotier.experiments import InputError, Scenario, plan, run
from twotier.experiments.planner.expected import expected_coverage, expected_user_share
from twotier.experiments.plots.coverage_probability import draw_coverage_probability

TABLE = {"thresholds_db": [-3, 4, 15], "rates_bps_hz": [0.5, 1.25, 4]}
OPEN = {
    "layout.kind": "poisson", "layout.rings": 3, "macro.users": 10, "macro.shadowing_db": 4,
    "femto.users": 0, "femto.admission": "open", "femto.pathloss_exponent": 4,
    "femto.shadowing_db": 6, "femto.bias_db": 12, "spectrum.mode": "shared",
}  # fmt: skip
OUTSIDE = [
    ("macro.sectors", 3),
    ("layout.association", "strongest"),
    ("femto.placement", "clustered"),
    ("femto.empty_load", 0.5),
    ("link.feedback", "reported"),
    ("macro.antenna_ports", 4),
    ("macro.antenna", "panel"),
    ("femto.antenna", "flat-top"),
    ("channel.fading", "nakagami"),
    ("user_classes", {"fast": {"share": 0.5, "weight": 2}}),
]


@pytest.mark.parametrize("values", [{"run.drops": 150}, {"run.drops": 25, **OPEN}])
def test_the_simulated_coverage_is_the_expected(small, values, assert_agrees):
    scenario = small.replace({"run.slots": 20, **values})
    rows = run(scenario).coverage_probability([0])
    assert len(rows) == 2
    for row in rows.itertuples():
        expected = expected_coverage(scenario, row.tier, [0])[0]
        assert_agrees((row.mean, row.ci95), expected, precision=0.15)


def test_the_coverage_plot_sets_poisson_tiers_shares_beside_the_theory(small, assert_agrees):
    result = run(small.replace({"run.slots": 1, "run.drops": 20, **OPEN}))
    data = draw_coverage_probability(ax := Figure().subplots(), result, [0]).set_index("tier")
    # Three femtocells a cell, 16 dB weaker with their wall and bias, and more shadowed.
    weight = 3 * 10 ** (-16 / 20) * math.exp((math.log(10) / 20) ** 2 * (6**2 - 4**2) / 2)
    row = data.loc["femto"]
    assert row["user_share_theory"] == pytest.approx(weight / (1 + weight))
    assert row["user_share"] == pytest.approx((result.users["tier"] == "femto").mean())
    assert_agrees(row[["user_share", "user_share_ci95"]], weight / (1 + weight), precision=0.15)
    assert f"{weight / (1 + weight):.1%} in theory" in ax.get_legend().texts[-1].get_text()


@pytest.mark.parametrize("carrier", [{}, {"carrier_hz": 3.5e9, "subchannels": 4}], ids=str)
def test_three_poisson_tiers_have_the_expected_shares_and_coverage(small, carrier, assert_agrees):
    pico = {"per_cell": 2, "power_dbm": 36, "bias_db": 3} | carrier
    scenario = small.replace({"run.slots": 16, "run.drops": 25, **OPEN, "small_cells.pico": pico})
    data = draw_coverage_probability(Figure().subplots(), run(scenario), [0])
    assert data["tier"].tolist() == ["macro", "femto", "pico"]
    assert sum(expected_user_share(scenario, tier) for tier in data["tier"]) == pytest.approx(1)
    for row in data.itertuples():
        assert_agrees((row.mean, row.ci95), row.theory, precision=0.15)
        assert_agrees((row.user_share, row.user_share_ci95), row.user_share_theory, precision=0.15)


def test_the_femtocells_uplink_is_drawn_beside_its_theory(small, assert_agrees):
    values = {"run.slots": 16, "run.drops": 20, "spectrum.duplex": "uplink", "femto.per_cell": 5}
    uplink = {"target_dbm": -100, "max_power_dbm": 60}
    scenario = small.replace({**values, "femto.uplink": uplink, "femto.indoor_shadowing_db": 8})
    data = draw_coverage_probability(Figure().subplots(), run(scenario), [10], "uplink")
    macro, femto = data.itertuples()
    assert math.isnan(macro.theory)
    assert_agrees((femto.mean, femto.ci95), femto.theory, precision=0.06)
    downlink = expected_coverage(scenario.replace({"spectrum.duplex": "fdd"}), "femto", 10)
    assert abs(downlink - femto.theory) > 2 * femto.ci95


@pytest.mark.parametrize(("key", "value"), OUTSIDE)
def test_what_the_formulas_do_not_cover_is_named_and_left_out(small, key, value):
    usual = small.replace(
        {"run.slots": 20, "run.warmup_slots": "auto", "macro.scheduler.window": 5}
    )
    scenario = usual.replace({key: value})
    assert expected_coverage(scenario, "macro", [0]) is None
    found = plan(scenario)
    assert key in found.notes[0]
    assert found.macro_subchannel_bps_hz == plan(usual).macro_subchannel_bps_hz


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (
            {"small_cells.pico.per_cell": 2},
            "two tiers, macro and femto, and leaves out small_cells.pico",
        ),
        ({"spectrum.duplex": "tdd"}, "for the downlink"),
        ({"spectrum.duplex": "uplink"}, "for the downlink"),
        ({"femto.carrier_hz": 3.5e9}, "femto.carrier_hz"),
    ],
)
def test_the_plan_is_of_the_downlink_of_two_tiers_and_says_so(small, values, words):
    usual = small.replace({"run.slots": 20, "macro.scheduler": "max-rate"})
    found = plan(usual.replace(values))
    assert words in found.notes[0]
    assert found.macro_share == plan(usual).macro_share


@pytest.mark.parametrize(
    ("values", "directions"),
    [
        ({"spectrum.duplex": "downlink"}, ["downlink"]),
        ({"spectrum.duplex": "uplink"}, ["uplink"]),
        ({}, ["downlink", "uplink"]),
        ({"femto.uplink.target_dbm": -110}, ["downlink", "uplink"]),
        ({"femto.uplink.target_dbm": -70}, ["downlink"]),
        ({"femto.uplink.scheduler": "pf"}, ["downlink"]),
        ({"femto.uplink.traffic": "poisson"}, ["downlink"]),
        ({"femto.uplink.noise_figure_db": 5}, ["downlink"]),
        ({"femto.traffic": "poisson"}, ["uplink"]),
        ({"spectrum.duplex": "tdd"}, []),
        ({"femto.antenna_ports": 2}, []),
        ({"small_cells.pico.per_cell": 1}, []),
        ({"spectrum.mode": "shared"}, []),
        ({"spectrum.mode": "shared", "femto.carrier_hz": 3e9}, ["downlink", "uplink"]),
    ],
    ids=str,
)
def test_the_femtocells_theory_is_given_only_where_it_holds(small, values, directions):
    scenario = small.replace({"spectrum.duplex": "fdd", **values})
    curves = {way: expected_coverage(scenario, "femto", 0, way) for way in ("downlink", "uplink")}
    assert [way for way, curve in curves.items() if curve is not None] == directions
    assert expected_coverage(scenario, "macro", 0, "uplink") is None


@pytest.mark.parametrize("kind", ["poisson", "hall"])
def test_other_layouts_are_planned_as_hexagons_with_a_note(small, kind):
    assert kind in plan(small.replace({"layout.kind": kind})).notes[0]


@pytest.mark.parametrize("model", ["lte-cqi", TABLE])
def test_rate_tables_agree_in_simulator_theory_and_planner(small, model, assert_agrees, tmp_path):
    values = {"rates.model": model, "macro.scheduler": "rr", "run.drops": 40, "run.slots": 20}
    scenario = small.replace({**values, "macro.users": 50, "femto.per_cell": 0})
    exact = theory.macro_throughput(rate_model=model)
    assert plan(scenario).macro_subchannel_bps_hz == exact
    result = run(scenario, out=tmp_path)
    assert_agrees(result.estimate("macro_subchannel_bps_hz"), exact, precision=0.06)
    assert run(tmp_path / "scenario.toml", out=tmp_path).scenario.rates == scenario.rates


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"thresholds_db": [0, 0, 1]}, r"model\.thresholds_db.*rise strictly"),
        ({"rates_bps_hz": [1, 2]}, r"model\.rates_bps_hz.*each of the 3"),
        ({"rates_bps_hz": [0, 1, 2]}, "must be > 0"),
        ({"rates_bps_hz": [1, 2, "3"]}, "finite numbers"),
        ({"rates": []}, "Did you mean 'rates_bps_hz'"),
    ],
)
def test_a_bad_table_is_refused_by_name(change, words):
    with pytest.raises(InputError, match=words):
        Scenario(rates={"model": TABLE | change})
    with pytest.raises(InputError, match=words):
        theory.macro_throughput(rate_model=TABLE | change)
