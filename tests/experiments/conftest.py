import subprocess
import sys
import warnings

import pytest
from matplotlib.figure import Figure

from twotier.channels.core import registry
from twotier.experiments import cli
from twotier.experiments.report import page


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """The command line in this process, which spares the seconds that starting one takes."""
    monkeypatch.chdir(tmp_path)

    def call(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["twotier", *map(str, words)])
        known = {kind: dict(named) for kind, named in registry._registered.items()}
        capsys.readouterr()
        with warnings.catch_warnings(action="default"), pytest.raises(SystemExit) as ended:
            cli.main()
        for kind, named in registry._registered.items():  # Its plug-ins end with it.
            for name in named.keys() - known.get(kind, {}).keys():
                if not named[name].__module__.startswith("twotier"):
                    del named[name]
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return subprocess.CompletedProcess(words, status, out, err)

    return call


@pytest.fixture
def unsaved_figures(monkeypatch):
    """Reports make their figures, but render only those whose names are put in the given set.

    Rendering is most of the time that a report takes.
    """
    wanted, save = set(), page.save_plot

    def draw_only(plot, stem):
        if plot.name in wanted:
            return save(plot, stem)
        plot.draw(Figure().subplots())
        return b""

    monkeypatch.setattr(page, "save_plot", draw_only)
    return wanted
