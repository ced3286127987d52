import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twotier.agents.traffic.queues import DELAY_EDGES_S
from twotier.channels import theory
from twotier.experiments import InputError, Scenario, run, sweep
from twotier.experiments.results import percentiles
from twotier.experiments.results.statistics import Figure, estimate, over_drops
from twotier.experiments.units import quantity


def test_equal_weights_give_students_interval():
    values = np.array([1.0, 4, 2, 8, 5])
    low, high = stats.t.interval(0.95, 4, values.mean(), stats.sem(values))
    assert estimate({"ase_bps_hz_m2": values}, "ase_bps_hz_m2") == pytest.approx(
        (4, (high - low) / 2)
    )


def test_a_per_femtocell_figure_is_a_ratio_of_sums():
    drops = {"femto_user_bps": [10, np.nan, 2], "femto_users": [2, 0, 6]}
    assert estimate(drops, "femto_user_bps").mean == (20 + 12) / 8


def test_one_drop_has_no_interval_and_no_users_no_mean():
    assert np.isnan(estimate({"femto_user_bps": [3], "femto_users": [2]}, "femto_user_bps").ci95)
    assert np.isnan(
        estimate({"femto_user_bps": [np.nan] * 2, "femto_users": [0, 0]}, "femto_user_bps")
    ).all()


def test_intervals_cover_the_truth_95_times_in_100():
    rng, trials, hits = np.random.default_rng(0), 2000, []
    for _ in range(trials):
        # Crowded drops have lower values. With Poisson(5) weights the ratio of sums is 20 − 6.
        users = rng.poisson(5, 200)
        base = {"femto_users": users, "femto_user_bps": 20 - users + rng.normal(size=200)}
        other = base | {"femto_user_bps": 1.5 * base["femto_user_bps"] + rng.normal(size=200)}
        own, theirs = (over_drops(drops, "femto_user_bps") for drops in (other, base))
        found = (theirs.estimate(), *own.against(theirs))
        hits.append(
            [
                abs(mean - true) <= ci95
                for (mean, ci95), true in zip(found, (14, 7, 1.5), strict=True)
            ]
        )
    assert np.abs(np.mean(hits, axis=0) - 0.95).max() < 3.3 * (0.95 * 0.05 / trials) ** 0.5


@given(st.integers(1, 3000), st.integers(1, 300), st.floats(0, 1), st.integers(0, 2))
def test_a_pooled_percentile_is_numpys(count, drops, share, digits):
    rng = np.random.default_rng(count)
    values = rng.exponential(size=count).round(digits)
    found = percentiles.of_users(rng.integers(drops, size=count), values, share, drops)
    assert found.mean == pytest.approx(np.quantile(values, share), abs=1e-9)


@pytest.mark.parametrize("kind", ["users", "delays"])
def test_a_pooled_percentiles_interval_covers_where_drops_differ(kind):
    # Half of the variance is between drops, so an interval over users would be far too narrow.
    rng, trials, drop, hits = np.random.default_rng(0), 400, np.arange(40).repeat(30), []
    share = 0.05 if kind == "users" else 0.95
    true = np.exp(0.5**0.5 * stats.norm.ppf(share))

    def figure(values):
        if kind == "users":
            return percentiles.of_users(drop, values, share, 40)
        edges = DELAY_EDGES_S[np.searchsorted(DELAY_EDGES_S, values) - 1]
        return percentiles.of_packets(drop, edges, np.ones(len(drop), int), share, 40)

    for _ in range(trials):
        common, own, noise = rng.normal(size=40)[drop], *rng.normal(size=(2, len(drop)))
        base = figure(np.exp((common + own) / 2))
        other = figure(1.5 * np.exp((common + 0.96 * own + 0.28 * noise) / 2))
        found = np.array([base.estimate(), *other.against(base)])
        hits.append(np.abs(found[:, 0] - [true, 0.5 * true, 1.5]) <= found[:, 1])
    assert np.mean(hits, axis=0).min() > 0.95 - 3.3 * (0.95 * 0.05 / trials) ** 0.5
    assert found[2, 1] / 1.5 < 0.7 * found[0, 1] / true


def test_percentiles_are_of_all_drops_whatever_is_recorded(small):
    packets = {"name": "poisson", "packets_per_s": 900, "packet_bits": 20}
    values = {"rates.model": "shannon", "femto.traffic": packets, "macro.scheduler": "rr"}
    result = sweep(small.replace(values | {"record.users": False}), {"run.drops": [6, 4]})
    users = run(small.replace(values | {"run.drops": 6})).users.query("tier == 'macro'")
    pooled = result.estimate("macro_user_p5_bps", 0).mean
    assert pooled == pytest.approx(users["throughput_bps"].quantile(0.05))
    assert pooled < result.drops["macro_user_p5_bps"][:6].mean()
    delays = result.table("delays", point=0)
    every = delays["delay_s"].repeat(delays["count"])
    for rank in (50, 95, 99):
        lower = every.quantile(rank / 100, interpolation="lower")
        assert result.estimate(f"femto_delay_p{rank}_s", 0).mean == pytest.approx(lower, rel=0.05)
    on_the_same_drops = result.compare().dropna()
    assert {"macro_user_p5_bps", "femto_delay_p99_s"} < set(on_the_same_drops["metric"])
    assert not on_the_same_drops[["difference", "difference_ci95"]].any(axis=None)


def test_a_precision_can_be_asked_of_a_pooled_percentile(small):
    scenario = small.replace({"rates.model": "shannon", "run.slots": 30})
    result = run(scenario, precision=0.3, metric="femto_user_p5_bps")
    mean, ci95 = result.estimate("femto_user_p5_bps")
    assert len(result.drops) > 10
    assert ci95 <= 0.3 * mean


@pytest.mark.parametrize("tier", ["macro", "femto"])
def test_coverage_probability_is_the_theorys_whoever_is_scheduled(tier, assert_agrees):
    scenario = Scenario(
        run={"drops": 40, "slots": 40},
        spectrum={"subchannels": 10, "macro_share": float(tier == "macro")},
        macro={"users": 200 * (tier == "macro"), "scheduler": "pf"},
        femto={"per_cell": 50 * (tier == "femto"), "scheduler": "pf"},
        channel={"coherence_slots": 1},
        record={"stations": False, "users": False},
    )
    found = run(scenario).coverage_probability([-5.5, 0, 3.3, 10])
    assert set(found["tier"]) == {tier}
    for row in found.itertuples():
        if tier == "macro":
            exact = theory.macro_coverage(row.threshold_db)
        else:
            exact = theory.femto_coverage(row.threshold_db, 0.3 * 50 / scenario.cell_area_m2)
        assert_agrees((row.mean, row.ci95), exact, precision=0.1)


def test_coverage_probability_interpolates_within_a_bin_and_refuses_the_end_bins(one_cell):
    result = run(one_cell([10**0.55, 10**2.05]))
    found = result.coverage_probability([-59, 5, 5.25, 6, 20.5, 100])
    assert found["mean"].tolist() == pytest.approx([1, 1, 0.875, 0.5, 0.25, 0])
    assert len(result.coverage_probability(3)) == 1
    for bad in (-60, [101], [np.nan], "low", [[1]]):
        with pytest.raises(InputError, match="must be numbers from -59 to 100"):
            result.coverage_probability(bad)


@pytest.mark.parametrize(
    ("parts", "text"),
    [
        ((59_213.0, "b/s", 3012.0), "59.2 ± 3.0 kb/s"),
        ((0.0042, "s"), "4.2 ms"),
        ((4.58e-5, "b/s/Hz/m²", 1.8e-6), "(4.58 ± 0.18)e-5 b/s/Hz/m²"),
        ((8.0, "b/s/Hz", 0.0), "8 ± 0 b/s/Hz"),
        ((2.5e6, "b/J", 1e5), "2.50 ± 0.10 Mb/J"),
        ((0.25, "1/s"), "0.25 /s"),
        ((0.02, "W"), "20 mW"),
        ((np.nan, "s"), "–"),
    ],
)
def test_numbers_are_shown_to_the_digits_that_their_interval_allows(parts, text):
    assert quantity(*parts) == text


def test_a_difference_from_a_certain_figure_is_as_uncertain_as_the_other():
    skewed, certain = Figure(5, np.array([1.0, -1, 0]), 3, 20), Figure(0, np.zeros(3), 3)
    assert skewed.against(certain)[0] == pytest.approx(skewed.estimate())
