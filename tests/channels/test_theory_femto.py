import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from twotier.channels.core.errors import InputError
from twotier.channels.theory import femto_coverage, femto_throughput, macro_throughput

CELL_M2 = 1.5 * np.sqrt(3) * 288**2
LOW = {"pathloss_exponent": 3.5, "wall_loss_db": 2}
HIGH = {"pathloss_exponent": 4, "wall_loss_db": 10}


def best_access(per_cell, **link):
    """The best ρ_f, and ρ_f·T_f there."""
    best = minimize_scalar(
        lambda share: -share * femto_throughput(share * per_cell / CELL_M2, **link),
        bounds=(0, 1),
        options={"xatol": 1e-7},
    )
    return best.x, -best.fun


def macro_share(qos, **link):
    """ρ at N_f = 50, with 200 macro users and 2 in each femtocell."""
    macro_user, femto_user = macro_throughput() / 200, best_access(50, **link)[1] / 2
    return 1 / (1 + (1 - qos) / qos * macro_user / femto_user)


@pytest.mark.parametrize(
    ("link", "per_cell", "paper", "exact"),
    [(HIGH, 50, 4.9585, 4.5767), (LOW, 50, 0.4922, 0.1880), (LOW, 10, 2.2092, 1.5635)],
)
def test_throughput(link, per_cell, paper, exact):
    density = per_cell / CELL_M2
    assert femto_throughput(density, **link) == pytest.approx(exact, abs=1e-4)
    assert femto_throughput(density, method="paper", **link) == pytest.approx(paper, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "share", "ase"), [("paper", 0.2803, 1.218e-4), ("exact", 0.1303, 7.364e-5)]
)
def test_best_access_share_and_highest_ase(method, share, ase):
    found_share, throughput = best_access(100, method=method)
    assert found_share == pytest.approx(share, rel=0.002)
    assert throughput * 100 / CELL_M2 == pytest.approx(ase, rel=0.002)
    assert best_access(10, method=method)[0] == pytest.approx(1, rel=0.002)


@pytest.mark.parametrize(
    ("method", "expected"),
    [("paper", [0.971, 0.997, 0.750, 16.59e6]), ("exact", [0.952, 0.997, 0.832, 16.93e6])],
)
def test_throughputs_lead_to_the_expected_split_and_spectrum(method, expected):
    found = [
        macro_share(0.5, method=method, **LOW),
        macro_share(0.5, method=method, **HIGH),
        1 - macro_share(0.01, method=method, **LOW),
        200 * 0.1e6 / (macro_share(0.01, method=method, **HIGH) * macro_throughput()),
    ]
    assert found == pytest.approx(expected, rel=0.002)


def test_coverage_without_shadowing_is_the_classic_poisson_result():
    density, sir = 1e-4, 10**0.5
    expected = np.exp(-density * np.pi**2 / 2 * np.sqrt(sir * 40**3 / 100))
    found = femto_coverage(5, density, shadowing_db=0, indoor_shadowing_db=0, **HIGH)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("method", ["exact", "paper"])
@pytest.mark.parametrize("radius_m", [1, 2, 40, 1000])
def test_users_in_the_disc_average_over_distances_of_at_least_a_metre(method, radius_m):
    def at_edge(distance_m):
        return femto_coverage(10, 1e-3, radius_m=distance_m, method=method)

    integral = at_edge(1) + quad(lambda r: 2 * r * at_edge(r), 1, radius_m)[0]
    found = femto_coverage(10, 1e-3, radius_m=radius_m, users_at="disc", method=method)
    assert found == pytest.approx(integral / radius_m**2, rel=1e-4)


@pytest.mark.parametrize("density", [1e-6, 1e-4, 1e-3])
def test_shannon_throughput_is_the_integral_of_coverage(density):
    expected = quad(lambda b: femto_coverage(3 + 10 * np.log10(2**b - 1), density), 0, 8)[0]
    assert femto_throughput(density, rate_model="shannon") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "paper"])
@pytest.mark.parametrize("users_at", ["edge", "disc"])
def test_no_interferers_give_the_top_rate_and_countless_ones_nothing(method, users_at):
    found = femto_throughput([0, 1e300], users_at=users_at, method=method)
    assert found == pytest.approx([8, 0])


@pytest.mark.parametrize(
    ("link", "per_cell", "exact"),
    [(LOW, 10, [1.5635, 1.4473, 1.2825]), (HIGH, 50, [4.5767, 4.5516, 4.3931])],
)
def test_the_uplink_with_compensation_has_the_reference_throughput(link, per_cell, exact):
    found = [femto_throughput(per_cell / CELL_M2, compensation=e, **link) for e in (0, 0.5, 1)]
    assert found == pytest.approx(exact, abs=1e-4)


def test_the_uplink_of_users_in_the_disc_is_that_of_a_monte_carlo():
    rng, trials, count, density, share = np.random.default_rng(0), 20_000, 100, 1e-4, 0.7
    own_m = np.maximum(40 * np.sqrt(rng.random((trials, count + 1))), 1)
    gain = own_m**-3 * 10 ** (0.4 * rng.standard_normal(own_m.shape))
    apart_m = np.sqrt(rng.exponential(size=(trials, count)).cumsum(axis=1) / (np.pi * density))
    cross = apart_m**-5 * 10 ** (0.4 * rng.standard_normal(apart_m.shape) - 0.4)
    received = gain**-share * np.c_[gain[:, 0], cross] * rng.exponential(size=gain.shape)
    covered = (received[:, 0] > 1e5 * received[:, 1:].sum(axis=1)).mean()
    link = {"pathloss_exponent": 5, "shadowing_db": 4, "users_at": "disc"}
    exact = femto_coverage(50, density, compensation=share, **link)
    assert covered == pytest.approx(exact, abs=3.29 * np.sqrt(exact * (1 - exact) / trials))
    assert abs(exact - femto_coverage(50, density, **link)) > 0.03


@pytest.mark.parametrize("bad", [{"compensation": 1.5}, {"compensation": 1, "method": "paper"}])
def test_a_compensation_that_has_no_formula_is_refused(bad):
    with pytest.raises(InputError, match="compensation"):
        femto_coverage(0, 1e-4, **bad)
