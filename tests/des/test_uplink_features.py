"""The uplink together with the other features, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

from twotier.agents import Agent, MetricScheduler, Scheduler, StrategyError, registry
from twotier.channels import InputError
from twotier.channels.propagation.pathloss import free_space_loss_db
from twotier.channels.rates import steps
from twotier.des import Drop
from twotier.experiments import Scenario, load, preset, run
from twotier.experiments.sites import sites_of

SHANNON = {"model": "shannon", "gap_db": 0, "levels": 20}
HARQ = {"feedback": "reported", "report_slots": 2, "delay_slots": 3, "harq_attempts": 3}
PACKETS = {"name": "poisson", "packets_per_s": 200, "packet_bits": 4, "queue_packets": 20}
BUSY = Scenario(
    run={"drops": 3, "slots": 120, "slot_s": 1e-3},
    spectrum={"subchannels": 8, "duplex": "tdd", "mode": "shared"},
    layout={"rings": 1, "mobility": {"name": "straight", "speed_mps": 500}, "refresh_s": 0.02},
    macro={"users": 3, "scheduler": "rr", "traffic": PACKETS, "agent": "dynamic-tdd"}
    | {"uplink": {"traffic": PACKETS, "target_dbm": -70, "compensation": 0.8}},
    femto={"per_cell": 1, "admission": "open", "traffic": PACKETS, "agent": "sleep"}
    | {"uplink": {"traffic": PACKETS, "scheduler": "pf"}},
    channel={"noise_figure_db": 9, "fading": "tdl"},
    link=HARQ,
)


class FirstTakesAll(Scheduler):
    def schedule(self, slot):
        return np.zeros(len(slot.subchannels), int)


class Strongest(MetricScheduler):
    def metric(self, user):
        return user.sir


def built_in(kind):
    found = registry.registered()[kind].items()
    return [name for name, strategy in found if strategy.__module__.startswith("twotier")]


@pytest.fixture
def mirrored(one_cell):
    """Makes a cell whose two directions have the same SNRs and strategies, and no fading."""

    def make(snrs, keys, values=None):
        both = {
            f"macro.{way}{key}": value for key, value in keys.items() for way in ("", "uplink.")
        }
        band = {"spectrum.subchannels": 10, "macro.uplink.max_power_dbm": 10}
        run_keys = {"spectrum.duplex": "fdd", "run.slots": 300, "run.slot_s": 1e-3}
        return one_cell(snrs, band | both | run_keys | (values or {}))

    return make


@pytest.mark.parametrize("scheduler", [*built_in("scheduler"), FirstTakesAll, Strongest])
def test_a_scheduler_does_in_the_uplink_what_it_does_in_the_downlink(mirrored, scheduler):
    users = run(mirrored([2, 9, 40], {"scheduler": scheduler}, {"rates": SHANNON})).users
    # Each of 3,000 random grants goes to one of three users, which is a spread of 2.6%.
    tolerance = 3.29 * 2**0.5 * 0.026 if scheduler == "random" else 1e-5
    # These two start with a tie, and each direction draws its own lots. That moves one slot's bits.
    one_slot_bps = 10 * np.log2(41) / 0.3 * (scheduler in ("max-min", "equal-throughput"))
    down, up = users["throughput_bps"], users["uplink_throughput_bps"]
    assert down.sum() > 0 and [*up] == pytest.approx([*down], rel=tolerance, abs=one_slot_bps)


@pytest.mark.parametrize("access", built_in("access"))
@pytest.mark.parametrize("duplex", ["uplink", "fdd"])
def test_users_send_only_on_the_subchannels_that_their_station_picks(mirrored, access, duplex):
    values = {"macro.access": access, "macro.access_share": 0.3, "spectrum.duplex": duplex}
    trace = run(mirrored([9, 40], {}, values | {"run.slots": 40, "record.trace": True})).trace
    used = trace.groupby(["direction", "slot"], observed=True)["subchannel"].apply(frozenset)
    assert {*used["uplink"].map(len)} == {10 if access == "full" else 3}
    assert duplex == "uplink" or used["uplink"].equals(used["downlink"])


@pytest.mark.parametrize("link", [{}, HARQ], ids=["ideal", "harq"])
def test_a_class_has_its_traffic_and_its_weight_in_both_directions(mirrored, link):
    voice = {"name": "periodic", "interval_s": 0.01, "packet_bits": 3}
    classes = {"voice": {"share": 0.25, "traffic": voice}, "gold": {"share": 0.25, "weight": 3}}
    values = {"user_classes": classes, "link": link, "run.slots": 2000, "run.warmup_slots": "auto"}
    users = run(mirrored([9] * 12, {"scheduler": "pf"}, values)).users
    means = users.groupby("user_class", observed=True, dropna=False)
    for column in ("throughput_bps", "uplink_throughput_bps"):
        rates = means[column].mean()
        assert rates["voice"] == pytest.approx(300, rel=0.02)
        assert rates["gold"] == pytest.approx(3 * rates.drop(["voice", "gold"]).item(), rel=0.03)


def test_harq_gives_the_uplink_the_throughput_of_chase_combining(mirrored, assert_agrees):
    """The exact value is the downlink's, from the Gamma law of the summed SNR."""
    link = {"feedback": "reported", "harq_attempts": 2, "harq_slots": 2}
    values = {"link": link, "channel.fading": "block", "channel.coherence_slots": 1}
    values |= {"run.drops": 12, "run.warmup_slots": 10, "run.slots": 800}
    result = run(mirrored([10], {}, values))
    assert_agrees(result.estimate("macro_uplink_subchannel_bps_hz"), 1.2615, precision=0.02)


@pytest.mark.parametrize("scheduler", [*built_in("scheduler"), FirstTakesAll, Strongest])
@pytest.mark.parametrize("model", ["mqam", "lte-cqi"])
def test_a_user_at_its_power_limit_would_get_no_more_from_fewer_subchannels(
    one_cell, scheduler, model
):
    uplink = {"scheduler": scheduler, "max_power_dbm": 0, "target_dbm": 100, "compensation": 0}
    values = {"spectrum.subchannels": 20, "spectrum.duplex": "uplink", "macro.uplink": uplink}
    values |= {"channel.fading": "block", "channel.coherence_slots": 1, "rates.model": model}
    result = run(one_cell([2, 3], values | {"run.slots": 30, "record.trace": True}))
    thresholds, rates = steps(model, 0, 8)
    granted = result.trace[result.trace["user"] >= 0]
    assert granted["rate_bps_hz"].sum() > 0 and len(granted) < 20 * 30
    for _, own in granted.groupby(["slot", "user"]):
        alone = len(own) * np.sort(10 ** (own["sir_db"].to_numpy(float) / 10))[::-1]
        for fewer in range(1, len(own)):
            total = np.append(0, rates)[thresholds.searchsorted(alone[:fewer] / fewer)].sum()
            assert total <= own["rate_bps_hz"].sum() + 1e-4
    assert result.users["uplink_power_dbm"].dropna().abs().max() < 1e-4


def test_an_agent_closes_the_loop_of_power_control(one_cell):
    class Offsets(Agent):
        def run(self, station):
            station.uplink_offsets_db = [-3, 4, 30]
            yield station.env.timeout(0)

    uplink = {"target_dbm": -30, "compensation": 0.5, "max_power_dbm": 10}
    values = {"spectrum.duplex": "uplink", "macro.uplink": uplink, "macro.agent": Offsets}
    users = run(one_cell([100] * 3, values)).users
    assert [*users["uplink_power_dbm"]] == pytest.approx([-13, -6, 10], abs=1e-4)


def test_the_interference_over_thermal_noise_is_that_of_the_link_budget(listed):
    values = {"spectrum.duplex": "uplink", "macro.uplink.noise_figure_db": 5}
    values |= {"channel.reference_loss_db": 40}
    result = run(listed([(0, 0), (1500, 0)], [(500, 0), (1000, 0)], values))
    ratio = 10 ** ((23 - 40 - 120 - (-174 + 5 + 10 * np.log10(15e3))) / 10)
    assert result.drops["macro_uplink_iot_db"][0] == pytest.approx(
        10 * np.log10(1 + ratio), abs=1e-3
    )


def test_the_users_of_a_sleeping_station_send_nothing(listed):
    values = {"spectrum.duplex": "uplink", "record.trace": True, "channel.noise_figure_db": 9}
    scenario = listed([(0, 0), (300, 0)], [(100, 0), (200, 0)], values)
    drop = Drop(scenario, sites=sites_of(scenario)[0])
    drop.advance(3)
    drop.stations[1].on = False
    drop.advance(3)
    drop.stations[1].on = True
    drop.stations[1].sleep()
    drop.advance()
    trace = drop.tables()["trace"]
    assert [*trace.query("station == 1")["slot"]] == [0, 1, 2]
    sir_db = trace.query("station == 0").set_index("slot")["sir_db"]
    snr_db = 23 - free_space_loss_db(2e9) - 80 - (-174 + 9 + 10 * np.log10(15e3))
    assert sir_db[0] < 12.05 and [*sir_db[3:6]] == pytest.approx([snr_db] * 3, abs=1e-3)
    assert {*trace.query("slot > 5")["user"]} == {0, 1}


@pytest.mark.parametrize(("down", "up"), [(6, 2), (2, 6)])
def test_dynamic_tdd_follows_the_load_where_a_fixed_pattern_cannot(mirrored, down, up):
    """A slot carries 10 bits, and the loads are in bits a slot."""
    values = {"spectrum.duplex": "tdd", "macro.tdd_pattern": "DU", "run.slots": 2000}
    for key, bits in (("macro.traffic", down), ("macro.uplink.traffic", up)):
        values[key] = {"name": "periodic", "interval_s": 1e-3, "packet_bits": bits}
    fixed, dynamic = (
        run(mirrored([1.5], {}, values | {"macro.agent": agent})).users
        for agent in (None, "dynamic-tdd")
    )
    columns = ["throughput_bps", "uplink_throughput_bps"]
    assert [*fixed.loc[0, columns] / 1e3] == pytest.approx(np.minimum([down, up], 5), rel=0.01)
    assert [*dynamic.loc[0, columns] / 1e3] == pytest.approx([down, up], rel=0.02)


def test_every_bit_is_counted_with_moving_users_sleep_harq_and_cross_links():
    result = run(BUSY)
    users = result.users
    assert len(result.handovers)
    for way in ("", "uplink_"):
        offered, *fates = (users[f"{way}{n}_bits"] for n in ("offered", "served", "queued", "lost"))
        assert fates[0].sum() > 0.3 * offered.sum()
        pd.testing.assert_series_equal(offered, sum(fates), check_names=False)


def test_workers_resuming_and_storing_change_nothing(tmp_path, assert_same_tables):
    whole = run(BUSY)
    run(BUSY.replace({"run.drops": 1}), out=tmp_path)
    run(BUSY, out=tmp_path, workers=2)
    assert_same_tables(whole, load(tmp_path))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"macro.tdd_pattern": "DDX"}, "only the letters D, S and U"),
        ({"femto.tdd_pattern": "dddsu"}, "only the letters D, S and U"),
        ({"macro.tdd_pattern": ""}, "only the letters D, S and U"),
        ({"macro.uplink.compensation": 80}, "macro.uplink.compensation = 80"),
        ({"macro.uplink.power_dbm": 20}, "max_power_dbm"),
        ({"spectrum.duplex": "both"}, "fdd"),
    ],
)
def test_bad_uplink_keys_are_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        Scenario().replace({"spectrum.duplex": "tdd"} | values)


@pytest.mark.parametrize(
    ("duplex", "name", "value", "message"),
    [
        ("tdd", "tdd_pattern", "DX", "only the letters D, S and U"),
        ("fdd", "tdd_pattern", "DU", 'spectrum.duplex = "tdd"'),
        ("downlink", "uplink_offsets_db", 0, "needs an uplink"),
        ("uplink", "uplink_offsets_db", np.nan, "uplink_offsets_db"),
    ],
)
def test_an_agents_bad_setting_is_refused_by_name(listed, duplex, name, value, message):
    class Sets(Agent):
        def run(self, station):
            setattr(station, name, value)
            yield station.env.timeout(0)

    with pytest.raises(StrategyError, match=message):
        run(listed([(0, 0)], [(9, 0)], {"spectrum.duplex": duplex, "macro.agent": Sets}))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"spectrum.duplex": "tdd", "macro.tdd_pattern": "DS"}, "no slot for the uplink"),
        ({"spectrum.duplex": "tdd", "macro.tdd_pattern": "U"}, "no slot for the downlink"),
        ({"macro.uplink.target_dbm": -80}, "macro.uplink has no effect"),
        ({"spectrum.duplex": "fdd", "macro.tdd_pattern": "DU"}, "macro.tdd_pattern has no effect"),
        ({"channel.uplink_carrier_hz": 1e9}, "channel.uplink_carrier_hz has no effect"),
    ],
)
def test_uplink_keys_that_cannot_act_get_a_warning(listed, values, message):
    assert any(message in text for text in run(listed([(0, 0)], [(9, 0)], values)).warnings)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("3gpp-uma", (-80, 0.8)), ("3gpp-umi", (-80, 0.8)), ("3gpp-inh", (-60, 0.6))],
)
def test_the_3gpp_presets_have_the_power_control_of_tr_38_858(name, settings):
    uplink = preset(name).macro.uplink
    assert (uplink.target_dbm, uplink.compensation) == settings
