"""What holds for every drop: the same answer however it is stepped, and counts that add up."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twotier.agents import Process, StrategyError, registry
from twotier.des import Drop
from twotier.experiments import InputError, run

TRACED = {"record.trace": True, "record.series_slots": 20}
PACKETS = {"name": "poisson", "packets_per_s": 400, "packet_bits": 90, "queue_packets": 3}


def per_slot(kind, name):
    """The same strategy, with only its per-slot form."""
    strategy, method = registry.find(kind, name), "pick" if kind == "access" else "schedule"
    return type("PerSlot", (strategy,), {method: lambda *args: getattr(strategy, method)(*args)})


def tables(scenario, steps=()):
    drop = Drop(scenario.replace(TRACED))
    for slots in steps:
        drop.advance(slots)
    drop.advance()
    return drop.tables()


@given(
    st.sampled_from(["rr", "pf", "random", "exp-pf"]),
    st.sampled_from(["f-aloha", "fixed", "sensing", "learning"]),
    st.sampled_from(["full-buffer", PACKETS]),
    st.sampled_from(
        [
            {},
            {"spectrum.mode": "shared"},
            {"channel": {"fading": "jakes"}},
            {"run.warmup_slots": 33},
        ]
    ),
    st.lists(st.integers(0, 20), max_size=7),
)
def test_batched_and_per_slot_stepping_agree(small, scheduler, access, traffic, more, steps):
    def scenario(scheduler, access):
        tiers = {
            f"{tier}.{k}": v
            for tier in ("macro", "femto")
            for k, v in (("scheduler", scheduler), ("traffic", traffic))
        }
        return small.replace({**tiers, **more, "femto.access": access})

    batched = tables(scenario(scheduler, access))
    plain = scenario(per_slot("scheduler", scheduler), per_slot("access", access))
    for other in (tables(scenario(scheduler, access), [1] * 10 + steps), tables(plain)):
        for name in ("trace", "users", "drops", "sir"):
            pd.testing.assert_frame_equal(other[name], batched[name], check_exact=True)
        pd.testing.assert_frame_equal(other["series"], batched["series"], rtol=1e-12)


def test_changing_a_scheduler_leaves_positions_picks_and_fades_as_they_were(small):
    one, other = (
        tables(small.replace({"macro.scheduler": s, "femto.scheduler": s}))
        for s in ("pf", "random")
    )
    fixed = ["station", "x_m", "y_m", "geometry_db", "outage"]
    assert one["users"][fixed].equals(other["users"][fixed])
    where = ["slot", "subchannel", "station"]
    assert one["trace"][where].equals(other["trace"][where])
    same = one["trace"]["user"] == other["trace"]["user"]
    assert 0.1 < same.mean() < 0.9
    assert one["trace"]["sir_db"][same].equals(other["trace"]["sir_db"][same])


def test_more_femtocells_are_added_to_those_that_were_there(small):
    few, many = (
        set(tables(small.replace({"femto.per_cell": n}))["stations"]["x_m"]) for n in (2, 5)
    )
    assert few < many


def test_the_tables_add_up(small):
    found = tables(small.replace({"run.warmup_slots": 40}))
    trace, users, row = found["trace"], found["users"], found["drops"].iloc[0]
    assert (trace["slot"].min(), trace["slot"].max()) == (40, 189)
    by_user = (
        trace.groupby("user")["rate_bps_hz"].sum().reindex(users["user"], fill_value=0) * 15e3 / 150
    )
    np.testing.assert_allclose(users["throughput_bps"], by_user)
    assert found["stations"]["throughput_bps"].sum() == pytest.approx(by_user.sum())
    assert row["ase_bps_hz_m2"] == pytest.approx(by_user.sum() / (10 * 15e3) / small.cell_area_m2)
    for tier, band in (("macro", range(5)), ("femto", range(5, 10))):
        own, bps = trace[trace["tier"] == tier], users.loc[users["tier"] == tier, "throughput_bps"]
        assert set(own["subchannel"]) == set(band)
        assert row[f"{tier}_subchannel_bps_hz"] == pytest.approx(own["rate_bps_hz"].mean())
        assert row[f"{tier}_user_p5_bps"] == pytest.approx(np.percentile(bps, 5))
        assert row[f"{tier}_jain_index"] == pytest.approx(bps.mean() ** 2 / (bps**2).mean())
        assert row[f"{tier}_subchannel_use"] == pytest.approx(
            len(own) / (150 * 5 * row[f"{tier}_stations"])
        )
        series = found["series"][found["series"]["tier"] == tier]
        assert np.average(series["user_bps"], weights=[20] * 7 + [10]) == pytest.approx(bps.mean())
        histogram = found["sir"][found["sir"]["tier"] == tier].set_index("sir_db")["count"]
        assert (
            histogram.to_dict() == np.floor(own["sir_db"].clip(-60, 100)).value_counts().to_dict()
        )


@pytest.mark.filterwarnings("error", "ignore::twotier.experiments.ScenarioWarning")
@pytest.mark.parametrize(
    "values",
    [
        {"femto.per_cell": 0, "spectrum.macro_share": 1},
        {"femto.per_cell": 0.01},
        {"macro.users": 0, "spectrum.macro_share": 0},
        {"femto.users": 0},
        {"macro.users": 0, "femto.users": 0},
        {"spectrum.subchannels": 1, "spectrum.mode": "shared"},
        {"macro.users": 500},
        {"layout.rings": 0, "layout.users_in": "all"},
        {"layout.rings": 1, "layout.users_in": "all", "femto.admission": "open"},
        {"femto.radius_m": 2000},
        {"channel.speed_mps": 0, "channel.coherence_slots": None},
        {"channel.faded_interferers": 0},
        {
            "macro.pathloss": "3gpp-uma",
            "femto.pathloss": "3gpp-umi",
            "femto.indoor_pathloss": "3gpp-inh",
        },
        {
            "macro.shadowing_db": 30,
            "macro.pathloss_exponent": 10,
            "femto.wall_loss_db": 200,
            "spectrum.mode": "shared",
        },
    ],
    ids=str,
)
def test_edge_cases_give_finite_results(small, values):
    result = run(small.replace(values | TRACED))
    assert np.isfinite(result.users["throughput_bps"]).all()
    assert result.trace["rate_bps_hz"].between(0, 8).all()
    assert not result.trace["sir_db"].isna().any()
    assert result.estimate("ase_bps_hz_m2").mean >= 0


def test_no_interference_and_no_noise_gives_the_top_rate(small):
    result = run(small.replace({"layout.rings": 0}))
    assert result.estimate("macro_subchannel_bps_hz") == (8, 0)


def test_memory_does_not_grow_with_the_slots(small):
    run(small)
    peaks = []
    for slots in (5000, 50_000):
        tracemalloc.start()
        run(small.replace({"run.slots": slots, "run.drops": 1}))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


class Script(Process):
    def run(self, drop):
        yield drop.env.timeout(9.5)
        drop.stations[1].on = False
        yield drop.env.timeout(10.5)
        drop.stations[1].on = True
        drop.macro_share = 1
        assert drop.stations[0].served_bits == 10 * 1 + 10 * 8


def test_a_process_switches_a_station_and_moves_the_split(listed):
    values = {"run.processes": [Script], "run.slots": 30, "spectrum": {"subchannels": 2}, **TRACED}
    trace = run(listed([(0, 0), (100, 0)], [(45, 0), (55, 0)], values)).trace
    rates = trace[trace["station"] == 0].groupby("slot")["rate_bps_hz"].sum()
    assert rates.tolist() == [1] * 10 + [8] * 10 + [2] * 10
    assert set(trace.loc[trace["station"] == 1, "slot"]) == {*range(10), *range(20, 30)}


@pytest.mark.parametrize("access", ["f-aloha", "fixed", "sensing", "learning"])
def test_every_access_strategy_follows_a_moving_band(small, access):
    class Sweeping(Process):
        def run(self, drop):
            for share in (0.2, 1, 0.2, 0.8):
                yield drop.env.timeout(30)
                drop.macro_share = share

    values = {"run.processes": [Sweeping], "femto.access": access, "femto.access_share": 1}
    trace = tables(small.replace(values))["trace"].query("tier == 'femto'")
    assert trace.groupby(trace["slot"] // 30)["subchannel"].min().to_dict() == {
        0: 5,
        1: 2,
        3: 2,
        4: 8,
    }


def test_a_failing_process_is_named(small):
    class Careless(Process):
        def run(self, drop):
            yield drop.env.timeout(5)
            drop.macro_share = 2

    with pytest.raises(StrategyError, match=r"process 'Careless', slot 5: .*macro_share = 2"):
        run(small.replace({"run.processes": [Careless]}))


def test_a_drop_refuses_to_go_past_its_end(small):
    drop = Drop(small)
    drop.advance(100)
    with pytest.raises(InputError, match="from 0 to 50"):
        drop.advance(51)
    assert drop.slot == 100
