"""A station as agents, processes and strategies use it, and misuse it."""

import dataclasses

import numpy as np
import pytest

from twotier.agents import Access, AdaptiveAccess, Process, Scheduler
from twotier.des import Drop
from twotier.experiments import InputError, ScenarioWarning, run


@pytest.fixture
def drop(town, drop_of):
    return drop_of(town())


def members(drop):
    return [station.users.tolist() for station in drop.stations]


def test_reports_follow_the_present_powers(drop):
    first, second, femto = drop.stations
    second.power_dbm, femto.on = 40, False
    drop.advance(5)
    reports, loss_db = first.reports(), 38.468 + 40 * np.log10([[100, 500], [260, 340]])
    assert reports.users.tolist() == [0, 1]
    assert reports.stations[:, :3].tolist() == [[0, 1, 2]] * 2
    assert reports.received_dbm[:, :2] == pytest.approx([46, 40] - loss_db, abs=0.01)
    assert (reports.received_dbm[:, 2:] == -np.inf).all()
    assert reports.sinr_db == pytest.approx(6 + loss_db[:, 1] - loss_db[:, 0], abs=1e-3)
    assert reports.served_bits.sum() == first.served_bits > 0
    assert np.isinf(reports.backlog_bits).all()


def test_sleep_hands_users_over_and_wake_takes_them_back(drop):
    first, second, femto = drop.stations
    before = members(drop)
    femto.sleep()
    assert members(drop) == [[0, 1, 3], [2], []]
    first.sleep()
    assert members(drop) == [[], [0, 1, 2, 3], []]
    second.sleep()  # They have nowhere to go.
    assert members(drop) == [[], [0, 1, 2, 3], []]
    assert femto.demand_bits == np.inf
    for station in drop.stations:
        station.wake()
    assert members(drop) == before


def test_a_bias_wins_users_only_for_a_station_that_admits_them(town, drop_of):
    for admission, won in (("closed", [3]), ("open", [1, 3])):
        drop = drop_of(town({"femto.admission": admission}))
        drop.stations[2].bias_db = -10
        assert members(drop)[2] == [3]
        drop.stations[2].bias_db = 10
        assert members(drop)[2] == won


@pytest.mark.parametrize("link", ["ideal", "reported"])
@pytest.mark.parametrize("way", ["off", "asleep"])
def test_users_who_want_data_from_a_silent_station_are_in_outage(one_cell, agent_that, way, link):
    def life(station):
        yield station.env.timeout(30)
        station.sleep() if way == "asleep" else setattr(station, "on", False)

    values = {"macro.agent": agent_that(life), "run.slots": 40, "link.feedback": link}
    result = run(one_cell([100, 1000], values))
    assert result.users["outage"].tolist() == [0.25, 0.25]
    assert result.drops["macro_outage"].item() == 0.25
    idle = {"name": "poisson", "packets_per_s": 0}
    assert not run(one_cell([100], values | {"macro.traffic": idle})).users["outage"].item() > 0


def test_messages_arrive_in_order_after_their_delays(drop):
    first, second, _ = drop.stations
    got = []

    def listen():
        while True:
            message = yield second.receive()
            got.append((drop.env.now, message))

    for message, delay in (("late", 3), ("a", 0), ("b", 0)):
        first.send(second, message, delay)
    drop.advance(1)
    drop.env.process(listen())
    drop.advance()
    assert got == [(1, "a"), (1, "b"), (3, "late")]


@pytest.mark.parametrize("sent_at", [0, 1, 2, 4])
def test_no_message_is_lost_to_a_timeout_however_they_coincide(drop, sent_at):
    (first, second, _), env, got = drop.stations, drop.env, []

    def listen():
        while True:
            receipt = second.receive()
            ended = yield receipt | env.timeout(2)
            if receipt in ended:
                got.append(ended[receipt])

    def talk():
        yield env.timeout(sent_at)
        for delay in (0, 0, 1, 2, 2, 7, 8):
            first.send(1, delay, delay)

    env.process(listen())
    env.process(talk())
    drop.advance()
    assert got == [0, 0, 1, 2, 2, 7, 8]


def test_a_strategy_is_told_of_handovers_or_else_made_afresh(town, drop_of):
    seen = []

    class Unaware(Scheduler):
        def schedule(self, slot):
            self.users = getattr(self, "users", self.station.users.tolist())
            assert self.users == self.station.users.tolist()
            assert len(self.users) == len(slot.rates)
            return slot.rates.argmax(axis=0)

    class Aware(Access):
        slots: int = 0

        def pick(self, turn):
            self.slots += 1
            return [0]

        def users_changed(self, joined, left):
            seen.append((self.station.index, self.slots, joined, left))

    drop = drop_of(town({"macro.scheduler": Unaware, "macro.access": Aware}))
    first, second, _ = drop.stations
    drop.advance(3)
    first.hand_over(1, second)
    drop.advance(4)
    second.sleep()
    drop.advance()
    assert seen == [(0, 3, [], [1]), (1, 3, [1], []), (0, 7, [1, 2], []), (1, 7, [], [1, 2])]


def test_a_scheduler_finds_its_station_up_to_date(town):
    seen = []

    class Looks(Scheduler):
        def schedule(self, slot):
            seen.append(self.station.served_bits)
            self.station.log(index=slot.index)
            return [0, 0]

    result = run(town({"femto.scheduler": Looks}))
    assert np.diff(seen).tolist() == [16] * 19
    assert result.log["slot"].tolist() == result.log["index"].tolist() == list(range(20))


def test_what_is_read_only_raises_and_says_what_can_be_set(drop):
    station = drop.stations[0]
    settable = {"on", "access_share", "power_dbm", "power_mask", "bias_db", "macro_share"}
    settable |= {"tilt_deg", "tdd_pattern", "uplink_offsets_db", "weight"}
    for thing in (station, drop, drop.users):
        for name in {name for name in dir(thing) if name[0] != "_"} - settable:
            with pytest.raises(AttributeError, match=f"{name} is read-only"):
                setattr(thing, name, 1)
    with pytest.raises(AttributeError, match="set: access_share, bias_db, on, power_dbm"):
        station.users = []
    with pytest.raises(dataclasses.FrozenInstanceError):
        station.reports().sinr_db = 0
    with pytest.raises(TypeError):
        drop.stations[0] = None


def test_setting_an_unknown_name_warns_with_the_nearest(drop):
    with pytest.warns(ScenarioWarning, match=r"station\.power_db .*mean 'power_dbm'") as caught:
        drop.stations[0].power_db = 3
    assert caught[0].filename == __file__
    with pytest.warns(ScenarioWarning, match=r"drop\.macroshare .*mean 'macro_share'"):
        drop.macroshare = 0.2


def test_what_is_handed_out_cannot_be_written_and_describes_itself(town, drop_of):
    given = {}

    def look(thing):
        """`turn.allowed` is made anew at each reading, so writing to it does no harm."""
        names = [name for name in dir(thing) if name[0] != "_" and name != "allowed"]
        arrays = [v for n in names if isinstance(v := getattr(thing, n), np.ndarray)]
        assert arrays or hasattr(thing, "allowed")
        assert not any(array.flags.writeable for array in arrays), thing
        given[type(thing).__name__] = repr(thing)

    class PerSlot(Scheduler):
        def schedule(self, slot):
            return look(slot) or slot.rates.argmax(axis=0)

    class Batched(Scheduler):
        def schedule_run(self, run):
            return look(run) or run.rates.argmax(axis=1)

    class Learner(AdaptiveAccess):
        def learn(self, feedback):
            look(feedback)

        def pick(self, turn):
            return look(turn) or [0]

    values = {"macro.scheduler": PerSlot, "femto.scheduler": Batched}
    drop = drop_of(town(values | {"femto.access": Learner(feedback_slots=2)}))
    station, mask = drop.stations[0], np.ones(2)
    look(station)
    station.power_mask = mask
    mask[:] = 0
    drop.advance(5)
    for thing in (station, station.reports()):
        look(thing)
    assert station.power_mask.tolist() == [1, 1]
    assert repr(drop) == "<drop 0 at slot 5 of 20: 3 stations, 4 users>"
    assert given.pop("Station") == "<macro station 0 at (0, 0) m: on, 46 dBm, 2 users>"
    assert set(given) == {"Slot", "SlotRun", "Turn", "Feedback", "Reports"}
    assert "rates=<float64 (1, 2)>" in given["Slot"]
    assert all(len(text) < 300 and "0x" not in text for text in given.values())


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        ("s.power_dbm = float('nan')", "power_dbm = nan: must be a number"),
        ("s.power_dbm = '3'", "power_dbm = '3': must be a number"),
        ("s.access_share = 1.5", "≥ 0 and ≤ 1"),
        ("s.bias_db = None", "bias_db = None"),
        ("s.on = 'off'", "on = 'off': must be true or false"),
        ("s.power_mask = [1, 1, 1]", "one for each of the 2 subchannels"),
        ("s.power_mask = [0, -3]", r"power_mask\[1\] = -3"),
        ("s.power_mask = None", "power_mask"),
        ("s.hand_over(2, 1)", "user 2 is not one of station.users"),
        ("s.hand_over(0, 2)", "femto station 2 does not admit user 0"),
        ("s.hand_over(0, 3)", "3 is no station"),
        ("s.send(-1, 'hello')", "-1 is no station"),
        ("s.send(1, 'hello', -1)", "delay_slots = -1"),
        ("s.neighbours(-1)", "whole number"),
        ("s.neighbours(1, 'pico')", "pico"),
        ("s.heard_dbm('pico')", "pico"),
        ("s.offsets_m(s)", "must be a list of stations"),
        ("s.log(slot=1)", "has that column itself"),
        ("s.log(users=s.users)", "one number or text"),
    ],
)
def test_misuse_is_refused_and_changes_nothing(drop, misuse, message):
    before = repr(drop.stations)
    with pytest.raises(InputError, match=message):
        exec(misuse, {"s": drop.stations[0]})
    assert repr(drop.stations) == before


def test_offsets_go_the_short_way_round(small):
    for station in Drop(small.replace({"layout.users_in": "all"})).stations[:19]:
        steps = station.offsets_m(station.neighbours(6, "macro"))
        assert np.hypot(*steps.T) == pytest.approx(288 * 3**0.5)


def test_a_world_process_has_the_same_stations_and_a_log(town, agent_that):
    class Orders(Process):
        def run(self, drop):
            yield drop.env.timeout(4)
            drop.stations[0].send(2, 5.0, delay_slots=1.5)
            drop.log(sent=True)

    def obeys(station):
        station.power_dbm = yield station.receive()
        station.log(power_dbm=station.power_dbm)

    log = run(town({"run.processes": [Orders], "femto.agent": agent_that(obeys)})).log
    rows = log[["slot", "station", "sent", "power_dbm"]].fillna(0).values.tolist()
    assert rows == [[4, -1, 1, 0], [6, 2, 0, 5]]


def test_total_bits_go_on_when_the_warm_up_ends(town, drop_of):
    drop = drop_of(town({"run.warmup_slots": 10}))
    drop.advance(12)
    femto = drop.stations[2]
    assert (femto.served_bits, femto.total_bits) == (2 * 16, 12 * 16)


def neighbours_bits(strategy):
    return strategy.station.neighbours(1)[0].served_bits


def test_a_strategy_finds_all_stations_as_they_were_when_its_slot_began(listed):
    seen = []

    class Nosy(Scheduler):
        def schedule(self, slot):
            seen.append(neighbours_bits(self))
            return [0]

    scenario = listed([(0, 0), (400, 0)], [(100, 0), (300, 0)], {"macro.scheduler": Nosy})
    result = run(scenario.replace({"run.slots": 4}))
    each = result.users["throughput_bps"][0] * result.scenario.slot_s
    assert seen[0::2] == seen[1::2] == pytest.approx(each * np.arange(4))
