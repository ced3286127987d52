"""Steered antennas, against published values and a plain sum over their elements."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.channels import Antenna, FlatTop, Omni, Panel, SectorAntenna
from twotier.channels.propagation.antennas import Beam

azimuths, zeniths = st.floats(-180, 180), st.floats(0, 180)


def gain_db(antenna, look, beam, tilt_deg=0.0):
    return float(antenna.beam_gain_db(*np.array([*look, tilt_deg]), Beam(*np.array(beam))))


@pytest.mark.parametrize(
    ("look", "beam", "expected"),
    [
        ((45, 45), (45, 135), 1.5943),
        ((0, 60), (45, 180), 10.4541),
        ((32.5, 115.2),) * 2 + (11.9636,),
    ],
)
def test_a_panel_has_the_gains_of_sharcs_test(look, beam, expected):
    panel = Panel(rows=2, columns=2, element_gain_dbi=10, beamwidth_deg=75, front_to_back_db=25)
    assert gain_db(panel, look, beam) == pytest.approx(expected, abs=1e-3)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    azimuths, zeniths, azimuths, zeniths, st.floats(-90, 90), st.integers(1, 8), st.integers(1, 8)
)
def test_a_tilted_panel_is_the_sum_of_its_elements(phi, theta, phi0, theta0, tilt, rows, columns):
    def unit(azimuth, zenith):
        azimuth, zenith = np.radians([azimuth, zenith])
        return np.array([np.cos(azimuth), np.sin(azimuth), 0]) * np.sin(zenith) + [
            0,
            0,
            np.cos(zenith),
        ]

    up, left = unit(0, tilt), unit(90, 90)
    places = [(m * up + n * left) / 2 for m in range(rows) for n in range(columns)]
    field = np.exp(2j * np.pi * (places @ (unit(phi, theta) - unit(phi0, theta0)))).sum()
    panel = Panel(rows=rows, columns=columns, element_gain_dbi=0, front_to_back_db=0)
    found = 10 ** (gain_db(panel, (phi, theta), (phi0, theta0), tilt) / 10)
    assert found == pytest.approx(abs(field) ** 2 / len(places), abs=1e-8)


def test_a_panels_tilt_turns_its_elements_too():
    assert Panel().gain_db(0.0, 120.0, 30.0) == pytest.approx(8 + 10 * np.log10(64))
    assert Panel().gain_db(0.0, 90.0, 32.5) == pytest.approx(5 + 10 * np.log10(64))


@pytest.mark.parametrize(
    ("look", "beam", "dbi"), [(14, 0, 7), (-16, 0, -5), (175, -172, 7), (180, 0, -5)]
)
def test_a_flat_top_beam_has_two_levels(look, beam, dbi):
    assert gain_db(FlatTop(gain_dbi=7, side_lobe_db=12), (look, 100), (beam, 90)) == dbi


def test_an_antenna_steers_if_it_defines_a_beams_gain():
    class Cosine(Antenna):
        def beam_gain_db(self, azimuth_deg, zenith_deg, tilt_deg, beam):
            return 9 * np.cos(np.radians(azimuth_deg - beam.azimuth_deg))

    kinds = (Cosine, Panel, FlatTop, Omni, SectorAntenna)
    assert [kind.steers() for kind in kinds] == [True, True, True, False, False]
    assert Cosine().gain_db(77.0, 90.0, 0.0) == 9
    with pytest.raises(NotImplementedError, match="gain_db"):
        Antenna().gain_db(0.0, 90.0, 0.0)
