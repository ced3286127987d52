"""The checker, on the built-in strategies and on ones that are broken in each way."""

import random
from typing import ClassVar

import numpy as np
import pytest

from twotier.agents import (
    Access,
    AdaptiveAccess,
    Agent,
    MetricScheduler,
    PacketTraffic,
    Scheduler,
    check_strategy,
    registry,
)
from twotier.agents.checks.properties import run_checks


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


BUILT_IN = [
    strategy
    for kind in ("scheduler", "access", "traffic", "agent")
    for strategy in registry.registered()[kind].values()
    if strategy.__module__.startswith("twotier")
]


@pytest.mark.parametrize(
    "strategy", [*BUILT_IN, BestRate, Batched, Stateful(), Counts, Wanders], ids=repr
)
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
    ],
)
def test_a_broken_strategy_fails_the_one_check_that_names_its_fault(strategy, check):
    assert [name for name, fault in run_checks(strategy).items() if fault] == [check]


def test_check_strategy_raises_for_a_users_own_tests():
    check_strategy(BestRate)
    with pytest.raises(AssertionError, match=r"one_user: .*IndexError.*\(line \d+\)"):
        check_strategy(SecondBest)
    with pytest.raises(AssertionError, match="own_randomness"):
        check_strategy(CompiledDice)


def test_the_command_reports_each_check(tmp_path, twotier):
    source = "from twotier.agents import *\n@register('mine')\nclass Mine(Scheduler):\n"
    source += " def schedule(self, slot):\n"
    (tmp_path / "good.py").write_text(source + "  return slot.rates.argmax(axis=0)\n")
    (tmp_path / "bad.py").write_text(source + "  return slot.rates.argmax(axis=1)\n")
    (tmp_path / "empty.py").write_text("")
    (tmp_path / "typo.py").write_text("x = 1\ny = z\n")
    assert twotier("check", "good.py").stdout.count(" ok ") == 8
    assert "FAILED  shape_and_range" in twotier("check", "bad.py", status=1).stdout
    assert "defines no scheduler" in twotier("check", "empty.py", status=2).stderr
    assert "line 2: NameError" in twotier("check", "typo.py", status=2).stderr
