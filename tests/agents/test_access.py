import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twotier.agents import Access, AdaptiveAccess, FrequencyAloha, StrategyError, Turn
from twotier.channels.core.keyed import Stream
from twotier.des import Drop
from twotier.experiments import Scenario, run, sweep


def aloha(size, share, slots, key=1):
    return FrequencyAloha().pick_run(Turn(0, size, share, 1, Stream(np.uint64(key)), 0), slots)


@given(st.integers(1, 60), st.floats(0.01, 0.99), st.integers(0, 1000))
def test_f_aloha_picks_each_subchannel_with_exactly_the_share(size, share, key):
    picks = aloha(size, share, 4000, key)
    assert np.abs(picks.sum(axis=1) - share * size).max() < 1
    assert np.abs(picks.mean(axis=0) - share).max() < 5 * (share * (1 - share) / 4000) ** 0.5


@pytest.mark.parametrize("count", [2, 3])
def test_f_aloha_subsets_are_uniform_and_fresh(count):
    codes = pd.factorize(aloha(5, count / 5, 20_000) @ 2 ** np.arange(5))[0]
    assert codes.max() == 9
    assert stats.chisquare(np.bincount(10 * codes[::2] + codes[1::2])).pvalue > 1e-3


def picks_by_station(scenario):
    trace = run(scenario.replace({"record.trace": True, "run.drops": 1})).trace.query(
        "tier == 'femto'"
    )
    return trace.groupby(["station", "slot"])["subchannel"].agg(tuple).groupby("station")


def test_fixed_keeps_its_subset_and_full_takes_the_band(small):
    fixed = picks_by_station(small.replace({"femto.access": "fixed", "femto.per_cell": 6}))
    assert (fixed.nunique() == 1).all()
    assert fixed.first().nunique() > 1
    assert set(picks_by_station(small.replace({"femto.access": "full"})).first()) == {
        (5, 6, 7, 8, 9)
    }


@pytest.mark.parametrize("access", ["sensing", "learning"])
def test_two_neighbours_end_up_on_different_subchannels(listed, access):
    values = {
        "spectrum": {"subchannels": 4, "macro_share": 0},
        "run": {"drops": 20, "warmup_slots": 600, "slots": 20},
        "femto.access": {"name": access, "feedback_slots": 5},
        "femto.access_share": 0.5,
    }
    result = run(listed([(0, 0, "femto"), (12, 0, "femto")], [(5, 0), (7, 0)], values))
    # Apart they reach the top rate of 8. F-ALOHA would collide half of the time.
    assert result.estimate("femto_subchannel_bps_hz").mean > (7.9 if access == "sensing" else 7)


@pytest.mark.filterwarnings("ignore:The femtocell throughput assumes F-ALOHA")
def test_sensing_beats_the_best_f_aloha_by_30_percent():
    scenario = Scenario(
        run={"drops": 1, "warmup_slots": 2000, "slots": 300},
        layout={"users_in": "all"},
        macro={"users": 0},
        femto={"per_cell": 100, "access_share": "optimal"},
    )
    compared = sweep(scenario, {"femto.access": ["f-aloha", "sensing"]}).compare()
    assert compared.set_index("metric").loc["femto_user_bps", "ratio"] >= 1.3


def test_feedback_covers_the_period_and_the_stations_own_users(one_cell):
    heard = []

    class Listener(AdaptiveAccess):
        def learn(self, feedback):
            heard.append(feedback)

        def pick(self, turn):
            return [turn.index // self.feedback_slots]

    values = {
        "spectrum.subchannels": 3,
        "run.slots": 12,
        "macro.access": Listener(feedback_slots=4),
    }
    run(one_cell([1.5, 7.5], values))
    assert [f.used_slots.tolist() for f in heard] == [[4, 0, 0], [0, 4, 0]]
    assert [f.achieved.tolist() for f in heard] == [[2, 0, 0], [0, 2, 0]]
    assert heard[0].rates.tolist() == [[1, 1, 1], [3, 3, 3]]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([3], "subchannel 3. Allowed: 0 to 2"),
        ([1, 1], "twice"),
        ([0.5], "not a list"),
        (None, "None"),
    ],
)
def test_a_bad_pick_names_the_strategy_the_station_and_the_slot(one_cell, answer, words):
    class Wrong(Access):
        def pick(self, turn):
            return answer if turn.index == 4 else []

    with pytest.raises(
        StrategyError, match=f"access 'Wrong' at macro station 0, slot 4: .*{words}"
    ):
        run(one_cell([5], {"spectrum.subchannels": 3, "macro.access": Wrong}))


@pytest.mark.parametrize("access", ["sensing", "learning"])
def test_adaptive_access_picks_among_what_a_mask_allows(one_cell, access):
    values = {"spectrum.subchannels": 12, "macro.access_share": 0.25, "macro.agent": "reuse"}
    values |= {"macro.access": {"name": access, "feedback_slots": 2}, "run.slots": 40}
    drops = run(one_cell([100], values)).drops
    assert drops["macro_accessed"].tolist() == [3 * 40]


def test_a_split_that_is_moved_back_within_a_slot_costs_nothing_learnt(small):
    scenario = small.replace({"femto.access": {"name": "learning", "feedback_slots": 4}})
    left, touched = Drop(scenario), Drop(scenario)
    touched.advance(50)
    touched.macro_share = 0.2
    touched.macro_share = 0.5
    for drop in (left, touched):
        drop.advance()
    assert touched.users.served_bits.tolist() == left.users.served_bits.tolist()
