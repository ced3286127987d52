import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from twotier.channels.theory import (
    annulus_coverage,
    interference_tail_bound,
    interference_tail_closed_form,
    lognormal_sum,
    turkmani_parameters,
)


def laplace_transform(s, mean_db, std_db):
    def integrand(z):
        return np.exp(-s * 10 ** ((mean_db + std_db * z) / 10) - z**2 / 2) / np.sqrt(2 * np.pi)

    return quad(integrand, -10, 10)[0]


def test_turkmani_has_the_moments_of_shadowed_rayleigh_fading_in_decibels():
    db = 10 / np.log(10)
    expected = (-db * np.euler_gamma, np.hypot(8, db * np.pi / np.sqrt(6)))
    assert turkmani_parameters(8) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("term", [(-30, 1), (0, 8), (30, 40)])
def test_a_sum_of_one_lognormal_is_itself(term):
    assert lognormal_sum(*term) == pytest.approx(term, abs=1e-5)


@pytest.mark.parametrize("s", [0.2, 1])
def test_lognormal_sum_matches_the_laplace_transform(s):
    means_db, stds_db = np.array([[-3, 0, -12], [4, -20, 1]]), [6, 10, 8]
    for terms_db, *fit in zip(means_db, *lognormal_sum(means_db, stds_db), strict=True):
        factors = [laplace_transform(s, *term) for term in zip(terms_db, stds_db, strict=True)]
        assert laplace_transform(s, *fit) == pytest.approx(np.prod(factors))


@pytest.mark.parametrize(("inner", "outer"), [(0, 0.9), (0.3, 0.6), (0.89, 0.9)])
@pytest.mark.parametrize(("sir_db", "exponent"), [(-10, 4), (25, 3), (60, 10), (0, 0.01)])
def test_lemma_1_matches_direct_integration(inner, outer, sir_db, exponent):
    def integrand(r):
        return 2 * r * ndtr((-2 - 10 * exponent * np.log10(r) - sir_db) / 11)

    found = annulus_coverage(
        sir_db, inner, outer, mean_db=-2, std_db=11, pathloss_exponent=exponent
    )
    assert found == pytest.approx(quad(integrand, inner, outer)[0] / (outer**2 - inner**2))


def test_the_bound_lies_below_the_closed_form_and_meets_it_in_the_tail():
    levels_db = np.linspace(-80, 0, 17)
    bound = interference_tail_bound(levels_db, 1e-4, pathloss_exponent=4)
    ratio = bound / interference_tail_closed_form(levels_db, 1e-4)
    assert (ratio < 1).all()
    assert ratio[-1] == pytest.approx(1, abs=1e-3)


def test_lemma_2_matches_monte_carlo():
    """The closed form is the tail of the sum, and the bound that of the strongest interferer."""
    rng = np.random.default_rng(0)
    drops, nearest, density = 10_000, 300, 1e-4
    squared_m2 = rng.exponential(size=(drops, nearest)).cumsum(axis=1) / (np.pi * density)
    mean_db, std_db = -2.5 - 2 * 3, np.hypot(4, 5.57)
    power = 10 ** (rng.normal(mean_db, std_db, squared_m2.shape) / 10) / squared_m2**2
    mean_gain = 10 ** (mean_db / 10) * np.exp((std_db * np.log(10) / 10) ** 2 / 2)
    total = power.sum(axis=1) + np.pi * density * mean_gain / squared_m2[:, -1]

    levels_db, field = np.array([-78, -72, -65, -50]), {"wall_loss_db": 3, "shadowing_db": 4}
    closed_form = interference_tail_closed_form(levels_db, density, **field)
    bound = interference_tail_bound(levels_db, density, pathloss_exponent=4, **field)
    for samples, expected in [(total, closed_form), (power.max(axis=1), bound)]:
        found = (10 * np.log10(samples[:, None]) > levels_db).mean(axis=0)
        assert (abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / drops)).all()
