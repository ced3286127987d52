"""The keyed generator, where its quality matters, and the time correlation of Jakes fading."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from twotier.channels.core import keyed
from twotier.channels.core.compiled import allocating_kernel
from twotier.channels.core.lanes import WIDTH, load, store
from twotier.channels.core.polynomials import cos_sin, log
from twotier.channels.fading import block as fading
from twotier.channels.fading import jakes
from twotier.channels.fading.model import BLOCK, CONTINUOUS, block_slots, doppler_periods


@allocating_kernel
def _fades(words, tones, key, periods, links, blocks, band):
    blocks, band = range(blocks[0], blocks[1]), range(band[0], band[1])
    out = np.empty((len(links), len(blocks), WIDTH), np.float32)
    fading.draw_words(words, key, range(1) if periods else blocks, 1, band, WIDTH)
    if periods:
        jakes.draw_tones(tones, blocks.start, blocks.stop, periods)
    for link in range(len(links)):
        if periods:
            jakes.complex_fades(tones, words.values, links[link], tones.values, 2 * WIDTH)
            jakes.write_powers(tones, out[link].ravel(), WIDTH)
        for row in range(0 if periods else len(blocks)):
            store(out[link], row * WIDTH, fading.block_fades(words, row * WIDTH, links[link]))
    return out


def fades(links, blocks, drop=0, first=0, width=WIDTH, kind=BLOCK, periods=0.0):
    """(links, blocks, subchannels), for consecutive blocks."""
    key = keyed.drop_key(0, drop)
    room = fading.room_for_words(len(blocks) * WIDTH), jakes.room_for_tones(len(blocks))
    model = (np.uint64(keyed.derive(key, keyed.Purpose.FADING)), periods * (kind == CONTINUOUS))
    where = (int(blocks[0]), int(blocks[-1]) + 1), (first, first + width)
    out = _fades(*room, *model, keyed.derive(key, 0, np.arange(links)), *where)
    return out[..., :width].astype(float)


@pytest.fixture(scope="module")
def sample():
    return fades(1000, range(1000))


@allocating_kernel
def _polynomials(values, angles):
    out = np.empty((3, len(values)), np.float32)
    for at in range(0, len(values), WIDTH):
        cosine, sine = cos_sin(load(angles, at))
        store(out[0], at, log(load(values, at)))
        store(out[1], at, cosine)
        store(out[2], at, sine)
    return out


def test_the_polynomials_match_numpy():
    values = np.append(np.geomspace(1e-30, 1e30, 8000), np.linspace(0.5, 2, 8000)).astype("f4")
    angles = np.linspace(-np.pi, np.pi, len(values), dtype="f4")
    logs, cosines, sines = _polynomials(values, angles)
    np.testing.assert_allclose(logs, np.log(values.astype(float)), rtol=5e-7)
    np.testing.assert_allclose(cosines + 1j * sines, np.exp(1j * angles.astype(float)), atol=1e-6)


def test_fades_are_unit_exponentials(sample):
    assert sample.min() > 0
    assert abs(sample.mean() - 1) < 4 / sample.size**0.5
    assert stats.kstest(sample.ravel()[::7], "expon").pvalue > 1e-3


@pytest.mark.parametrize("edge", [1e-5, 1e-4, 1e-2, 5, 8, 11, 13])
def test_both_tails_hold_their_share(sample, edge):
    count, chance = (sample < edge).sum(), -np.expm1(-edge)
    assert stats.binomtest(count, sample.size, chance).pvalue > 1e-3


@pytest.mark.parametrize("axis", [0, 1, 2], ids=["links", "blocks", "subchannels"])
@pytest.mark.parametrize("lag", [1, 2, 8])
def test_neighbours_are_independent(sample, axis, lag):
    moved = np.moveaxis(sample, axis, 0)
    first, second = moved[:-lag].ravel(), moved[lag:].ravel()
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / len(first) ** 0.5
    cells = 32 * (32 * np.exp(-first)).astype(int) + (32 * np.exp(-second)).astype(int)
    assert stats.chisquare(np.bincount(cells)).pvalue > 1e-4


def test_no_pair_of_links_is_correlated(sample):
    rows = np.exp(-sample.reshape(len(sample), -1))
    scores = np.corrcoef(rows)[np.triu_indices(len(rows), 1)] * rows.shape[1] ** 0.5
    assert np.abs(scores).max() < stats.norm.isf(1e-3 / len(scores))
    assert abs(scores.std() - 1) < 4 / (2 * len(scores)) ** 0.5


def test_drops_are_independent():
    first, second = (fades(200, range(300), drop).ravel() for drop in (0, 1))
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / len(first) ** 0.5


@given(
    st.integers(0, 15),
    st.integers(1, 16),
    st.integers(0, 2**40),
    st.sampled_from([BLOCK, CONTINUOUS]),
)
def test_a_fade_depends_on_its_link_subchannel_and_block_alone(first, width, block, kind):
    model = {"kind": kind, "periods": 0.3}
    blocks = block + np.arange(70)
    whole = np.concatenate([fades(3, blocks, first=at, **model) for at in (0, 16)], axis=2)
    part = fades(3, blocks[60:], first=first, width=width, **model)
    assert np.array_equal(part, whole[:, 60:, first : first + width])


def test_the_paper_holds_a_fade_for_67_slots():
    assert block_slots(doppler_periods(13.34, 2e9, 1 / 15e3)) == 67


def test_jakes_fading_is_rayleigh_at_any_moment():
    for slot in (0, 37, 80):
        values = fades(4000, [slot], kind=CONTINUOUS, periods=0.1).ravel()
        assert stats.kstest(values, "expon").pvalue > 1e-3


def test_jakes_power_has_the_bessel_autocovariance():
    """For a complex Gaussian gain with correlation J0, that of the power is J0²."""
    periods = 0.05
    power = fades(400, range(700), kind=CONTINUOUS, periods=periods) - 1
    for lag in (1, 3, 5, 8, 12, 17, 22, 32, 60):
        each = (power[:, :-lag] * power[:, lag:]).mean(axis=1).ravel()
        expected = special.j0(2 * np.pi * periods * lag) ** 2
        assert abs(each.mean() - expected) < 4 * stats.sem(each)


def test_interpolated_jakes_fades_match_the_sum_of_the_tones():
    """At 1/64 of a period in a slot they are interpolated, and at 1/16 summed."""
    fine, coarse = (fades(20, range(40 * n), kind=CONTINUOUS, periods=1 / n) for n in (64, 16))
    np.testing.assert_allclose(fine[:, ::4] ** 0.5, coarse**0.5, atol=2e-5)


def test_one_jakes_link_has_a_long_run_mean_of_one():
    power = fades(1, range(40_000), kind=CONTINUOUS, periods=0.5)[0]
    frames = power.reshape(100, -1, WIDTH).mean(axis=1)
    assert (np.abs(frames.mean(axis=0) - 1) < 4 * stats.sem(frames)).all()


def test_keyed_normals_and_counts_have_their_laws():
    keys = keyed.derive(7, np.arange(20_000))
    assert stats.kstest(keyed.normal(keys, 0), "norm").pvalue > 1e-3
    counts = keyed.poisson(keys, 3.0)
    expected = np.append(stats.poisson.pmf(range(9), 3), stats.poisson.sf(8, 3)) * len(keys)
    assert stats.chisquare(np.bincount(np.minimum(counts, 9)), expected).pvalue > 1e-3
    assert (keyed.poisson(keys, 3.5) >= counts).all()
