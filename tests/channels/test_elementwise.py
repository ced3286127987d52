import numpy as np
import pytest

from twotier.channels.core.elementwise import abs_sin_pi, arctan2_deg, elementwise, exp10, log10

RNG = np.random.default_rng(0)


@elementwise
def logarithm(x):
    return log10(x)


@elementwise
def power(x):
    return exp10(x)


@elementwise
def sine(x):
    return abs_sin_pi(x)


@elementwise
def angle(y, x, offset):
    return arctan2_deg(y, x) + offset


def test_the_logarithm_and_the_exponential_are_exact_to_rounding():
    x = RNG.uniform(-100, 100, 10_001)
    assert power(x) == pytest.approx(10**x, rel=1e-13, abs=0)
    assert logarithm(10**x) == pytest.approx(x, rel=1e-15, abs=1e-15)
    assert (logarithm(1.0), power(0.0)) == (0, pytest.approx(1, abs=1e-15))


def test_the_sine_keeps_its_precision_near_zero():
    x = np.append(RNG.uniform(-0.5, 0.5, 10_001), 1e-12)
    assert sine(x) == pytest.approx(np.abs(np.sin(np.pi * x)), rel=1e-14, abs=0)
    assert sine(x[:-1] + 7) == pytest.approx(sine(x[:-1]), abs=1e-14)


def test_angles_are_right_in_every_quadrant_and_on_the_axes():
    y, x = (np.append(values, [0, 1, -1]) for values in RNG.normal(size=(2, 200)))
    expected = np.degrees(np.arctan2(y[:, None], x)) + 1
    assert np.abs(angle(y[:, None], x, options=(1,)) - expected).max() < 2e-13
