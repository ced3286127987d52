"""A changed plug-in never passes for the one whose drops are stored."""

import math
import pickle
import sys
from dataclasses import dataclass
from functools import cache, partial, update_wrapper
from types import ModuleType
from typing import Any

import numpy as np
import pytest

from twotier.agents import Scheduler
from twotier.channels.core.fingerprint import examine, fingerprint
from twotier.experiments import InputError, ScenarioWarning, run
from twotier.experiments.runs.tasks import packed


@pytest.fixture
def stored(small, tmp_path):
    brief = {"run.drops": 1, "run.slots": 5, "macro.scheduler": "rr"}
    return lambda changes: run(small.replace(brief | changes), out=tmp_path / "out")


def signed(sign):
    class Signed(Scheduler):
        def schedule(self, slot):
            return (sign * slot.rates).argmax(axis=0)

    return Signed


class Given(Scheduler):
    given: Any = 1

    def schedule(self, slot):
        return slot.rates.argmax(axis=0) * bool(self.given)


def holder(sign):
    @dataclass
    class Holder:
        def __bool__(self):
            return sign > 0

    return Holder()


@pytest.mark.filterwarnings("ignore::twotier.experiments.ScenarioWarning")
@pytest.mark.parametrize(
    "changes",
    [
        lambda sign: {"macro.scheduler": signed(sign), "femto.scheduler": signed(1)},
        lambda sign: {"macro.scheduler": Given(given=holder(sign))},
        lambda sign: {"macro.scheduler": Given(given=sign * math.inf)},
    ],
    ids=["two classes of one name", "an option's own code", "infinity"],
)
def test_a_change_that_the_scenario_does_not_show_is_refused(changes, stored):
    stored(changes(1))
    stored(changes(1))
    with pytest.raises(InputError, match="has changed"):
        stored(changes(-1))


def test_options_that_a_file_cannot_hold_are_told(stored):
    with pytest.raises(InputError, match="cannot hold None"):
        stored({"macro.scheduler": Given(given=[1, None])})
    with pytest.warns(ScenarioWarning, match="cannot hold given = None"):
        stored({"macro.scheduler": Given(given=None)})


@pytest.mark.parametrize(
    "body",
    [
        "return globals()['SIGN']",
        "return eval('2 * SIGN')",
        "import os; return os.environ['SIGN']",
        "from sys import argv; return argv[1]",
        "return wrapped()",
        "return __import__('os').getenv('SI' + 'GN'.upper())",
        "return getattr(settings, 'si' + 'GN'.lower())",
    ],
)
def test_roundabout_ways_to_a_value_count(body, monkeypatch):
    def digest(sign):
        monkeypatch.setenv("SIGN", str(sign))
        monkeypatch.setattr(sys, "argv", ["script", str(sign)])
        names = {
            "__name__": "mine",
            "SIGN": sign,
            "wrapped": update_wrapper(partial(signed, sign), signed),
            "settings": ModuleType("settings"),
        }
        names["settings"].sign = sign
        exec(f"def f():\n    {body}", names)
        return fingerprint(names["f"])

    assert digest(1) == digest(1) != digest(-1)


def test_only_a_local_module_imported_in_a_method_is_unreadable(tmp_path, monkeypatch):
    (tmp_path / "my_settings.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "mine"}
    exec("def f():\n    import math, wave, scipy.stats, twotier, my_settings", names)
    assert examine(names["f"])[1] == ["my_settings (a module imported inside f)"]


def test_a_function_that_numpy_hides_is_unreadable():
    assert examine(np.frompyfunc(abs, 1, 1))[1] == ["a value (ufunc)"]


def test_which_of_two_objects_is_shared_counts():
    first, second = Given(given=1), Given(given=2)
    assert fingerprint([[first]], second, first) != fingerprint([[first]], second, second)


def test_a_plug_ins_cached_function_travels_with_it():
    names = {"__name__": "mine", "cache": cache}
    exec("@cache\ndef factorial(n):\n    return n * factorial(n - 1) if n else 1", names)
    arrived = pickle.loads(packed(names["factorial"]))
    assert (arrived(5), arrived.cache_info().currsize) == (120, 6)
