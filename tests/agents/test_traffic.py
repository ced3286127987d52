import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.agents import PacketTraffic, StrategyError
from twotier.des import Drop
from twotier.experiments import run


def poisson(per_s, bits, **more):
    return {"name": "poisson", "packets_per_s": per_s, "packet_bits": bits, **more}


@given(
    st.sampled_from(["rr", "pf", "m-lwdf"]),
    st.sampled_from([10, 300, 30_000]),
    st.floats(1, 500),
    st.integers(1, 5),
    st.sampled_from([0, 90]),
)
def test_bits_offered_are_served_queued_or_lost(small, scheduler, per_s, bits, room, warmup):
    traffic = poisson(per_s, bits, queue_packets=room)
    values = {"macro.traffic": traffic, "femto.traffic": traffic, "macro.scheduler": scheduler}
    users = run(small.replace(values | {"run.warmup_slots": warmup, "run.slots": 400})).users
    accounted = users["served_bits"] + users["queued_bits"] + users["lost_bits"]
    np.testing.assert_allclose(accounted, users["offered_bits"], rtol=1e-9, atol=1e-6)
    assert (users["queued_bits"] <= room * bits * (1 + 1e-9)).all()


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_one_link_is_an_md1_queue(one_cell, load):
    service_s, slot_s = 0.05, 0.001  # 100 bits at 2 kb/s
    values = {
        "macro.traffic": poisson(load / service_s, 100),
        "run.drops": 10,
        "run.slots": 400_000,
    }
    result = run(one_cell([3.5], values))
    mean, ci95 = result.estimate("macro_delay_s")
    expected = service_s * (1 + load / (2 * (1 - load)))
    assert ci95 < 0.03 * expected
    assert abs(mean - expected) < slot_s + 1.7 * ci95
    use = result.estimate("macro_subchannel_use")
    assert abs(use.mean - load) < 1.7 * use.ci95


class Timetable(PacketTraffic):
    """Two packets for the first user, at 1.5 and 2 ms."""

    def arrivals(self, period):
        return ([0.002, 0.0015], 0, [3, 5]) if period.start_s == 0 else ([], 0, 1)


def test_delay_runs_from_arrival_to_the_last_bit(one_cell):
    # At 2 bits a slot from slot 2, the packets end at 4.5 ms and 6 ms.
    result = run(one_cell([3.5], {"macro.traffic": Timetable, "record.trace": True}))
    assert result.trace["slot"].tolist() == [2, 3, 4, 5]
    assert result.estimate("macro_delay_s").mean == pytest.approx((0.003 + 0.004) / 2)
    assert result.estimate("macro_download_bps").mean == pytest.approx((5 / 0.003 + 3 / 0.004) / 2)
    assert result.estimate("macro_delay_p99_s").mean == pytest.approx(0.004, rel=0.024)
    assert result.estimate("macro_delay_p50_s").mean == pytest.approx(0.003, rel=0.024)


@pytest.mark.parametrize("scheduler", ["rr", "pf"])
def test_no_subchannel_goes_to_a_queue_that_is_already_covered(one_cell, scheduler):
    values = {"macro.traffic": Timetable, "spectrum.subchannels": 6, "record.trace": True}
    trace = run(one_cell([3.5, 200], values | {"macro.scheduler": scheduler})).trace
    assert sorted(trace["user"]) == [-1, -1, 0, 0, 0, 0]


def test_a_station_with_nothing_to_send_is_silent(listed):
    def neighbours_rate(per_s):
        group = {"stations": [1], "traffic": poisson(per_s, 1000)}
        scenario = listed([(0, 0), (100, 0)], [(45, 0), (55, 0)], {"macro.groups": [group]})
        return run(scenario.replace({"run.warmup_slots": 5})).stations["subchannel_bps_hz"][0]

    assert (neighbours_rate(0), neighbours_rate(1e6)) == (8, 1)


def test_a_lone_download_sees_the_whole_link(one_cell):
    files = {"name": "ftp", "files_per_s": 0.002, "file_bits": 2000}
    result = run(one_cell([3.5, 3.5], {"macro.traffic": files, "run.slots": 5_000_000}))
    assert result.users["packets"].min() > 0
    assert result.estimate("macro_download_bps").mean == pytest.approx(2000, rel=0.001)


def test_an_overloaded_queue_keeps_memory_bounded(small):
    overload = {"macro.traffic": poisson(1e5, 1000, queue_packets=50), "run.slots": 40_000}
    drop = Drop(small.replace(overload))
    drop.advance(10)
    tracemalloc.start()
    peaks = []
    for slots in (3000, 30_000):
        drop.advance(slots)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
    assert drop.stations[0].backlog_bits <= 6 * 50 * 1000
    assert drop.tables()["drops"]["macro_loss"][0] > 0.99


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (([9.0], 0, 1), "times must lie"),
        (([0.0], 1, 1), "users must be"),
        (([0.0], 0, 0), "sizes"),
        (None, "one length"),
    ],
)
def test_bad_arrivals_name_the_strategy(one_cell, answer, words):
    class Wrong(PacketTraffic):
        def arrivals(self, period):
            return answer

    with pytest.raises(
        StrategyError, match=f"traffic 'Wrong' at macro station 0, slot 0: .*{words}"
    ):
        run(one_cell([5], {"macro.traffic": Wrong}))
