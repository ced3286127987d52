"""Each scheduler against a result that theory gives."""

import math

import numpy as np
import pytest
from scipy import stats

from twotier.agents import MetricScheduler, ProportionalFair, Scheduler, StrategyError
from twotier.experiments import run

RATES = np.array([1, 2, 4, 7])
SNRS = 2.0**RATES - 0.5
LONG = {"run.slots": 40_000, "run.warmup_slots": 5000}


def shares(one_cell, scheduler, snrs=SNRS, **values):
    """Each user's b/s/Hz."""
    result = run(one_cell(snrs, {**LONG, "macro.scheduler": scheduler, **values}))
    return result.users["throughput_bps"].to_numpy() / 1000


def alpha_fair(alpha):
    """The optimum at fixed rates: time in proportion to R^(1/α − 1)."""
    time = RATES ** (1 / alpha - 1)
    return RATES * time / time.sum()


EQUAL = np.full(4, 1 / (1 / RATES).sum())


@pytest.mark.parametrize(
    ("scheduler", "expected"),
    [
        ("rr", RATES / 4),
        ("pf", RATES / 4),
        ("m-lwdf", RATES / 4),
        ("exp-pf", RATES / 4),
        ("max-rate", [0, 0, 0, 7]),
        ("max-min", EQUAL),
        ("equal-throughput", EQUAL),
        ({"name": "alpha-fair", "alpha": 0}, [0, 0, 0, 7]),
        ({"name": "alpha-fair", "alpha": 0.5}, alpha_fair(0.5)),
        ({"name": "alpha-fair", "alpha": 1}, RATES / 4),
        ({"name": "alpha-fair", "alpha": 2}, alpha_fair(2)),
        ({"name": "alpha-fair", "alpha": 8}, alpha_fair(8)),
        ({"name": "alpha-fair", "alpha": 1e6}, EQUAL),
    ],
    ids=str,
)
def test_shares_at_fixed_rates(one_cell, scheduler, expected):
    # R̄ swings by one grant, R / N, so the shares can be off by that much.
    assert (np.abs(shares(one_cell, scheduler) - expected) <= RATES / 500).all()


def test_random_gives_each_user_a_quarter_of_the_slots(one_cell):
    counts = shares(one_cell, "random") / RATES * LONG["run.slots"]
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("subchannels", [1, 5])
@pytest.mark.parametrize("scheduler", ["max-rate", "random"])
def test_ties_favour_nobody(one_cell, scheduler, subchannels):
    values = {
        "macro.scheduler": scheduler,
        "spectrum.subchannels": subchannels,
        "record.trace": True,
    }
    trace = run(one_cell([300, 300, 0.1, 300, 300], {"run.slots": 6000, **values})).trace
    for _, rows in trace.groupby("subchannel"):
        counts = np.bincount(rows["user"])
        assert (
            stats.chisquare(counts if scheduler == "random" else np.delete(counts, 2)).pvalue > 1e-3
        )


@pytest.mark.parametrize(("scheduler", "best_of"), [("max-rate", 6), ("rr", 1), ("random", 1)])
def test_the_best_of_n_users_under_fading(one_cell, scheduler, best_of, assert_agrees):
    fading = {"channel.fading": "block", "channel.coherence_slots": 1, "run.drops": 80}
    scenario = one_cell([10] * 6, {**fading, "run.slots": 2000, "macro.scheduler": scheduler})
    expected = (1 - (1 - np.exp(-(2.0 ** np.arange(1, 9) - 1) / 10)) ** best_of).sum()
    assert_agrees(run(scenario).estimate("macro_subchannel_bps_hz"), expected, precision=0.005)


def test_max_min_passes_over_a_user_in_outage_and_equal_throughput_does_not(one_cell):
    assert shares(one_cell, "max-min", [0.1, 3.5]) == pytest.approx([0, 2])
    assert shares(one_cell, "equal-throughput", [0.1, 3.5]).max() < 2 / 500


@pytest.mark.parametrize(
    "scheduler", ["pf", {"name": "pf", "window": 1}, "alpha-fair", "exp-pf"], ids=str
)
def test_a_million_slots_of_outage_do_no_harm(one_cell, scheduler):
    assert shares(one_cell, scheduler, [0.1, 3.5], **{"run.slots": 10**6}) == pytest.approx([0, 2])


def test_proportional_fair_follows_the_papers_two_equations(one_cell):
    class FromThePaper(Scheduler):
        def __init__(self):
            self.average = np.full(4, 1e-3)

        def schedule(self, slot):
            assert slot.average == pytest.approx(self.average)
            winners = (slot.rates / self.average[:, None]).argmax(axis=0)
            won = np.bincount(winners, slot.rates[winners, range(len(winners))], 4)
            self.average = (1 - 1 / 500) * self.average + won / 500
            return winners

    values = {
        "run.slots": 500, "spectrum.subchannels": 11, "rates.model": "shannon", "rates.levels": 30,
        "channel.fading": "block", "channel.coherence_slots": 3, "record.trace": True,
    }  # fmt: skip
    ours, theirs = (
        run(one_cell(SNRS, values | {"macro.scheduler": s})).trace for s in ("pf", FromThePaper)
    )
    assert ours.equals(theirs)


def test_round_robin_takes_turns_and_ties_no_user_to_a_subchannel(one_cell):
    values = {"spectrum.subchannels": 2, "run.slots": 400, "record.trace": True}
    trace = run(one_cell(SNRS, values)).trace
    assert (trace.groupby(trace["slot"] // 2)["user"].nunique() == 4).all()
    assert stats.chisquare(trace.groupby(["user", "subchannel"]).size()).pvalue > 1e-3
    assert trace.groupby("user")["subchannel"].nunique().tolist() == [2, 2, 2, 2]


@pytest.mark.parametrize(
    ("scheduler", "metric"),
    [
        ("m-lwdf", lambda wait, _: wait),
        (
            {"name": "exp-pf", "delay_target_s": 0.02, "miss_probability": math.exp(-2)},
            lambda wait, mean: np.exp((100 * wait - 100 * mean) / (1 + (100 * mean) ** 0.5)),
        ),
    ],
    ids=["m-lwdf", "exp-pf"],
)
def test_the_delay_aware_schedulers_follow_their_formulas(one_cell, scheduler, metric):
    class FromTheFormula(Scheduler):
        def schedule(self, slot):
            waiting = slot.backlog_bits > 0
            claim = (
                metric(slot.delay_s, slot.delay_s[waiting].mean()) * slot.rates[:, 0] / slot.average
            )
            return [np.where(waiting, claim, -1).argmax()]

    traffic = {"name": "poisson", "packets_per_s": 40, "packet_bits": 11}
    values = {"run.slots": 5000, "macro.traffic": traffic, "record.trace": True}
    ours, theirs, fair = (
        run(one_cell(SNRS, values | {"macro.scheduler": s}))
        for s in (scheduler, FromTheFormula, "pf")
    )
    assert ours.trace.equals(theirs.trace)
    assert ours.estimate("macro_delay_p99_s").mean < fair.estimate("macro_delay_p99_s").mean


FAVOURITE = 1


def _bonus(number):
    return 100.0 * (number == FAVOURITE)


class Favouring(MetricScheduler):
    weight: float = 1.0
    _offset = 0.5

    def metric(self, user):
        return self._offset + user.rate + self.weight * _bonus(user.number)


def test_a_metric_can_use_options_helpers_and_globals_and_notices_a_change(one_cell, monkeypatch):
    assert shares(one_cell, Favouring) == pytest.approx([0, 2, 0, 0])
    assert shares(one_cell, Favouring(weight=0)) == pytest.approx([0, 0, 0, 7])
    monkeypatch.setitem(globals(), "FAVOURITE", 2)
    assert shares(one_cell, Favouring) == pytest.approx([0, 0, 4, 0])


def test_a_subclass_that_replaces_schedule_is_obeyed(one_cell):
    class Idle(ProportionalFair):
        def schedule(self, slot):
            return super().schedule(slot) if slot.index % 2 else [-1]

    assert shares(one_cell, Idle, [3.5]) == pytest.approx([1])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0, 0], r"shape \(2,\)"),
        (None, "gave None"),
        ([0.0], "not whole numbers"),
        ([4], "user 4. Allowed: 0 to 3"),
        ([-2], "user -2"),
    ],
)
def test_a_bad_allocation_names_the_strategy_the_station_and_the_slot(one_cell, answer, words):
    class Wrong(Scheduler):
        def schedule(self, slot):
            return answer if slot.index == 7 else [0]

    with pytest.raises(
        StrategyError, match=f"scheduler 'Wrong' at macro station 0, slot 7: .*{words}"
    ):
        run(one_cell(SNRS, {"macro.scheduler": Wrong}))


def test_an_exception_keeps_the_users_traceback(one_cell):
    class Raises(Scheduler):
        def schedule(self, slot):
            slot.rates[0] = 0

    with pytest.raises(StrategyError, match=r"slot 0: ValueError: .*read-only") as caught:
        run(one_cell(SNRS, {"macro.scheduler": Raises}))
    assert isinstance(caught.value.__cause__, ValueError)
    assert "slot.rates[0] = 0" in caught.value.user_traceback


def test_a_metric_that_is_nan_or_cannot_be_compiled_says_so(one_cell):
    class LateNan(MetricScheduler):
        def metric(self, user):
            return math.sqrt(0.01 - user.average)

    class Opaque(MetricScheduler):
        def metric(self, user):
            return user.colour

    with pytest.raises(StrategyError, match=r"slot 5: metric\(\) gave NaN"):
        run(one_cell([1.5], {"macro.scheduler": LateNan}))
    with pytest.raises(StrategyError, match=r"'Opaque'.*cannot be compiled"):
        run(one_cell([1.5], {"macro.scheduler": Opaque}))
