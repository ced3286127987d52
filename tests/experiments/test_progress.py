"""The bar, the cores that a drop may use, and the life of a worker."""

import multiprocessing
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from twotier.agents import Process
from twotier.des.deployment.layouts import census
from twotier.experiments import InputError, Scenario, run
from twotier.experiments.runs import pools, progress, workers


@pytest.mark.parametrize("title", ["load {x}", "sweep [dense]", "[/red]"])
def test_a_title_is_shown_as_it_is(small, capsys, title):
    run(small, progress=title)
    assert title in capsys.readouterr().err


@pytest.mark.parametrize(("drop_s", "said"), [(1000, 1), (100, 0)])
def test_a_long_drop_says_early_and_once_what_shortens_it(monkeypatch, capsys, drop_s, said):
    clock = SimpleNamespace(monotonic=lambda: 50 + share * drop_s)
    monkeypatch.setattr(progress, "time", clock)
    advice = progress.shortening(Scenario(run={"drops": 1, "warmup_slots": 0}), True, False)
    with progress.open_bar("", advice) as bar:
        bar.aim(1, 0)
        for share in (0.01, 0.05, 0.1):
            bar.advance(0, share)
    line = "About 16 minutes to go. To shorten it, lower run.slots (1,000) or layout.users_per_cell"
    err = capsys.readouterr().err
    assert (err.count(line), err.count("to go"), " 10% 0/1" in err) == (said, said, True)


class Slow(Process):
    pause_s: float = 0

    def run(self, drop):
        for _ in range(10):
            yield drop.env.timeout(10)
            assert drop.stations[0].served_bits >= 0  # Reading it has the slots so far served.
            time.sleep(self.pause_s)


@pytest.mark.parametrize(("count", "pause_s"), [(1, 0), (2, 0.2)])
def test_the_bar_moves_within_a_drop(small, monkeypatch, count, pause_s):
    shares = []
    monkeypatch.setattr(progress.Bar, "_foretell", lambda _, reached: shares.append(reached))
    values = {"run.drops": 1, "spectrum.mode": "shared", "run.processes": [Slow(pause_s=pause_s)]}
    run(small.replace(values), workers=count, progress=True)
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


def test_spare_cores_go_to_threads_within_a_drop(monkeypatch):
    monkeypatch.setattr(pools, "cpu_count", lambda: 8)
    monkeypatch.delenv("TWOTIER_THREADS", raising=False)
    assert pools.Pool().threads(100) == 8
    cases = ((3, 100), (4, 2), (4, 1), (16, 100))
    assert [pools._Local(n, ExitStack()).threads(drops) for n, drops in cases] == [2, 4, 8, 1]
    monkeypatch.setenv("TWOTIER_THREADS", "3")
    assert pools.Pool().threads(1) == 3
    for text in ("0", "many", "-1"):
        monkeypatch.setenv("TWOTIER_THREADS", text)
        with pytest.raises(InputError, match="TWOTIER_THREADS"):
            run()


def test_on_windows_a_worker_waits_on_its_parents_handle(monkeypatch):
    waited = []
    parent = SimpleNamespace(join=lambda: waited.append(True))
    monkeypatch.setattr(multiprocessing, "parent_process", lambda: parent)
    monkeypatch.setattr(sys, "platform", "win32")
    workers.outlive(-1)
    assert waited


def test_an_estimate_that_has_met_no_set_up_is_given_as_the_least(monkeypatch, capsys):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: share * 60))
    with progress.open_bar("", "Advice.") as bar:
        bar.aim(10, 0)
        for share in (0.1, 0.2):
            bar.advance(0, share)
    assert "At least 10 minutes to go." in capsys.readouterr().err


@pytest.mark.parametrize(("users", "said"), [(300, False), (30_000, True)])
def test_a_drop_that_is_slow_to_set_up_is_announced_at_once(capsys, users, said):
    scenario = Scenario(layout={"users_in": "all", "users_per_cell": users})
    with progress.open_bar("", "Advice.") as bar:
        bar.expect(census(scenario, None))
    assert (f"has {19 * users:,} users, and takes a while" in capsys.readouterr().err) == said


def test_a_notebook_shows_progress_in_one_output_unless_told_not_to(small, monkeypatch):
    shown = []

    def display(first, display_id):
        shown.append(first)
        return SimpleNamespace(update=lambda output, raw=False: shown.append(output))

    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    run(small, progress=False)
    assert not shown
    run(small)
    assert "0/3" in shown[1]._repr_mimebundle_([], [])["text/plain"]
    assert shown[-1] == {"text/plain": ""}
