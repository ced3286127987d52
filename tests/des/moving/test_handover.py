import math

import numpy as np
import pytest

from twotier.agents import Agent, Handover, StrategyError
from twotier.des import Drop
from twotier.des.moving.failure import LinkMonitor
from twotier.experiments import Scenario, run


def a3(**options):
    return {"name": "a3", "interruption_s": 0} | options


@pytest.mark.parametrize(
    ("kind", "rings", "drops", "per_radius"),
    [
        ("hexagonal", 1, 12, 4 / (3**0.5 * math.pi)),
        ("poisson", 3, 40, 4 / math.pi / (1.5 * 3**0.5) ** 0.5),
    ],
)
def test_handover_rates_are_exact(assert_agrees, kind, rings, drops, per_radius):
    scenario = Scenario(
        run={"drops": drops, "slots": 20, "slot_s": 0.05},
        spectrum={"subchannels": 1, "macro_share": 1},
        layout={"kind": kind, "rings": rings, "users_in": "all"}
        | {"mobility": {"name": "straight", "speed_mps": 30}},
        macro={"users": 4000 // (3 * rings * (rings + 1) + 1) // rings**2, "radius_m": 100}
        | {"shadowing_db": 0, "scheduler": "rr"},
        femto={"per_cell": 0},
        channel={"fading": "none", "faded_interferers": 0},
        record={"users": False, "stations": False, "handovers": False},
    )
    found = run(scenario).estimate("handovers_per_s")
    assert_agrees(found, per_radius * 30 / 100, precision=0.05)


@pytest.mark.parametrize(
    ("offset_db", "trigger_s", "preparation_s"), [(3, 0.48, 0), (0, 0, 0), (6, 0.16, 0.05)]
)
def test_a3_follows_its_crossing_by_the_time_to_trigger(road, offset_db, trigger_s, preparation_s):
    options = a3(offset_db=offset_db, time_to_trigger_s=trigger_s, preparation_s=preparation_s)
    rows = run(road({"layout.handover": options, "layout.refresh_s": 0.01, "run.slots": 1500}))
    k = 10 ** (offset_db / 40)
    exact_s = (400 * k / (1 + k) - 100) / 10 + trigger_s + preparation_s
    (row,) = rows.handovers.itertuples()
    assert (row.user, row.from_station, row.to_station, row.cause) == (0, 0, 1, "a3")
    assert -1e-9 <= row.time_s - exact_s <= 0.01 + 1e-9


def test_the_filter_delays_a_steady_rise_by_its_time_constant(road):
    times = [
        run(road({"layout.handover": a3(offset_db=0, filter_s=s)})).handovers.time_s[0]
        for s in (0, 1)
    ]
    assert times[1] - times[0] == pytest.approx(1, abs=0.051)


def test_a_broken_event_starts_its_time_again(road, trace):
    path = trace(*[(0, t, x, 0) for t, x in enumerate([190, 210, 190, 210, 210, 210])])
    values = {"layout.handover": a3(offset_db=0, time_to_trigger_s=1.5), "run.slots": 500}
    assert run(road(values | {"layout.mobility": path})).handovers.time_s.tolist() == [
        pytest.approx(4.05)
    ]


def test_a_user_gets_nothing_during_the_interruption(road):
    values = {"layout.handover": a3(interruption_s=0.07), "rates.model": "shannon"}
    result = run(road(values | {"record.series_slots": 1, "run.slots": 1300}))
    starved = result.series.query("throughput_bps == 0").time_s
    assert starved.tolist() == pytest.approx(result.handovers.time_s[0] + np.arange(7) / 100)


def test_bias_moves_the_border_and_figures_count_in_the_serving_tier(road):
    values = {"femto.admission": "open", "femto.bias_db": 12, "femto.wall_loss_db": 0}
    values |= {"femto.power_dbm": 46, "femto.pathloss_exponent": 4, "femto.scheduler": "rr"}
    values |= {"spectrum.subchannels": 2, "spectrum.macro_share": 0.5}
    result = run(road(values, [(0, 0, "macro"), (400, 0, "femto")]))
    k = 10 ** (-12 / 40)
    (time_s,) = result.handovers.time_s
    assert time_s == pytest.approx((400 * k / (1 + k) - 100) / 10 + 0.025, abs=0.025)
    row, (bps,) = result.drops.iloc[0], result.users.throughput_bps
    assert (row.macro_users, row.femto_users) == pytest.approx((time_s / 20, 1 - time_s / 20))
    assert (row.macro_user_bps, row.femto_user_bps) == pytest.approx((bps, bps))


def test_a_closed_femtocell_admits_nobody_and_breaks_the_link_of_one_who_passes(road):
    result = run(road({"spectrum.mode": "shared"}, [(0, 0, "macro"), (200, 5, "femto")]))
    assert result.handovers.empty
    assert (result.tracks.station == 0).all()
    assert result.tracks.x_m[result.tracks.sinr_db.idxmin()] == pytest.approx(200, abs=1)
    assert result.drops.failures_per_s[0] == pytest.approx(1 / 20)


def test_a_link_fails_after_a_second_below_minus_8_db(road):
    result = run(road({"layout.handover": a3(offset_db=50)}))
    k = 10 ** (8 / 40)
    (row,) = result.handovers.itertuples()
    assert (row.to_station, row.cause) == (1, "failure")
    assert 0 <= row.time_s - ((400 * k / (1 + k) - 100) / 10 + 1) <= 0.05
    assert result.drops.loc[0, ["failures", "handovers"]].tolist() == [1, 0]


@pytest.mark.parametrize(("offset_db", "cause"), [(7.5, "a3"), (8.5, "failure")])
def test_an_order_cannot_reach_a_user_on_a_failing_link(road, offset_db, cause):
    result = run(road({"layout.handover": a3(offset_db=offset_db, time_to_trigger_s=0)}))
    assert result.handovers.cause.tolist() == [cause]


def test_with_no_handover_a_user_fails_once_and_stays(road):
    result = run(road({"layout.handover": "none"}))
    assert result.handovers.empty
    assert result.drops.loc[0, ["failures", "handovers_per_s"]].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("sinr_db", "failures"),
    [([-9, -7, -7], [2]), ([-7, -7, -7], []), ([-9, -5, -9, -9, -9, -9, -9], [4])],
)
def test_a_failing_link_recovers_only_above_minus_6_db(sinr_db, failures):
    monitor, found = LinkMonitor(1, 0.5), []
    for slot, value in enumerate(sinr_db):
        if (failed := monitor.expired(slot)) is not None:
            monitor.fail(failed)
            found.append(slot)
        monitor.measure(slot, np.array([value]))
    assert found == failures


def test_a_ping_pong_is_a_return_within_a_second(road, trace):
    times, places = [0, 1, 1.5, 5, 6], [190, 210, 190, 190, 210]
    path = trace(*[(0, t, x, 0) for t, x in zip(times, places, strict=True)])
    result = run(road({"layout.mobility": path, "run.slots": 700}))
    assert result.handovers.to_station.tolist() == [1, 0, 1]
    assert result.drops.ping_pong_share[0] == pytest.approx(1 / 3)
    assert result.drops.handovers_per_s[0] == pytest.approx(3 / 7)


def test_the_warm_up_is_left_out(town):
    whole = run(town)
    late = run(town.replace({"run.warmup_slots": 100, "run.slots": 200}))
    expected = whole.handovers.query("time_s > 0.501").reset_index(drop=True)
    assert len(whole.handovers) > len(expected) > 0
    assert late.handovers.equals(expected)
    assert late.estimate("handovers_per_s").mean == pytest.approx(len(expected) / (2 * 21))


class Naps(Agent):
    def run(self, station):
        yield station.env.timeout(7)
        station.sleep()
        yield station.env.timeout(100)
        station.wake()


def test_agents_handovers_are_in_the_table_but_add_no_metric(town):
    result = run(town.replace({"layout.mobility": "still", "femto.agent": Naps}))
    assert set(zip(result.handovers.cause, result.handovers.time_s.round(3), strict=True)) == {
        ("sleep", 0.035),
        ("wake", 0.535),
    }
    assert "handovers_per_s" not in result.drops


def test_nobody_is_handed_to_a_sleeping_station(town):
    result = run(town.replace({"femto.agent": Naps}))
    femtos = result.stations.query("tier == 'femto'")
    joins = result.handovers.merge(
        femtos, left_on=["drop", "to_station"], right_on=["drop", "station"]
    )
    assert "strongest" in set(joins.cause)
    assert not joins.time_s.between(0.036, 0.534).any()


@pytest.mark.parametrize("mode", ["split", "shared"])
def test_links_are_watched_at_the_sinr_that_stations_report(town, mode):
    drop = Drop(town.replace({"spectrum.mode": mode}))
    for _ in range(2):
        drop.advance(25)
        for station in drop.stations:
            found = drop._motion._quality.sinr_db(station.users)
            assert found == pytest.approx(station.reports().sinr_db, abs=1e-4)
        drop.stations[0].power_dbm -= 6
        drop.stations[1].power_mask = [0, 2, 1, 0]


class Answers(Handover):
    answer: str = ""

    def choose(self, signals):
        if not signals.time_s or not self.answer:
            return signals.best(signals.power_dbm)
        return eval(self.answer)


def test_a_users_own_strongest_gives_the_same_drop(town, assert_same_tables):
    own, usual = run(town.replace({"layout.handover": Answers})), run(town)
    assert_same_tables(own, usual)
    assert set(own.handovers.cause) == {"Answers"}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("None", "must give 21 whole numbers.*not None"),
        ("signals.serving * 1.0", "not an array of float64"),
        ("signals.serving * 0 - 1", r"station -1 is not available to user 0. Allowed: \[0, 1"),
        ("signals.serving.fill(0)", "read-only"),
        ("signals.best(signals.sinr_db[:, None])", "needs a value for each"),
        ("signals.best(signals.sinr_db)", r"best.. needs .* not \(21,\)"),
        ("signals.carried(signals.sinr_db, 0)", "carried.. needs a value for each"),
        ("signals.of_serving(signals.stations[:, :2])", "of_serving.. needs a value for each"),
    ],
)
def test_a_handover_that_goes_wrong_is_named(town, answer, message):
    drop = Drop(town.replace({"layout.handover": Answers(answer=answer)}))
    with pytest.raises(StrategyError, match=f"handover 'Answers', slot 10: .*{message}"):
        drop.advance()


def test_on_reports_an_interruption_lasts_no_longer_and_costs_no_attempt(road):
    """Shannon's rate on a signal that falls fails at first, so blocks wait at the handover."""
    link = {"feedback": "reported", "report_slots": 5, "delay_slots": 8, "harq_attempts": 2}
    values = {"link": link, "rates.model": "shannon", "record.trace": True, "run.slots": 1300}
    values["macro.traffic"] = {"name": "poisson", "packets_per_s": 100, "queue_packets": 9999}
    result = run(road(values | {"layout.handover": a3(interruption_s=0.24)}))
    resumes = round(result.handovers.time_s[0] / 0.01) + 24
    after = result.trace[result.trace.station == 1]
    assert after.slot.tolist()[:20] == list(range(resumes, resumes + 20))
    assert (after.rate_bps_hz > 0).all()
    assert result.users.lost_bits[0] == 0


class Favours(Agent):
    """Gives station 1 a bias after 11 s, when the user is 10 m past the border."""

    def run(self, station):
        yield station.env.timeout(1100)
        station.bias_db = 1 if station.index else -1


@pytest.mark.parametrize(
    ("handover", "cause", "time_s"),
    [(a3(offset_db=5, time_to_trigger_s=0), "a3", 11.75), ("none", "bias", 11)],
)
def test_a_new_bias_goes_through_the_handover_strategy(road, handover, cause, time_s):
    """The 3 dB that it leaves of the offset are reached at 217.2 m."""
    rows = run(road({"layout.handover": handover, "macro.agent": Favours})).handovers
    assert rows.cause.tolist() == [cause]
    assert rows.time_s[0] == pytest.approx(time_s)


def test_a_failing_link_does_not_recover_in_a_blank_slot(road):
    blanking = {"name": "blanking", "period_slots": 20}
    result = run(road({"layout.handover": "none", "macro.agent": blanking}))
    assert result.drops.failures[0] == 1


class BlankOwnBand(Agent):
    def run(self, station):
        while True:
            for mask in ([0, 1], [1, 1]):
                station.power_mask = mask
                yield station.env.timeout(10)


def test_a_slot_is_blank_if_the_stations_own_band_is(road):
    values = {"spectrum.subchannels": 2, "spectrum.macro_share": 0.5, "macro.agent": BlankOwnBand}
    assert run(road({"layout.handover": "none"} | values)).drops.failures[0] == 1
