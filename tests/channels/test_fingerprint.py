import subprocess
import sys
from ast import literal_eval
from types import ModuleType

import pandas as pd
import pytest

from twotier.agents import Scheduler
from twotier.channels.core.fingerprint import fingerprint
from twotier.experiments import InputError, ScenarioWarning, run


def defined(source, **names):
    exec(source, names)
    return names["f"]


def test_it_follows_code_globals_helpers_and_closures_but_not_comments():
    source = "K = 1\ndef g(x):\n    return x + K\ndef f(x):\n    return g(x) * 2\n"
    digest = fingerprint(defined(source))
    assert fingerprint(defined("# note\n" + source)) == digest
    for old, new in (("K = 1", "K = 2"), ("x + K", "x - K"), ("* 2", "* 3")):
        assert fingerprint(defined(source.replace(old, new))) != digest
    first, second = (defined("def f(k):\n    return lambda: k")(k) for k in (1, 2))
    assert fingerprint(first) != fingerprint(second)


def test_it_looks_into_a_users_module_even_one_named_like_pythons(monkeypatch, tmp_path):
    module = ModuleType("sched")
    module.__file__, module.K = str(tmp_path / "sched.py"), 1
    monkeypatch.setitem(sys.modules, "sched", module)
    function = defined("def f():\n    return sched.K", sched=module)
    before, module.K = fingerprint(function), 2
    assert fingerprint(function) != before


def test_it_ends_on_tangled_objects_and_stops_at_installed_packages():
    class Node:
        pass

    nodes = [Node() for _ in range(40)]
    for node in nodes:
        node.others = list(nodes)
    function = defined("def f():\n    return nodes, pd.concat", nodes=nodes, pd=pd)
    before = fingerprint(function)
    assert fingerprint(function) == before
    nodes[-1].value = 1
    assert fingerprint(function) != before


VALUES = """
import argparse, collections, dataclasses, datetime, decimal, functools, logging, pathlib, re
import sys, threading, numpy as np, pandas as pd
from twotier.channels.core.fingerprint import examine
@dataclasses.dataclass(slots=True)
class Slotted:
    n: int
def values(n):
    return [
        argparse.Namespace(sign=n), pathlib.Path(str(n)), pd.Series([1, n]), range(n), slice(n),
        pd.DataFrame({"a": ["x", str(n)]}), complex(0, n), functools.partial(max, n), Slotted(n),
        decimal.Decimal(n), datetime.date(2000, 1, n), re.compile(str(n)), {"a", "b", Slotted, n},
        np.array([[n], "a"], object), np.random.default_rng(n), collections.defaultdict(a=n),
        (n, logging.getLogger("mine"), sys.stderr, threading.Lock()), {"a": n}.get,
    ]
def digests(n):
    return [examine(value) for value in values(n)]
"""


def test_objects_count_by_value_and_the_same_in_every_process():
    script = VALUES + "print([digests(1), digests(2), digests(1)])"
    runs = [
        subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) for _ in range(2)
    ]
    here, there = (literal_eval(run.communicate()[0].decode()) for run in runs)
    assert here == there
    for one, two, again in zip(*here, strict=True):
        assert one == again != two
        assert one[1] == []


def test_an_attribute_is_not_taken_for_a_global_and_the_environment_counts(monkeypatch):
    source = "import os\ndef f(slot):\n    return slot.rng, os.environ['SIGN']"
    before = fingerprint(defined(source, rng=1))
    assert fingerprint(defined(source, rng=2)) == before
    monkeypatch.setenv("SIGN", "-1")
    assert fingerprint(defined(source, rng=1)) != before


def test_a_run_on_an_unreadable_value_finishes_but_is_not_reused(small, tmp_path):
    feed = (n for n in range(3))

    class Fed(Scheduler):
        def schedule(self, slot):
            return [0 if feed else -1] * len(slot.subchannels)

    scenario = small.replace({"macro.scheduler": Fed, "run.drops": 1, "run.slots": 5})
    with pytest.warns(ScenarioWarning, match=r"feed \(generator\)"):
        assert len(run(scenario, out=tmp_path).drops) == 1
    with pytest.warns(ScenarioWarning), pytest.raises(InputError, match="different experiment"):
        run(scenario, out=tmp_path)
