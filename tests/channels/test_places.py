"""Antennas, buildings, the shadowing field and regions, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from twotier.channels import SectorAntenna
from twotier.channels.core.gaussian import to_normal
from twotier.channels.core.keyed import derive, uniform
from twotier.channels.propagation import buildings
from twotier.channels.propagation.shadowing import Field
from twotier.channels.regions import Hexagons, Rectangle

KEYS = derive(7, np.arange(20_000))


def test_the_compiled_normal_is_scipys():
    tails = 2.0 ** -np.arange(2, 54)
    values = np.concatenate([uniform(KEYS), tails, 1 - tails])
    expected = special.ndtri(values)
    to_normal(values)
    np.testing.assert_allclose(values, expected, rtol=1e-14)


def test_the_sector_antenna_is_ten_tilted_elements():
    zenith, azimuth = np.array([(102, 0), (102, 60), (102, 180), (96, 0), (90, 0)], float).T
    gain_db = SectorAntenna().gain_db(azimuth, zenith, np.array(12.0))
    assert gain_db == pytest.approx([17.59, 7.37, -12.00, 13.71, -10.26], abs=0.005)


@given(st.floats(0, 180), st.floats(-90, 90), st.integers(1, 16))
def test_the_column_is_the_sum_of_its_elements(zenith, tilt, elements):
    lag = np.cos(np.radians(zenith)) - np.cos(np.radians(90 + tilt))
    expected = abs(np.exp(1j * np.pi * lag * np.arange(elements)).sum()) ** 2 / elements
    column = SectorAntenna(elements=elements, element_gain_dbi=0, front_to_back_db=0)
    gain_db = column.gain_db(*np.array([0, zenith, tilt]))
    assert 10 ** (gain_db / 10) == pytest.approx(expected, abs=1e-9)


def test_buildings_follow_the_standard():
    assert buildings.wall_loss_db(6e9) == pytest.approx((13.4, 30.7), abs=0.05)
    assert buildings.wall_loss_db(30e9) == pytest.approx((18.2, 38.5), abs=0.05)
    rooms = buildings.rooms(KEYS, 0.8, 1, 6e9)
    assert stats.binomtest(rooms.inside.sum(), len(KEYS), 0.8).pvalue > 1e-3
    assert stats.kstest(rooms.depth_m, lambda d: 1 - (1 - d / 25) ** 2).pvalue > 1e-3
    wall_db = rooms.loss_db - rooms.depth_m / 2
    assert stats.kstest(wall_db, "norm", (buildings.wall_loss_db(6e9)[1], 6.5)).pvalue > 1e-3
    heights, counts = np.unique(rooms.height_m, return_counts=True)
    chances = [sum(1 / 5 / top for top in range(max(n, 4), 9)) for n in range(1, 9)]
    assert heights.tolist() == [1.5 + 3 * floor for floor in range(8)]
    assert stats.chisquare(counts, np.multiply(chances, len(KEYS))).pvalue > 1e-3


def test_the_field_is_normal_with_exponential_correlation_in_every_direction():
    apart_m = np.array([0, 2, 10j, -25, 30 + 40j, -100j, 400])
    field, sites = Field(KEYS), np.arange(len(KEYS))[None]
    offsets = np.tile(9000 - 500j + apart_m[:, None], len(KEYS))
    values = field.at(sites, offsets, 50, 0)
    expected = np.exp(-np.abs(apart_m) / 50)
    error = (1 - expected**2) / len(KEYS) ** 0.5
    assert (np.abs(np.corrcoef(values)[0] - expected) <= 3.5 * error + 1e-12).all()
    assert stats.kstest(values[0], "norm").pvalue > 1e-3
    other_layer, other_site = field.at(sites, offsets[:1], 50, 1)[0], np.roll(values[0], 1)
    for other in (other_layer, other_site):
        assert stats.pearsonr(values[0], other).pvalue > 1e-3


def test_one_sites_field_has_the_whole_spread_and_no_light_tails():
    places = Rectangle(0j, 1e5 + 1e5j).scatter(derive(1, np.arange(400_000)))[:, None]
    values = Field(KEYS[:1]).at(np.zeros((1, 1), int), places, 10, 0).ravel()
    assert values.var() == pytest.approx(1, abs=4 * (2 / len(values)) ** 0.5)
    assert stats.kurtosis(values) == pytest.approx(0, abs=3 * (24 / len(values)) ** 0.5)


@given(st.integers(0, 5), st.integers(0, 999))
def test_folding_undoes_any_whole_number_of_periods(rings, seed):
    region, rng = Hexagons(rings, 120, wraps=True), np.random.default_rng(seed)
    home = region.scatter(derive(seed, np.arange(50)))
    away = home + rng.integers(-9, 9, (50, 6)) @ region.copies[1:]
    assert (region.fold(home) == home).all()
    assert region.fold(away) == pytest.approx(home)
    assert region.offset(home + 3j, away) == pytest.approx(np.full(50, -3j))
    assert Hexagons(rings, 120).contains(away).tolist() == np.isclose(away, home).tolist()


@pytest.mark.parametrize("region", [Rectangle(-5j, 70 + 20j), Hexagons(0, 40)])
def test_straight_lines_that_turn_at_the_border_stay_inside_and_keep_their_speed(region):
    at, velocity = region.scatter(KEYS[:500]), 3 * np.exp(2j * np.pi * uniform(KEYS[:500], 1))
    for _ in range(30):
        time, turned = region.border_ahead(at, velocity)
        at = at + velocity * time
        assert region.contains(at).all()
        assert not region.contains(at + velocity * 1e-4).any()
        velocity = turned
    assert np.abs(velocity) == pytest.approx(3)
