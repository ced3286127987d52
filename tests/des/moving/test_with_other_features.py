import gc
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from twotier.channels.core.errors import InputError
from twotier.des import Drop
from twotier.experiments import load, run, sweep
from twotier.experiments.sites import sites_of

TABLES = ("drops", "stations", "users", "sir", "handovers", "tracks")
PACKETS = {"name": "poisson", "packets_per_s": 20}
WAYPOINT = {"name": "waypoint", "speed_mps": 40}
BUSY = {"macro.traffic": PACKETS, "femto.traffic": PACKETS, "layout.handover": "a3"}
CASES = {
    "packets": BUSY,
    "reported": BUSY | {"link.feedback": "reported", "link.harq_attempts": 3},
    "split": BUSY | {"spectrum.mode": "split", "channel.fading": "jakes"},
    "sectors": BUSY | {"macro.sectors": 3, "layout.users_in": "centre", "macro.users": 20},
    "waypoint": BUSY | {"layout.mobility": WAYPOINT, "channel.shadowing_distance_m": 20},
}


@pytest.mark.parametrize("values", CASES.values(), ids=CASES)
def test_bits_are_conserved_however_a_drop_is_cut_up(town, values):
    whole, cut = Drop(town.replace(values)), Drop(town.replace(values), threads=2)
    whole.advance()
    for slots in (1, 9, 10, 37, 0, 3, 240):
        cut.advance(slots)
        cut.tables()
    tables, others = whole.tables(), cut.tables()
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, others[name], check_exact=True)
    users = tables["users"]
    assert len(tables["handovers"]) > 2
    assert users.offered_bits.to_numpy() == pytest.approx(
        users.served_bits + users.queued_bits + users.lost_bits
    )
    assert tables["stations"].throughput_bps.sum() == pytest.approx(users.throughput_bps.sum())


def test_gains_follow_the_user(road):
    tracks = run(road()).tracks
    near_m = np.minimum(tracks.x_m, 400 - tracks.x_m)
    assert tracks.x_m.to_numpy() == pytest.approx(100 + 10 * tracks.time_s)
    assert tracks.sinr_db.to_numpy() == pytest.approx(40 * np.log10(400 / near_m - 1), abs=1e-6)


@pytest.mark.parametrize(
    ("values", "speeds"),
    [({}, {40, 13.34}), ({"channel.speed_mps": 13.34}, {13.34}), ({"femto.users": 0}, {40})],
)
def test_a_users_speed_sets_its_doppler_unless_the_channels_is_set(town, values, speeds):
    drop = Drop(town.replace(values))
    drop.advance(1)
    periods = drop._network.channel.arrays.periods[0]
    assert {round(p / 0.005 / 2e9 * 299_792_458, 2) for p in periods} == speeds


@pytest.mark.parametrize("values", [{}, {"channel.speed_mps": 13.34}])
def test_a_stored_scenario_runs_again_alike(town, tmp_path, assert_same_tables, values):
    first = run(town.replace({"run.slot_s": 0.001} | values), out=tmp_path)
    assert_same_tables(run(tmp_path / "scenario.toml"), first, TABLES)
    assert_same_tables(run(load(tmp_path).scenario), first, TABLES)


def test_a_stored_trace_runs_again_without_its_file(road, trace, tmp_path, assert_same_tables):
    path = trace((0, 0, 100, 0), (0, 2, 300, 0))
    first = run(road({"layout.mobility": path, "run.slots": 200}), out=tmp_path / "out")
    path["file"].unlink()
    assert len(first.handovers) == 1
    assert_same_tables(run(tmp_path / "out" / "scenario.toml"), first, TABLES)
    assert_same_tables(run(load(tmp_path / "out").scenario), first, TABLES)


def test_workers_and_resuming_change_nothing(town, tmp_path, assert_same_tables):
    vary = {"layout.mobility.speed_mps": [0, 40], "layout.handover": ["strongest", "a3"]}
    sweep(town.replace({"run.drops": 1}), vary, out=tmp_path)
    resumed = sweep(town, vary, out=tmp_path, workers=2)
    assert_same_tables(resumed, sweep(town, vary), TABLES)
    assert set(resumed.handovers.point) == {2, 3}


def test_a_frame_and_one_of_its_options_can_be_set_at_once(road):
    walk = pd.DataFrame({"user": 0, "t": [0, 2000], "x": [0.1, 0.3], "y": 0})
    values = {"layout.mobility": "trace", "layout.mobility.file": walk, "run.slots": 200}
    values |= {"layout.users": pd.DataFrame({"x": [1], "y": [0]}), "layout.users.units.xy": "m"}
    scenario = road(values | {"layout.mobility.file.units.xy": "km"})
    result = run(scenario.replace({"layout.mobility.file.units.time": "ms"}))
    assert result.handovers.time_s.tolist() == [pytest.approx(1.025, abs=0.026)]


def test_closed_femtocells_in_a_split_band_do_not_touch_a_moving_user(town):
    town = town.replace({"spectrum.mode": "split", "femto.admission": "closed"})
    among, alone = run(town), run(town.replace({"femto.per_cell": 0}))
    assert among.tracks.equals(alone.tracks)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"run.slots": 10**9}, "record.tracks = 3"),
        ({"link.feedback": "reported", "link.delay_slots": 10**4}, "link.delay_slots = 10000"),
    ],
)
def test_tracks_and_reports_count_towards_the_memory_limit(town, values, named):
    with pytest.raises(InputError, match=f"too large.*{named}"):
        run(town.replace({"run.memory_limit_gb": 0.01} | values))


def test_memory_does_not_grow_with_slots(road):
    def held_after(slots):
        drop.advance(slots)
        sys._clear_type_cache()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    restless = {"name": "a3", "offset_db": -100, "time_to_trigger_s": 0}
    scenario = road({"layout.handover": restless, "record": {"handovers": False}})
    drop = Drop(scenario, sites=sites_of(scenario)[0])
    drop.advance(200)
    tracemalloc.start()
    early, late = held_after(200), held_after(800)
    tracemalloc.stop()
    assert late - early < 2000
    assert drop.tables()["drops"].attempts[0] > 200
    assert drop.tables().keys().isdisjoint({"handovers", "tracks"})


def test_a_blank_slot_is_no_failing_link(town):
    blanking = {"name": "blanking", "share": 0.5, "period_slots": 100}
    values = {"layout.handover": "a3", "record.tracks": 5, "run.drops": 1}
    tracks = run(town.replace(values | {"macro.agent": blanking})).tracks
    assert len(tracks)
    assert np.isfinite(tracks["sinr_db"]).all()
