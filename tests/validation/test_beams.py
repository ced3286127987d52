"""Steered beams, against values that were computed independently of the simulator."""

import numpy as np
import pytest

from twotier.channels import Antenna
from twotier.experiments import Scenario, preset, run

BEAM = {"name": "flat-top", "beamwidth_deg": 30, "side_lobe_db": 20}
HEXAGONS = Scenario(
    run={"drops": 40, "slots": 20},
    spectrum={"subchannels": 16, "macro_share": 1},
    layout={"users_in": "all"},
    macro={"users": 20, "shadowing_db": 0, "scheduler": "rr", "antenna": BEAM},
    femto={"per_cell": 0},
    channel={"coherence_slots": 1},
    record={"stations": False, "users": False},
)
# Without fading, a rate of log2(1 + SIR) for each of the two beams shows which one was used.
EXACT = {"rates": {"model": "shannon", "gap_db": 0, "levels": 30}, "macro.antenna": BEAM}


@pytest.mark.parametrize(("antenna", "exact"), [(BEAM, 5.1521), (None, 1.9276)])
def test_hexagons_with_flat_top_beams(antenna, exact, assert_agrees):
    result = run(HEXAGONS.replace({"macro.antenna": antenna}))
    assert_agrees(result.estimate("macro_subchannel_bps_hz"), exact, precision=0.02)


def test_a_station_with_no_users_points_at_random(assert_agrees):
    """On hexagons a beam's azimuth is nearly uniform, so empty neighbours act as loaded ones."""
    result = run(HEXAGONS.replace({"layout.users_in": "centre", "macro.users": 200}))
    assert_agrees(result.estimate("macro_subchannel_bps_hz"), 5.1521, precision=0.02)


@pytest.mark.parametrize("fast", [True, False], ids=["fast", "plain"])
def test_interference_follows_the_user_whom_a_neighbour_serves(listed, fast):
    values = EXACT | {"run.fast_forward": fast, "spectrum.duplex": "fdd"}
    users = run(listed([(0, 0), (300, 0)], [(100, 0), (250, 0), (350, 0)], values)).users
    down, up = np.log2(1 + 2**4 * np.array([1, 100])), np.log2(1 + np.array([2.5, 3.5]) ** 4)
    assert users["throughput_bps"][0] == pytest.approx(15e3 * down.mean(), rel=1e-5)
    assert users["uplink_throughput_bps"][0] == pytest.approx(15e3 * up.mean(), rel=1e-5)
    # The second station hears the first user in its main lobe only while it looks west.
    up = np.log2(1 + 4**4 * np.array([1, 100]))
    assert [*users["uplink_throughput_bps"][1:]] == pytest.approx(15e3 * up / 2, rel=1e-5)


def test_a_users_own_antenna_steers_like_a_built_in_one():
    class Pencil(Antenna):
        def beam_gain_db(self, azimuth_deg, zenith_deg, tilt_deg, beam):
            apart_deg = (azimuth_deg - beam.azimuth_deg + 180) % 360 - 180
            return np.where(np.abs(apart_deg) <= 15, 10, -10)

    short = HEXAGONS.replace({"run.drops": 1, "macro.sectors": 1})
    own, built_in = (run(short.replace({"macro.antenna": a})).drops for a in (Pencil, BEAM))
    assert own["macro_user_bps"][0] == pytest.approx(built_in["macro_user_bps"][0], rel=1e-4)


@pytest.mark.parametrize(
    "scenario",
    [HEXAGONS, preset("mmwave").replace({"run.warmup_slots": 0, "layout.users_per_cell": 4})],
    ids=["flat-top", "panel"],
)
def test_the_plain_road_gives_the_same(scenario, assert_roads_agree):
    small = scenario.replace({"layout.rings": 1, "spectrum.duplex": "fdd"})
    assert_roads_agree(small, "throughput_bps", "uplink_throughput_bps")
