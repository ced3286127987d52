from math import exp, hypot, log10

import numpy as np
import pytest

from twotier.channels.core.errors import InputError
from twotier.channels.propagation.pathloss import Link
from twotier.channels.propagation.tr38901 import IndoorOffice, UrbanMacro, UrbanMicro

MODELS = [UrbanMacro, UrbanMicro, IndoorOffice]
URBAN_M = [10, 100, 1000, 5000]
OFFICE_M = [1, 10, 50, 100]


def link(ground_m, station_m=0.0, user_m=0.0, carrier_hz=5e9):
    arrays = (np.asarray(value, dtype=float) for value in (ground_m, station_m, user_m))
    return Link(*arrays, carrier_hz, reference_loss_db=40, exponent=4, shadowing_db=20)


@pytest.mark.parametrize(
    ("model", "ground_m", "clear", "expected_db"),
    [
        (UrbanMacro, URBAN_M, True, [72.9380, 86.2362, 109.7252, 137.6794]),
        (UrbanMacro, URBAN_M, False, [82.5131, 106.1356, 144.7641, 172.0753]),
        (UrbanMicro, URBAN_M, True, [69.8591, 88.4122, 119.3114, 147.2696]),
        (UrbanMicro, URBAN_M, False, [76.7563, 107.9432, 143.1886, 167.8617]),
        (IndoorOffice, OFFICE_M, True, [50.8072, 63.7630, 75.7750, 80.9802]),
        (IndoorOffice, OFFICE_M, False, [50.8072, 73.1894, 99.7824, 111.3062]),
    ],
)
def test_loss_matches_the_ns3_test_vectors(model, ground_m, clear, expected_db):
    """From ns-3's three-gpp-propagation-loss-model-test-suite.cc: 5 GHz, the user at 1.5 m."""
    loss = model().loss_db(link(ground_m, user_m=1.5), np.array(clear))
    assert loss == pytest.approx(expected_db, abs=1e-4)


def test_a_raised_user_moves_the_breakpoint_and_gains_without_line_of_sight():
    distance = hypot(4000, 25 - 4.5)
    breakpoint_m = 4 * 24 * 3.5 * 2e9 / 3e8
    clear = 28 + 40 * log10(distance) + 20 * log10(2) - 9 * log10(breakpoint_m**2 + 20.5**2)
    blocked = 13.54 + 39.08 * log10(distance) + 20 * log10(2) - 0.6 * 3
    loss = UrbanMacro().loss_db(link(4000, 25, 4.5, 2e9), np.array([True, False]))
    assert loss == pytest.approx([clear, blocked])

    blocked = 22.4 + 35.3 * log10(hypot(200, 5.5)) + 21.3 * log10(2) - 0.3 * 3
    assert UrbanMicro().loss_db(link(200, 10, 4.5, 2e9), np.array(False)) == pytest.approx(blocked)


@pytest.mark.parametrize(
    ("model", "ground_m", "expected"),
    [
        (UrbanMacro(), [0, 18, 100], [1, 1, 0.18 + 0.82 * exp(-100 / 63)]),
        (
            UrbanMacro(user_height_m=17),
            [10, 100],
            [1, (0.18 + 0.82 * exp(-100 / 63)) * (1 + 0.4**1.5 * 1.25 * exp(-100 / 150))],
        ),
        (UrbanMicro(), [0, 18, 36], [1, 1, 0.5 + 0.5 / np.e]),
        (IndoorOffice(), [0, 1.2, 5.9, 6.5, 39.1], [1, 1, 1 / np.e, 0.32, 0.32 / np.e]),
        (IndoorOffice(office="open"), [0, 5, 49, 260.7], [1, 1, exp(-44 / 70.8), 0.54 / np.e]),
    ],
)
def test_line_of_sight_probability(model, ground_m, expected):
    assert model.line_of_sight_probability(link(ground_m)) == pytest.approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_line_of_sight_can_be_forced(model):
    assert model(line_of_sight="always").line_of_sight_probability(link([1, 1e4])) == 1
    assert model(line_of_sight="never").line_of_sight_probability(link([1, 1e4])) == 0


@pytest.mark.parametrize(
    ("model", "expected_db"),
    [(UrbanMacro, [4, 6]), (UrbanMicro, [4, 7.82]), (IndoorOffice, [3, 8.03])],
)
def test_shadowing_is_the_standards_and_not_the_scenarios(model, expected_db):
    assert list(model().shadowing_std_db(link(50), np.array([True, False]))) == expected_db


@pytest.mark.parametrize("model", MODELS)
def test_options_stand_in_only_for_heights_of_zero(model):
    clear = np.array(True)
    found = model(station_height_m=40, user_height_m=2).loss_db(link(5, [0, 7], [3, 0]), clear)
    assert found == pytest.approx(model().loss_db(link(5, [40, 7], [3, 2]), clear))
    assert found[0] > found[1]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("carrier_hz", [1e6, 2e9, 1e12])
def test_any_geometry_gives_finite_and_ordered_results(model, carrier_hz):
    ground_m = np.concatenate([[0, 18.01], np.geomspace(1e-3, 1e10, 200)])
    heights_m = np.array([0, 1e-9, 0.5, 1, 1.5, 13, 22.5, 25, 1e4, 1e200])
    links = link(np.sort(ground_m), heights_m[:, None, None], heights_m[:, None], carrier_hz)
    with np.errstate(all="raise", under="ignore"):
        clear, blocked = (model().loss_db(links, np.array(state)) for state in (True, False))
        chance = model().line_of_sight_probability(links)
    assert clear.shape == (10, 10, 202)
    assert np.isfinite([clear, blocked]).all()
    assert (blocked >= clear).all()
    assert (np.diff([clear, blocked]) >= 0).all()
    assert ((chance >= 0) & (chance <= 1)).all()


@pytest.mark.parametrize(
    "options", [{"station_height_m": 0}, {"line_of_sight": "often"}, {"office": "closed"}]
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        IndoorOffice(**options)
