import numpy as np
import pytest
from scipy import stats

from twotier.channels import geometry
from twotier.channels.core import keyed
from twotier.channels.propagation.gains import Propagation
from twotier.channels.propagation.pathloss import PowerLaw


def test_two_rings_are_the_papers_18_stations():
    distances = np.sort(np.abs(geometry.cell_centres(2)))
    assert distances == pytest.approx(np.repeat([0, 3**0.5, 3, 2 * 3**0.5], [1, 6, 6, 6]))


@pytest.mark.parametrize("rings", [0, 1, 2, 3, 8])
def test_wrapping_shifts_a_cell_by_whole_copies_of_the_layout(rings):
    centres, cells = geometry.cell_centres(rings), geometry.wrapped_cells(rings, 2)
    shifts = centres[:, None] + geometry.cell_centres(2) - centres[cells]
    period = 3 * geometry.cell_count(rings)
    assert (np.abs(shifts) ** 2 / period).round() == pytest.approx(np.abs(shifts) ** 2 / period)
    assert all(sorted(column) == list(range(len(cells))) for column in cells.T)


def test_points_are_uniform_in_the_hexagon_and_the_disc():
    keys = keyed.derive(3, np.arange(20_000))
    points = geometry.in_hexagon(keys)
    # The share of the way out to the nearest side has the law r² in any regular polygon.
    outward = (points[:, None] / geometry.cell_centres(1)[1:]).real.max(axis=1) * 2
    assert stats.kstest(outward**2, "uniform").pvalue > 1e-3
    assert (
        stats.chisquare(np.bincount((np.angle(points) // (np.pi / 6) + 6).astype(int))).pvalue
        > 1e-3
    )
    assert stats.kstest(np.abs(geometry.in_disc(keys, False)) ** 2, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("exponent", [2.1, 3.5, 4])
def test_the_far_field_beyond_a_circle_has_its_closed_form(exponent):
    corners = 1000 * np.exp(2j * np.pi * np.arange(721) / 720)
    found = Propagation(PowerLaw(), exponent, 12, 2e9, 0).far_field(
        np.array([0j]), (corners[:-1], corners[1:])
    )
    shadowing = np.exp((1.2 * np.log(10)) ** 2 / 2)
    assert found == pytest.approx(
        2 * np.pi * shadowing * 1000 ** (2 - exponent) / (exponent - 2), 1e-4
    )


def test_the_far_field_off_centre_matches_a_sum_over_the_outer_cells():
    at, model = 0.5 + 0.4j, Propagation(PowerLaw(), 6, 0, 2e9, 0)
    points = geometry.cell_centres(25)[19:, None] + geometry.in_hexagon(
        keyed.derive(1, np.arange(3000))
    )
    each = (np.abs(100 * (points - at)) ** -6).sum(axis=0) * 1.5 * 3**0.5 * 100**2
    found = model.far_field(np.array([100 * at]), tuple(100 * ends for ends in geometry.outline(2)))
    assert abs(found - each.mean()) < 4 * stats.sem(each)
