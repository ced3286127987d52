import numpy as np
import pytest

from twotier.channels.theory import macro_coverage, macro_throughput
from twotier.channels.theory.hexagon import interferer_positions

EXPONENTS = [3, 3.5, 4, 4.5, 5]


def simulated_sir(exponent, shadowing_db, rings, samples=100_000):
    rng = np.random.default_rng(0)
    corner = np.exp(2j * np.pi / 3 * rng.integers(3, size=samples))
    users = corner * (rng.random(samples) + rng.random(samples) * np.exp(2j * np.pi / 3))
    distance = abs(users[:, None] - np.append(0, interferer_positions(rings)))
    power = distance**-exponent * rng.exponential(size=distance.shape)
    power *= 10 ** (rng.normal(0, shadowing_db, distance.shape) / 10)
    return power[:, 0] / power[:, 1:].sum(axis=1)


def test_exact_throughput():
    expected = [0.8618, 1.2102, 1.5873, 1.9740, 2.3546]
    assert macro_throughput(pathloss_exponent=EXPONENTS) == pytest.approx(expected, rel=2e-4)


def test_exact_coverage():
    expected = [0.8204, 0.5598, 0.2802, 0.1080]
    assert macro_coverage([-10, 0, 10, 20]) == pytest.approx(expected, abs=1e-4)


def test_throughput_by_the_papers_method():
    found = macro_throughput(pathloss_exponent=EXPONENTS, method="paper")
    assert found == pytest.approx([0.855, 1.195, 1.566, 1.951, 2.333], rel=0.01)


def test_two_rings_are_the_papers_eighteen_stations():
    turns = np.exp(1j * np.pi / 3 * np.arange(6))
    tilt = np.exp(1j * np.pi / 6)
    listed = np.outer([np.sqrt(3) * tilt, 3, 2 * np.sqrt(3) * tilt], turns).ravel()
    found = interferer_positions(2)
    assert len(found) == 18
    assert abs(listed[:, None] - found).min(axis=1).max() < 1e-12


@pytest.mark.parametrize(
    ("exponent", "shadowing_db", "rings"), [(4, 0, 1), (2, 8, 4), (10, 0, 2), (3, 30, 2)]
)
def test_exact_forms_match_monte_carlo(exponent, shadowing_db, rings):
    sir = simulated_sir(exponent, shadowing_db, rings)
    cell = {"pathloss_exponent": exponent, "shadowing_db": shadowing_db, "rings": rings}
    shannon = np.minimum(np.log2(1 + sir / 10**0.5), 6)
    for samples, expected in [
        (sir > 0.1, macro_coverage(-10, **cell)),
        (sir > 100, macro_coverage(20, **cell)),
        (np.floor(shannon), macro_throughput(gap_db=5, levels=6, **cell)),
        (shannon, macro_throughput(gap_db=5, levels=6, rate_model="shannon", **cell)),
    ]:
        assert samples.mean() == pytest.approx(expected, abs=4 * samples.std() / len(sir) ** 0.5)


@pytest.mark.parametrize(("exponent", "shadowing_db"), [(2.5, 0), (4, 0), (6, 3)])
def test_exact_coverage_matches_plain_quadrature(exponent, shadowing_db):
    nodes, weights = np.polynomial.legendre.leggauss(40)
    radial, along = (nodes[:, None] + 1) / 2, (nodes + 1) / 2
    users = (radial * (1 + along * (np.exp(1j * np.pi / 3) - 1))).ravel()
    areas = (radial * np.outer(weights, weights) / 2).ravel()
    normal, chances = np.polynomial.hermite_e.hermegauss(16)
    shadow, chances = 10 ** (shadowing_db * normal / 10), chances / chances.sum()
    ratios = abs(users[:, None] / (users[:, None] - interferer_positions(2))) ** exponent
    given_own = [
        areas @ (1 / (1 + 10 * ratios[..., None] * shadow / own) @ chances).prod(axis=1)
        for own in shadow
    ]
    found = macro_coverage(10, pathloss_exponent=exponent, shadowing_db=shadowing_db)
    assert found == pytest.approx(given_own @ chances, rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_no_interference_gives_the_top_rate(method):
    assert macro_coverage(100, rings=0, method=method) == 1
    assert macro_throughput(rings=0, levels=6, method=method) == 6
    assert macro_throughput(rings=0, rate_model="shannon", method=method) == pytest.approx(8)
