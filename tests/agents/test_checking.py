"""The checker, on the built-in strategies and on ones that are broken in each way."""

import random
from typing import ClassVar

import numpy as np
import pytest

from twotier.agents import (
    Access,
    AdaptiveAccess,
    Agent,
    Antenna,
    Fading,
    Handover,
    MetricScheduler,
    Mobility,
    PacketTraffic,
    Placement,
    Scheduler,
    check_strategy,
    registry,
)
from twotier.agents.checks.properties import run_checks
from twotier.channels import PathLoss
from twotier.experiments import InputError, Metric


class BestRate(Scheduler):
    def schedule(self, slot):
        return slot.rates.argmax(axis=0)


class Batched(BestRate):
    def schedule_run(self, run):
        return run.rates.argmax(axis=1)


class Stateful(Scheduler):
    def __init__(self):
        self.history, self.rng = [], None

    def schedule(self, slot):
        self.history.append(slot.index)
        self.rng = slot.rng
        return self.rng.integers(len(slot.rates), size=len(slot.subchannels))


class Counts(Scheduler):
    """Serves the user that has had the fewest turns."""

    turns: dict | None = None

    def schedule(self, slot):
        self.turns = self.turns or dict.fromkeys(self.station.users.tolist(), 0)
        users = sorted(self.turns)
        row = (np.array([self.turns[user] for user in users]) + slot.delay_s).argmin()
        self.turns[users[row]] += 1
        return np.full(len(slot.subchannels), row)

    def users_changed(self, joined, left):
        if self.turns:
            self.turns = {u: n for u, n in self.turns.items() if u not in left}
            self.turns |= dict.fromkeys(joined, 0)


class Wanders(Agent):
    tiers = ("macro",)

    def run(self, station):
        assert station.tier == "macro"
        self.rng, (femtocell,) = station.rng, station.neighbours(1, "femto")
        while True:
            femtocell.power_dbm = self.rng.uniform(0, 20)
            yield station.env.timeout(100)


class Declares(BestRate):
    reads = ("rates",)


class RandomWalk(Mobility):
    def begin(self, crowd):
        self.at = np.column_stack([crowd.start.real, crowd.start.imag])

    def positions(self, crowd, time_s):
        self.at += crowd.rng.normal(size=self.at.shape)
        return self.at


class Sticky(Handover):
    level = None

    def choose(self, signals):
        self.level = (signals.carried(self.level, 0) + signals.power_mw) / 2
        return signals.best(self.level)


class TwoSlopes(PathLoss):
    reads = ("shadowing_db",)

    def loss_db(self, link, line_of_sight):
        return 40 + np.where(line_of_sight, 20, 35) * np.log10(link.distance_m)


class Dipole(Antenna):
    def gain_db(self, azimuth_deg, zenith_deg, tilt_deg):
        return 20 * np.log10(np.sin(np.radians(zenith_deg)))


class WorstUser(Metric):
    def measure(self, drop):
        users = drop.tables()["users"]
        return {"worst_bps": users["throughput_bps"].min(), "lot": drop.rng.random()}


NEED_FILES = ("trace", "matrix", "map")
BUILT_IN = [
    strategy
    for kind, named in registry.registered().items()
    for name, strategy in named.items()
    if strategy.__module__.startswith("twotier") and kind != "placement" and name not in NEED_FILES
]
SOUND = [BestRate, Batched, Stateful(), Counts, Wanders, Declares]
SOUND += [RandomWalk, Sticky, TwoSlopes, Dipole, WorstUser]


@pytest.mark.parametrize("strategy", BUILT_IN + SOUND, ids=repr)
def test_sound_strategies_pass(strategy):
    assert set(run_checks(strategy).values()) == {None}


class OffByOne(Scheduler):
    def schedule(self, slot):
        return slot.rates.argmax(axis=0) + (len(slot.rates) > 10) * 12


class NeedsUsers(Access):
    def pick(self, turn):
        return range(turn.band_size // turn.users)


class SecondBest(Scheduler):
    def schedule(self, slot):
        return slot.rates.argsort(axis=0)[-2]


class Lottery(Scheduler):
    def schedule(self, slot):
        self.best = max(getattr(self, "best", 0), float(slot.rates.max()))
        if slot.index > 200 and len(slot.rates) > 2:
            self.scale = 1 / self.best
        return slot.rates.argmax(axis=0)


class Scribbles(Scheduler):
    def schedule(self, slot):
        rates = slot.rates
        rates /= slot.average[:, None]
        return rates.argmax(axis=0)


class SharedList(Scheduler):
    turns: ClassVar = []

    def schedule(self, slot):
        self.turns.append(1)
        return np.full(len(slot.subchannels), len(self.turns) % len(slot.rates))


CALLS = 0


class SharedGlobal(AdaptiveAccess):
    def pick(self, turn):
        global CALLS
        CALLS += 1
        return [CALLS % turn.band_size]


class GlobalDice(Scheduler):
    def schedule(self, slot):
        return [random.randrange(len(slot.rates)) for _ in slot.subchannels]


class FreshDice(PacketTraffic):
    def arrivals(self, period):
        return period.start_s + period.duration_s * np.random.default_rng().random(9), 0, 50


class SameDiceEverywhere(Access):
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def pick(self, turn):
        return self.rng.permutation(turn.band_size)[: turn.count]


class CompiledDice(MetricScheduler):
    def metric(self, user):
        return random.random()


class BatchDiffers(BestRate):
    def schedule_run(self, run):
        return run.rates.argmin(axis=1)


class BatchForgetsTheSlot(Access):
    def pick(self, turn):
        return [turn.index % turn.band_size]

    def pick_run(self, turn, slots):
        return np.arange(slots)[:, None] % turn.band_size == np.arange(turn.band_size)


class ForgetsWhoLeft(Counts):
    def users_changed(self, joined, left):
        self.turns = self.turns and self.turns | dict.fromkeys(joined, 0)


class Periodic(Agent):
    def run(self, station):
        self.first_users = len(station.users)
        while True:
            self.act(station)
            yield station.env.timeout(100)


class WorstOfNone(Periodic):
    def act(self, station):
        if not self.first_users:
            station.reports().sinr_db.min()


class RemembersUsers(Periodic):
    def act(self, station):
        np.zeros(self.first_users) + station.reports().sinr_db


class Misspells(Periodic):
    def act(self, station):
        station.power_db = 3


class Gossips(Periodic):
    seen: ClassVar = []

    def act(self, station):
        self.seen.append(station.index)


class Gambles(Periodic):
    def act(self, station):
        station.power_dbm = np.random.default_rng().uniform(0, 20)


class Spins(Agent):
    patience_s = 0.1

    def run(self, station):
        while True:
            station.env.timeout(1)


class HidesTheAverage(Scheduler):
    reads = ("rates",)

    def schedule(self, slot):
        return (slot.rates / slot.average[:, None]).argmax(axis=0)


class HidesTheStation(Access):
    reads = ("count",)

    def pick(self, turn):
        return range(turn.count if self.station.backlog_bits else 0)


class MetricHidesTheAverage(MetricScheduler):
    reads = ("rate",)

    def metric(self, user):
        return user.rate / user.average


class Glides(Mobility):
    speed_mps: float = 3

    def positions(self, crowd, time_s):
        return crowd.start + self.speed_mps * time_s


class Kilometres(Glides):
    def positions(self, crowd, time_s):
        return crowd.start + self.speed_mps * time_s / 3.6


class Races(Glides):
    def speeds(self, crowd):
        return 0


class MovesTheStart(Mobility):
    def positions(self, crowd, time_s):
        return np.add(crowd.start, 0.1, out=crowd.start)


class OnlyEast(Mobility):
    def positions(self, crowd, time_s):
        return crowd.start.real + time_s


class Stumbles(Mobility):
    def positions(self, crowd, time_s):
        return crowd.start + random.random()


class FollowsTheSecond(Mobility):
    def positions(self, crowd, time_s):
        return crowd.start + crowd.start[1] * time_s / 100


class GivesTheColumn(Handover):
    def choose(self, signals):
        return signals.power_mw.argmax(axis=1)


class NeverStays(Handover):
    def choose(self, signals):
        return signals.stations[np.arange(len(signals.users)), signals.power_mw.argmax(axis=1)]


class SharedHistory(Handover):
    times: ClassVar = []

    def choose(self, signals):
        self.times.append(signals.time_s)
        return signals.serving


class FixedMatrix(PathLoss):
    def loss_db(self, link, line_of_sight):
        return np.full((600, 19), 90.0)


class NanNearby(PathLoss):
    def loss_db(self, link, line_of_sight):
        return 40 + 35 * np.log10(link.ground_distance_m - 1)


class ToKilometres(PathLoss):
    def loss_db(self, link, line_of_sight):
        np.multiply(link.ground_distance_m, 1e-3, out=link.ground_distance_m)
        return 128.1 + 37.6 * np.log10(link.ground_distance_m + 1e-3)


class RelativeToTheMean(PathLoss):
    def loss_db(self, link, line_of_sight):
        return 90 + 35 * np.log10(link.distance_m / link.distance_m.mean())


class HidesTheExponent(TwoSlopes):
    reads = ("shadowing_db",)

    def loss_db(self, link, line_of_sight):
        return 10 * link.exponent * np.log10(link.distance_m)


class Normalises(Antenna):
    def gain_db(self, azimuth_deg, zenith_deg, tilt_deg):
        gain_db = -12 * ((zenith_deg - 90) / 65) ** 2
        return gain_db - gain_db.max()


class Amplitudes(Fading):
    def quantile(self, probability, link):
        return np.sqrt(-np.log1p(-probability))


class Falls(Fading):
    def quantile(self, probability, link):
        return -np.log(probability)


class GivesAList(Metric):
    def measure(self, drop):
        return {"bits": drop.users.served_bits}


class TakesAName(Metric):
    def measure(self, drop):
        return {"macro_user_bps": 1.0}


class NeedsFemtocells(Metric):
    def measure(self, drop):
        return {"most": max(len(one.users) for one in drop.stations if one.tier == "femto")}


class DividesByBits(Metric):
    def measure(self, drop):
        return {"s_per_bit": 1 / drop.users.served_bits.sum()}


class Resamples(Metric):
    def measure(self, drop):
        return {"some_bits": np.random.default_rng().random() * drop.users.served_bits.sum()}


@pytest.mark.parametrize(
    ("strategy", "check"),
    [
        (OffByOne, "shape_and_range"),
        (NeedsUsers, "no_users"),
        (SecondBest, "one_user"),
        (Lottery, "all_rates_zero"),
        (Scribbles, "input_unchanged"),
        (SharedList, "no_shared_state"),
        (SharedGlobal, "no_shared_state"),
        (GlobalDice, "own_randomness"),
        (FreshDice, "own_randomness"),
        (SameDiceEverywhere, "own_randomness"),
        (BatchDiffers, "batched_matches_per_slot"),
        (BatchForgetsTheSlot, "batched_matches_per_slot"),
        (ForgetsWhoLeft, "handover"),
        (WorstOfNone, "no_users"),
        (RemembersUsers, "handover"),
        (Misspells, "known_names"),
        (Gossips, "no_shared_state"),
        (Gambles, "own_randomness"),
        (Spins, "time_passes"),
        (HidesTheAverage, "declared_reads"),
        (HidesTheStation, "declared_reads"),
        (MetricHidesTheAverage, "declared_reads"),
        (Kilometres, "declared_speeds"),
        (Races, "declared_speeds"),
        (MovesTheStart, "input_unchanged"),
        (Stumbles, "own_randomness"),
        (FollowsTheSecond, "one_user"),
        (NeverStays, "all_rates_zero"),
        (SharedHistory, "no_shared_state"),
        (ToKilometres, "input_unchanged"),
        (RelativeToTheMean, "each_link_alone"),
        (HidesTheExponent, "declared_reads"),
        (Normalises, "each_link_alone"),
        (Amplitudes, "is_a_distribution"),
        (Falls, "is_a_distribution"),
        (NeedsFemtocells, "no_users"),
        (DividesByBits, "all_rates_zero"),
        (Resamples, "own_randomness"),
    ],
)
def test_a_broken_strategy_fails_the_one_check_that_names_its_fault(strategy, check):
    assert [name for name, fault in run_checks(strategy).items() if fault] == [check]


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        (OnlyEast, "complex numbers or rows of (x_m, y_m)"),
        (GivesTheColumn, "is not available to user"),
        (FixedMatrix, "of the shape (600, 19)"),
        (NanNearby, "loss_db() must give finite numbers, and gave nan"),
        (GivesAList, "must be one finite number"),
        (TakesAName, "a name that twotier uses"),
    ],
)
def test_a_wrong_answer_to_ordinary_input_is_explained(strategy, words):
    assert words in run_checks(strategy)["shape_and_range"]


def test_check_strategy_raises_for_a_users_own_tests():
    check_strategy(BestRate)
    with pytest.raises(AssertionError, match=r"one_user: .*IndexError.*\(line \d+\)"):
        check_strategy(SecondBest)
    with pytest.raises(AssertionError, match="own_randomness"):
        check_strategy(CompiledDice)
    with pytest.raises(AssertionError, match="it reads average, which its `reads` does not name"):
        check_strategy(HidesTheAverage)
    with pytest.raises(InputError, match="a placement strategy cannot be checked"):
        check_strategy(Placement)


def test_the_command_reports_each_check(tmp_path, twotier):
    source = "from twotier.agents import *\n@register('mine')\nclass Mine(Scheduler):\n"
    source += " def schedule(self, slot):\n"
    (tmp_path / "good.py").write_text(source + "  return slot.rates.argmax(axis=0)\n")
    (tmp_path / "bad.py").write_text(source + "  return slot.rates.argmax(axis=1)\n")
    (tmp_path / "empty.py").write_text("")
    (tmp_path / "typo.py").write_text("x = 1\ny = z\n")
    others = "from twotier.experiments import Metric\nclass Users(Metric):\n"
    others += " def measure(self, drop):\n  return {'count': len(drop.users)}\n"
    others += "class Vague(Mobility):\n speed_mps: float\n"
    (tmp_path / "good.py").write_text((tmp_path / "good.py").read_text() + others)
    report = twotier("check", "good.py").stdout
    assert report.count(" ok ") == 8 + 6
    assert "Vague\n  skipped: it needs a value for speed_mps" in report
    assert "FAILED  shape_and_range" in twotier("check", "bad.py", status=1).stdout
    assert "defines no strategy" in twotier("check", "empty.py", status=2).stderr
    assert "line 2: NameError" in twotier("check", "typo.py", status=2).stderr
