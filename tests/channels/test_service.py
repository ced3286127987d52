"""The channel kernels against a plain NumPy version."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.channels.air import add_up, span_of
from twotier.channels.core import keyed
from twotier.channels.core.compiled import kernel
from twotier.channels.fading.block import BLOCK, JAKES, NONE, Fading
from twotier.channels.links import Links
from twotier.channels.rates import rate_model
from twotier.channels.service import ChannelService
from twotier.channels.sinr import receive, receiver_for


@kernel
def _span(channel, first, stop, width, steady):
    return span_of(channel, range(first, stop), range(width), steady)


@kernel
def _receive(channel, receiver, span, stations, users):
    add_up(channel, span, stations, receiver.totals)
    return receive(channel, receiver, span, 0, users, span.first)


def received(power, senders, keys, picks, tiers, fading, unfaded=(0, 0), noise=0.0, model=None):
    """One user of station 0, in shared spectrum: its SIRs and rates as (slots, subchannels)."""
    _, slots, width = picks.shape
    links = Links(
        np.array([[0, len(power)]]), np.array(senders, np.int32), np.array(power, np.float32),
        np.array(keys), np.array([unfaded], np.float32), np.array([noise], np.float32),
    )  # fmt: skip
    service = ChannelService(links, tiers, fading, model or rate_model("mqam", 3, 8), width)
    channel, receiver = service.state, receiver_for(service.state, 1)
    span = _span(channel, 5, 5 + slots, width, bool((picks == picks[:, :1]).all()))
    channel.air[:, : span.rows * width] = picks[:, : span.rows].reshape(len(picks), -1)
    got = _receive(channel, receiver, span, np.arange(len(picks)), np.array([0]))
    steps = np.arange(5, 5 + slots) // span.step_slots - 5 // span.step_slots
    at = steps[:, None] * got.stride + np.arange(width)
    return receiver.sir[at].astype(float), receiver.rates[at].astype(float)


@given(
    st.integers(1, 40),
    st.integers(1, 12),
    st.sampled_from([(NONE, 10**9), (BLOCK, 1), (BLOCK, 4), (JAKES, 1)]),
    st.sampled_from([0.4, 1.0]),
    st.integers(0, 1000),
)
def test_sir_comes_from_the_powers_in_the_air(width, slots, kind, share, seed):
    rng, tiers = np.random.default_rng(seed), np.array([0, 0, 0, 1, 1, 0, 1])
    on, fading = rng.random((7, slots, width)) < share, Fading(*kind, 0.1, np.uint64(seed))
    on = on * rng.choice([0.5, 1, 3], (7, 1, width))  # Each station has a power mask.
    power, keys = np.append(1, rng.random(3)), keyed.derive(seed, np.arange(4))
    # Against unit noise alone, a link's SIR is its fade.
    fades = np.array([received([1], [0], [key], on, tiers, fading, noise=1)[0] for key in keys])

    interference = (power[1:, None, None] * fades[1:] * on[1:4]).sum(axis=0)
    interference += 0.2 * on[[1, 2, 5]].mean(axis=0) + 0.1 * on[[3, 4, 6]].mean(axis=0) + 0.01
    sir, rates = received(power, range(4), keys, on, tiers, fading, (0.2, 0.1), 0.01)

    np.testing.assert_allclose(sir, fades[0] / interference, rtol=1e-5)
    assert np.array_equal(rates, np.minimum(np.floor(np.log2(1 + sir / 10**0.3)), 8))


@pytest.mark.parametrize(
    ("sir", "mqam", "shannon"),
    [
        (0.5, 0, np.log2(1.5)),
        (1, 1, 1),
        (2, 1, np.log2(3)),
        (4, 2, np.log2(5)),
        (8, 3, 3),
        (np.inf, 3, 3),
    ],
)
def test_rates_step_at_the_thresholds_and_end_at_the_top_level(sir, mqam, shannon):
    alone = ([1], [0], [np.uint64(0)], np.ones((1, 1, 1), bool), np.array([0]))
    for name, expected in (("mqam", mqam), ("shannon", shannon)):
        steady, model = Fading(NONE, 1, 0.0, np.uint64(0)), rate_model(name, 0, 3)
        assert received(*alone, steady, noise=1 / sir, model=model)[1] == pytest.approx(expected)
