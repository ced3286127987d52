"""Fading laws and antenna ports in whole runs, against their formulas."""

import numpy as np
import pytest
from scipy import special, stats

from twotier.channels import Fading, InputError
from twotier.channels.fading import TappedDelayLine
from twotier.channels.propagation.pathloss import SPEED_OF_LIGHT_MPS
from twotier.experiments import Scenario, run

K = 10**0.9
RICIAN = stats.ncx2(2, 2 * K, scale=1 / (2 * (K + 1)))
POISSON = Scenario(
    run={"drops": 60, "slots": 16},
    spectrum={"subchannels": 16, "macro_share": 1},
    layout={"kind": "poisson", "users_in": "all", "association": "strongest"},
    macro={"users": 8, "shadowing_db": 0, "scheduler": "rr"},
    femto={"per_cell": 0},
    channel={"coherence_slots": 1},
    record={"stations": False, "users": False},
)


class SteadyInterference(Fading):
    """Nakagami fading on the wanted link, and none on the others."""

    m: float = 3.0

    def quantile(self, probability, link):
        return stats.gamma.ppf(probability, self.m) / self.m if link.wanted else 1.0


def sinrs(scenario, station=0):
    """A station's linear SINRs, as (directions, slots, subchannels)."""
    trace = run(scenario.replace({"record.trace": True})).trace.query(f"station == {station}")
    by = ["direction"] * ("direction" in trace) + ["drop", "slot", "subchannel"]
    shape = (len(scenario.directions), -1, scenario.spectrum.subchannels)
    return 10 ** (trace.sort_values(by)["sir_db"].to_numpy(float).reshape(shape) / 10)


def follows(sample, law):
    return stats.kstest(sample.ravel(), law.cdf).pvalue > 1e-3


@pytest.fixture
def one_link(one_cell):
    """Makes a link with a mean SNR of 1 in both directions, so that its SINRs are its fades."""

    def make(fading, values):
        band = {"spectrum.subchannels": 32, "macro.uplink.max_power_dbm": 10 * np.log10(32)}
        return one_cell([1], band | {"spectrum.duplex": "fdd", "channel.fading": fading} | values)

    return make


@pytest.mark.parametrize(
    ("fading", "ports", "law"),
    [
        ("block", 1, stats.expon),
        ("block", 4, stats.gamma(4)),
        ({"name": "nakagami", "m": 0.5}, 1, stats.gamma(0.5, scale=2)),
        ({"name": "nakagami", "m": 2.5}, 2, stats.gamma(5, scale=1 / 2.5)),
        ("rician", 1, RICIAN),
    ],
)
def test_each_law_holds_in_both_directions_which_fade_independently(one_link, fading, ports, law):
    values = {"run.slots": 400, "channel.coherence_slots": 1, "macro.antenna_ports": ports}
    down, up = sinrs(one_link(fading, values))
    assert follows(down, law) and follows(up, law)
    assert abs(np.corrcoef(down.ravel(), up.ravel())[0, 1]) < 3.29 / down.size**0.5


@pytest.mark.parametrize("fading", ["jakes", {"name": "tdl", "delay_spread_s": 1e-3}])
def test_ports_add_up_under_continuous_fading_too(one_link, fading):
    values = {"run.slots": 1500, "run.slot_s": 0.05, "macro.antenna_ports": 3}
    assert follows(sinrs(one_link(fading, values))[:, :, ::16], stats.gamma(3))


def test_rician_fading_has_the_reference_values(one_link):
    gains = sinrs(one_link("rician", {"run.slots": 1000, "channel.coherence_slots": 1}))
    for edge, exact in zip((0.1, 0.5, 1, 2), (0.9979, 0.8732, 0.4521, 0.0292), strict=True):
        assert stats.binomtest((gains > edge).sum(), gains.size, exact).pvalue > 1e-3


@pytest.mark.parametrize("fading", ["nakagami", "rician"])
def test_a_fade_is_held_for_a_block(one_link, fading):
    gains = sinrs(one_link(fading, {"run.slots": 12, "channel.coherence_slots": 4}))
    blocks = gains.reshape(2, 3, 4, -1)
    assert np.allclose(blocks, blocks[:, :, :1], rtol=1e-5)
    assert not np.allclose(blocks[:, 0], blocks[:, 1], rtol=0.1)


def test_under_a_3gpp_path_loss_only_links_with_a_line_of_sight_are_rician(listed):
    """Without shadowing, a user's coupling loss shows whether it has a line of sight."""
    values = {
        "run.slots": 200,
        "spectrum": {"subchannels": 20, "macro_share": 1, "duplex": "fdd"},
        "macro.pathloss": {"name": "3gpp-umi", "shadowing": False},
        "channel": {"fading": "rician", "coherence_slots": 1, "noise_figure_db": 9},
        "record.trace": True,
    }
    ring = [(50 * np.cos(angle), 50 * np.sin(angle)) for angle in range(10)]
    result = run(listed([(0, 0)], ring, values))
    loss_db, trace = result.users["coupling_loss_db"], result.trace
    is_clear = (loss_db < loss_db.mean()).to_numpy()[trace["user"]]
    assert loss_db.round(3).nunique() == 2
    gains = 10 ** ((trace["sir_db"] + loss_db.to_numpy()[trace["user"]]) / 10)
    gains /= gains.groupby(trace["direction"]).transform("mean")
    assert follows(gains[is_clear].to_numpy(), RICIAN)
    assert follows(gains[~is_clear].to_numpy(), stats.expon)


@pytest.mark.parametrize("line_of_sight", ["always", "never"])
def test_interferers_are_rician_only_with_a_line_of_sight(listed, line_of_sight):
    values = {
        "run.slots": 200,
        "spectrum": {"subchannels": 16, "macro_share": 1, "duplex": "fdd"},
        "macro.pathloss": {"name": "3gpp-umi", "shadowing": False, "line_of_sight": line_of_sight},
        "channel": {"fading": "rician", "coherence_slots": 1},
    }
    places = [(0, 0), (200, 0)], [(60, 0), (140, 0)]
    sir = sinrs(listed(*places, values))
    mean = sinrs(listed(*places, values | {"channel": {"fading": "none"}}))
    law = RICIAN if line_of_sight == "always" else stats.expon()
    ratios = np.divide(*law.rvs((2, 10**5), random_state=0))
    assert stats.ks_2samp((sir / mean).ravel(), ratios).pvalue > 1e-3


@pytest.mark.parametrize("fast", [True, False], ids=["fast", "plain"])
def test_a_users_own_fading_tells_wanted_links_from_interfering_ones(listed, fast):
    values = {
        "run": {"drops": 1, "slots": 100, "fast_forward": fast},
        "spectrum": {"subchannels": 32, "macro_share": 1, "duplex": "fdd"},
        "channel": {"fading": SteadyInterference, "coherence_slots": 1},
    }
    sir = sinrs(listed([(0, 0), (300, 0)], [(100, 0), (200, 0)], values))
    assert follows(sir / 2**4, stats.gamma(3, scale=1 / 3))


def test_a_users_own_fading_is_keyed_like_the_built_in_ones(small, assert_same_tables):
    class Own(Fading):
        def quantile(self, probability, link):
            return stats.gamma.ppf(probability, 2) / 2

    short = small.replace({"run.drops": 1, "run.slots": 30, "spectrum.duplex": "fdd"})
    assert_same_tables(*(run(short.replace({"channel.fading": law})) for law in (Own, "nakagami")))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"quantile": lambda self, p, link: 10 * np.log10(p)}, "not decibels or NaN"),
        ({"quantile": lambda self, p, link: p[:5]}, "for each probability"),
        ({"quantile": lambda self, p, link: 1 / 0}, r"quantile\(\) raised ZeroDivisionError"),
        ({"taps": lambda self: ([0, 1e-6], [1, 1], 0)}, "continuous = True"),
        ({"taps": lambda self: ([0, 1e-6], [0, -3], 0), "continuous": True}, "linear powers"),
    ],
)
def test_a_wrong_fading_is_refused_by_name(listed, methods, message):
    with pytest.raises(InputError, match=message):
        run(listed([(0, 0)], [(9, 0)], {"channel.fading": type("Wrong", (Fading,), methods)}))


@pytest.mark.parametrize(
    ("values", "exact"),
    [
        ({"macro.antenna_ports": 2}, [0.7617, 0.2983]),
        ({"macro.antenna_ports": 4}, [0.9223, 0.4285]),
        ({"macro.antenna_ports": 8}, [0.9909, 0.5934]),
        ({"channel.fading": {"name": "nakagami", "m": 2}}, [0.5966, 0.2012]),
        ({"channel.fading": {"name": "nakagami", "m": 3}}, [0.6097, 0.2013]),
    ],
)
def test_poisson_stations_have_the_known_coverage(values, exact, assert_agrees):
    rows = run(POISSON.replace(values)).coverage_probability([0, 10])
    for row, expected in zip(rows.itertuples(), exact, strict=True):
        assert_agrees((row.mean, row.ci95), expected, precision=0.06)


def test_the_earth_model_counts_a_transceiver_for_each_port(listed):
    """The ports share the station's 40 W."""
    values = {"macro.energy": "earth", "macro.power_dbm": 10 * np.log10(40e3)}
    for ports in (1, 4):
        scenario = listed([(0, 0)], [(9, 0)], values | {"macro.antenna_ports": ports})
        assert run(scenario).drops["macro_power_w"][0] == pytest.approx(130 * ports + 4.7 * 40)


def paths_of(profile, spread_s):
    """The delays and powers of a profile, with the direct path last."""
    delays_s, powers, direct = TappedDelayLine(profile=profile, delay_spread_s=spread_s).taps()
    return np.append(delays_s, 0), np.append(powers, direct) / (np.sum(powers) + direct)


@pytest.mark.parametrize(
    ("profile", "taps", "k_db"),
    [("A", 23, None), ("B", 23, None), ("C", 24, None), ("D", 13, 13.3), ("E", 14, 22)],
)
def test_a_tdl_profile_has_its_rms_delay_spread(profile, taps, k_db):
    delays_s, powers = paths_of(profile, 1e-7)
    assert len(powers) == taps + 1
    assert (powers @ delays_s**2 - (powers @ delays_s) ** 2) ** 0.5 == pytest.approx(1e-7, rel=0.01)
    assert powers[-1] / powers[0] == pytest.approx(10 ** (k_db / 10) if k_db else 0)


@pytest.mark.parametrize("profile", "ABCDE")
def test_tdl_subchannels_have_the_correlation_of_the_profile(one_link, profile):
    """With R the transform of all paths and d the direct one's power, the covariance of two
    gains is |R|² − d². Slots are many Doppler periods long."""
    fading = {"name": "tdl", "profile": profile, "delay_spread_s": 2e-5}
    gains = sinrs(one_link(fading, {"run.slots": 1000, "run.slot_s": 0.0537})).reshape(-1, 32)
    delays_s, powers = paths_of(profile, 2e-5)
    for apart in (0, 2, 6, 15, 31):
        each = ((gains[:, apart:] - 1) * (gains[:, : 32 - apart] - 1)).mean(axis=1)
        exact = abs(powers @ np.exp(-2j * np.pi * apart * 1000 * delays_s)) ** 2 - powers[-1] ** 2
        assert abs(each.mean() - exact) < 3.5 * stats.sem(each)
    direct = powers[-1] / (1 - powers[-1])
    assert follows(gains[:, 7], stats.ncx2(2, 2 * direct, scale=1 / (2 * (direct + 1))))


def test_tdl_gains_change_at_the_doppler_frequency_of_each_direction(one_link):
    values = {"run.slots": 6020, "run.slot_s": 1e-3, "channel.speed_mps": 10}
    fading = {"name": "tdl", "profile": "B", "delay_spread_s": 1e-3}
    gains = sinrs(one_link(fading, values | {"channel.uplink_carrier_hz": 1e9})) - 1
    for own, carrier_hz in zip(gains, (2e9, 1e9), strict=True):
        for lag in (2, 4, 6, 9, 18):
            each = (own[lag:] * own[:-lag]).mean(axis=1)[:6000].reshape(60, -1).mean(axis=1)
            exact = special.j0(2 * np.pi * 10 * carrier_hz / SPEED_OF_LIGHT_MPS * lag / 1e3) ** 2
            assert abs(each.mean() - exact) < 3.7 * stats.sem(each) < 0.15
