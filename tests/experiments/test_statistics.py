import numpy as np
import pytest
from scipy import stats

from twotier.experiments.results.statistics import estimate, paired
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
        found = (estimate(base, "femto_user_bps"), *paired(other, base, "femto_user_bps"))
        hits.append(
            [
                abs(mean - true) <= ci95
                for (mean, ci95), true in zip(found, (14, 7, 1.5), strict=True)
            ]
        )
    assert np.abs(np.mean(hits, axis=0) - 0.95).max() < 3.3 * (0.95 * 0.05 / trials) ** 0.5


@pytest.mark.parametrize(
    ("parts", "text"),
    [
        ((59_213.0, "b/s", 3012.0), "59.2 ± 3.0 kb/s"),
        ((0.0042, "s"), "4.2 ms"),
        ((4.58e-5, "b/s/Hz/m²", 1.8e-6), "(4.58 ± 0.18)e-5 b/s/Hz/m²"),
        ((8.0, "b/s/Hz", 0.0), "8 ± 0 b/s/Hz"),
        ((np.nan, "s"), "–"),
    ],
)
def test_numbers_are_shown_to_the_digits_that_their_interval_allows(parts, text):
    assert quantity(*parts) == text
