"""What each tier is charged with when a user changes tier."""

import pytest

from twotier.agents import PacketTraffic, Process
from twotier.des import Drop
from twotier.experiments import run
from twotier.experiments.sites import sites_of


class EverySlot(PacketTraffic):
    def arrivals(self, period):
        return [period.start_s + period.duration_s * slot / 256 for slot in range(256)], 0, 0.5


@pytest.mark.parametrize(("first_on", "macro", "femto"), [(True, 0, 1), (False, 1, 1)])
@pytest.mark.parametrize("warmup_slots", [0, 3])
def test_undelivered_bits_count_where_they_were_offered(
    listed, warmup_slots, first_on, macro, femto
):
    values = {"spectrum.mode": "shared", "femto.admission": "open", "run.slots": 20}
    values |= {"macro.traffic": EverySlot(queue_packets=15), "run.warmup_slots": warmup_slots}
    scenario = listed([(0, 0, "macro"), (500, 0, "femto")], [(10, 0, "macro")], values)
    drop = Drop(scenario, 0, sites_of(scenario)[0])
    mast, home = drop.stations
    mast.on, home.on = first_on, False
    drop.advance(warmup_slots + 10)
    mast.hand_over(0, home)
    drop.advance()
    row = drop.tables()["drops"].iloc[0]
    assert (row["macro_undelivered"], row["macro_loss"]) == pytest.approx((macro, 0))
    lost = 0 if first_on else (5 + warmup_slots) / 10
    assert (row["femto_undelivered"], row["femto_loss"]) == pytest.approx((femto - lost, lost))


class Idle(Process):
    def run(self, drop):
        for name in ("x_m", "station", "served_bits", "backlog_bits"):
            with pytest.raises(ValueError, match="read-only"):
                getattr(drop.users, name)[0] = 1
        yield drop.env.timeout(1)


def test_a_process_that_changes_nothing_leaves_the_columns_as_they_are(small, assert_same_tables):
    assert_same_tables(run(small.replace({"run.processes": [Idle]})), run(small), ["drops"])
