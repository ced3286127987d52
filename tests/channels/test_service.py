"""From what is sent to SINRs and rates, on networks small enough to work out by hand."""

import numpy as np
import pytest

from twotier.channels.core.compiled import allocating_kernel
from twotier.channels.core.lanes import WIDTH, floats, store
from twotier.channels.rates import rate, rate_model
from twotier.des import Drop
from twotier.experiments.sites import sites_of


@allocating_kernel
def _rate(model, sinr):
    out = np.empty(WIDTH, np.float32)
    store(out, 0, rate(model, floats(sinr)))
    return out[0]


@pytest.mark.parametrize(
    ("sinr", "mqam"),
    [(0, 0), (0.999999, 0), (1, 1), (2.99999, 1), (3, 2), (7, 3), (15, 3), (np.inf, 3)],
)
def test_rates_step_at_the_thresholds_and_end_at_the_top_level(sinr, mqam):
    assert _rate(rate_model("mqam", 0, 3), float(sinr)) == mqam
    shannon = min(np.log2(1 + sinr), 3)
    assert _rate(rate_model("shannon", 0, 3), float(sinr)) == pytest.approx(shannon, abs=1e-6)


@pytest.mark.parametrize("duplex", ["downlink", "uplink"])
def test_unfaded_interferers_count_at_the_mean_power_that_their_tier_sends(listed, duplex):
    """One interferer is faded. The others count at their summed gain, times the share of all
    other stations that use the subchannel."""
    east = 300.0 * np.arange(6)
    values = {"spectrum.subchannels": 8, "spectrum.duplex": duplex, "record.trace": True}
    values |= {"macro.access": "f-aloha", "macro.access_share": 0.5}
    values |= {"channel.faded_interferers": 1, "channel.noise_figure_db": None}
    scenario = listed([(x, 0) for x in east], [(x, 50) for x in east], values)
    drop = Drop(scenario, sites=sites_of(scenario)[0])
    drop.advance()
    trace = drop.tables()["trace"]
    sends = np.zeros((10, 8, 6))
    sends[trace["slot"], trace["subchannel"], trace["station"]] = 1
    own, gain = trace[trace["station"] == 0], np.hypot(east, 50) ** -4
    others = sends[own["slot"], own["subchannel"], 1:]
    unwanted = gain[1] * others[:, 0] + gain[2:].sum() * others.mean(axis=1)
    assert len(own) == 40
    np.testing.assert_allclose(10 ** (-own["sir_db"] / 10), unwanted / gain[0], 1e-4, 1e-12)
