import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection

from twotier.channels.core.errors import InputError
from twotier.experiments import run, sweep
from twotier.experiments.plots import plot_tracks, plot_user
from twotier.experiments.report import result_page


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def marked(ax, label):
    return np.array(next(c.get_offsets() for c in ax.collections if c.get_label() == label))


@pytest.mark.parametrize("kept", [True, False])
def test_a_handover_is_marked_where_and_when_it_happens(road, kept):
    result = run(road({"record.handovers": kept, "record.stations": kept, "run.slots": 1100}))
    assert marked(plot_tracks(result), "handover") == pytest.approx(np.array([[200.5, 0]]))
    ax = plot_user(result)
    assert marked(ax, "handover") == pytest.approx(np.array([[10.05, 0.087]]), abs=1e-3)
    assert [text.get_text() for text in ax.get_legend().texts][:2] == ["station 0", "station 1"]
    with pytest.raises(InputError, match="user 5 has no track"):
        plot_user(result, 5)


def test_a_track_does_not_cross_the_map_where_it_wraps(town):
    result = run(town.replace({"record.tracks": 21, "run.drops": 1}))
    assert result.tracks.groupby("user").x_m.diff().abs().max() > 100
    lines = next(c for c in plot_tracks(result).collections if isinstance(c, LineCollection))
    assert np.linalg.norm(np.diff(lines.get_segments(), axis=1), axis=2) == pytest.approx(2)


def test_the_report_shows_the_first_point_with_tracks(road):
    result = sweep(road({"run.slots": 20}), {"layout.mobility": ["still", "straight"]})
    section = result_page._moving(result, 0, "")
    assert [plot.name for plot in section.plots] == ["tracks", "user"]
    assert "mobility=straight" in section.plots[0].caption.replace(" = ", "=")
    with pytest.raises(InputError, match=r"record\.tracks"):
        plot_tracks(result, point=0)
