"""A warning comes once, and stays with the result."""

import threading
import warnings

import pytest

from twotier.agents import Agent, RoundRobin, register
from twotier.des import Drop
from twotier.experiments import InputError, ScenarioWarning, load, run, sweep
from twotier.experiments.runs import warnings as merging
from twotier.experiments.runs.capture import capture_warnings


class Grumbling(RoundRobin):
    grumbles: bool = True

    def schedule(self, slot):
        if self.grumbles and slot.index % 50 == 0:
            warnings.warn(f"slot {slot.index}:\nset macro.mood", ScenarioWarning, stacklevel=1)
        return super().schedule(slot)


def warned(about, function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*arguments, **options)
    told = [str(warning.message) for warning in caught if about in str(warning.message)]
    assert told == [note for note in result.notes if about in note]
    return told


@pytest.mark.parametrize("workers", [1, 2])
def test_a_warning_from_within_drops_comes_once_and_is_stored(small, tmp_path, workers):
    scenario = small.replace({"macro.scheduler": Grumbling})
    for _ in ("fresh", "with no drop left to simulate"):
        told = warned("mood", run, scenario, workers=workers, out=tmp_path)
        assert told == ["slot 0: set macro.mood"]
    assert told[0] in load(tmp_path).warnings


class Misspelling(Agent):
    def run(self, station):
        station.power_db = 3


@pytest.mark.parametrize("workers", [1, 2])
def test_a_name_that_no_station_has_is_told_once(small, workers):
    (told,) = warned("power_db", run, small.replace({"femto.agent": Misspelling}), workers=workers)
    assert "power_dbm" in told


def test_a_plugin_whose_values_cannot_be_compared_is_told_of_and_not_resumed(small, tmp_path):
    numbers = (number for number in range(9))

    class Opaque(Agent):
        def run(self, station):
            assert numbers

    scenario = small.replace({"macro.agent": Opaque})
    assert len(warned("cannot be resumed", run, scenario, out=tmp_path)) == 1
    with pytest.warns(ScenarioWarning), pytest.raises(InputError, match="may have changed: it"):
        run(scenario, out=tmp_path)


def test_a_sweep_says_at_which_points_a_warning_holds(small):
    scenario = small.replace({"macro.scheduler": Grumbling})
    assert warned("mood", sweep, scenario, {"run.seed": [1, 2]}) == ["slot 0: set macro.mood"]
    grid = {"macro.scheduler.grumbles": [False, True], "run.seed": [1, 2]}
    assert warned("mood", sweep, scenario, grid) == [
        "slot 0: set macro.mood (at macro.scheduler.grumbles = True, run.seed = 1; likewise at 1 "
        "more of the 4 points)"
    ]


def test_warnings_merge_across_points_if_only_their_numbers_differ():
    first = ["9.5% is lost", "macro.groups.0 is idle", "macro.groups.1 is idle"]
    second = ["1,200% is lost", *first[1:]]
    assert merging.merged([({"a": 1}, first), ({"a": 2}, second)]) == [
        "9.5% is lost (at a = 1; likewise at 1 more of the 2 points)",
        *first[1:],
    ]


def test_warnings_from_the_figures_follow_the_drops_that_a_folder_holds(
    small, tmp_path, monkeypatch
):
    def after(scenario, drops):
        return [f"only {len(drops['macro_users'])} drops"] * (len(drops["drop"]) < 6)

    monkeypatch.setattr(merging, "warnings_after", after)
    for drops, told, stored in (
        (3, ["only 3 drops"], ["only 3 drops"]),
        (4, ["only 4 drops"], ["only 4 drops"]),
        (2, ["only 2 drops"], ["only 4 drops"]),
        (6, [], []),
    ):
        assert warned("only", run, small.replace({"run.drops": drops}), out=tmp_path) == told
        assert [line for line in load(tmp_path).warnings if line.startswith("only")] == stored


def test_threads_hear_their_own_warnings_and_leave_the_others_alone():
    meeting, heard = threading.Barrier(2), {}

    def listen(name):
        with capture_warnings() as heard[name]:
            meeting.wait()
            warnings.warn(name, ScenarioWarning, stacklevel=1)
            warnings.warn(f"not {name}", RuntimeWarning, stacklevel=1)
            meeting.wait()

    with warnings.catch_warnings(record=True, action="always") as caught:
        settings = warnings.showwarning, list(warnings.filters)
        threads = [threading.Thread(target=listen, args=(name,)) for name in "ab"]
        for act in ("start", "join"):
            for thread in threads:
                getattr(thread, act)()
        assert (warnings.showwarning, warnings.filters) == settings
    assert heard == {"a": {"a": None}, "b": {"b": None}}
    assert sorted(str(warning.message) for warning in caught) == ["not a", "not b"]


def test_a_class_that_is_defined_again_does_not_silently_run_its_old_code(small):
    def define(default):
        @register("defined-twice")
        class Logging(Agent):
            first: int = default
            second: int = default

            def run(self, station):
                station.log(code=default, first=self.first, second=self.second)

        return Logging

    old, brief = define(1), small.replace({"run.drops": 1, "run.slots": 2})
    by_name = brief.replace({"macro.agent": {"name": "defined-twice", "second": 7}})
    by_class = brief.replace({"macro.agent": old})
    define(2)
    result = run(by_name)
    assert result.log.loc[0, ["code", "first", "second"]].tolist() == [2, 2, 7]
    assert "defined again" not in str(result.warnings)
    assert len(warned("defined again", run, by_class)) == 1
    with pytest.warns(ScenarioWarning, match="defined again"):
        Drop(by_name)
