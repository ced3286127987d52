import re
import warnings
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from twotier.agents import Agent, RoundRobin
from twotier.channels import theory
from twotier.experiments import InputError, ScenarioWarning, plots, run, sweep
from twotier.experiments.plots import coverage_probability, distributions, timelines, trends
from twotier.experiments.report.page import PageSection, Plot, write_page
from twotier.experiments.results import tables

HOSTILE = '<script>alert("$\\nope$")</script>'


class Labelled(RoundRobin):
    label: str = ""

    def schedule(self, slot):
        if self.label == "<b>fails":
            raise ValueError("<i>why</i>")
        return super().schedule(slot)


class Dimming(Agent):
    def run(self, station):
        while True:
            station.log(**{HOSTILE: station.power_dbm, "mood": "dim"})
            yield station.env.timeout(50)
            station.power_dbm -= 1


@pytest.fixture(scope="module")
def swept(small):
    values = {
        "record.trace": True,
        "record.series_slots": 30,
        "macro.scheduler": Labelled,
        "spectrum.mode": "shared",
        "femto.agent": Dimming,
        "femto.energy": "earth",
    }
    packets = {"name": "poisson", "packets_per_s": 500, "packet_bits": 20}
    grid = {"femto.access_share": [0.3, 1], "macro.scheduler.label": [HOSTILE, "_b", "<b>fails"]}
    with pytest.warns(UserWarning, match="failed"):
        return sweep(small.replace(values | {"femto.traffic": packets}), grid)


def tags_of(page):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


def test_the_page_is_self_contained_escapes_text_and_has_each_figure_with_its_data(swept, tmp_path):
    page = swept.report(tmp_path).read_text(encoding="utf-8")
    tags = tags_of(page)
    assert not {"script", "i"} & {tag for tag, _ in tags}
    assert "&lt;script&gt;" in page
    assert "&lt;i&gt;why" in page
    links = [
        attributes[key] for _, attributes in tags for key in ("src", "href") if key in attributes
    ]
    assert all(link.startswith(("data:", "#")) for link in links)
    names = re.findall(r"<code>figures/(.*?)</code>", page)
    assert {
        "network",
        "coverage-tier",
        "coverage-macro_sinr_db",
        "sir",
        "throughput",
        "delay",
        "coverage-probability",
        "stations-radiated_w",
        "stations-power_w",
        "bits_per_joule-by-femto_access_share",
    } < set(names)
    assert {
        "fairness-macro",
        "series-femto",
        "trace-macro",
        "femto_delay_s-by-femto_access_share",
    } < set(names)
    for name in names:
        assert (tmp_path / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert len(pd.read_csv(tmp_path / "figures" / f"{name}.csv"))


@pytest.mark.parametrize(
    "name", sorted({*plots.__all__} - {"plot_tracks", "plot_user", "plot_uplink_power"})
)
def test_plots_take_and_return_labelled_axes(swept, name):
    plot = getattr(plots, name)
    more = {"plot_metric": ["femto_user_bps"], "plot_log": [HOSTILE]}.get(name, [])
    own = plt.subplots()[1]
    assert plot(swept, *more, ax=own) is own
    fresh = plot(swept, *more)
    assert fresh is not own
    assert fresh.has_data()
    assert fresh.get_xlabel()
    assert fresh.get_ylabel()
    plt.close("all")


@pytest.mark.parametrize("own_axes", [False, True])
def test_saved_figures_have_no_type_3_fonts(swept, own_axes, tmp_path):
    plots.plot_sir(swept, ax=plt.subplots()[1] if own_axes else None)
    for kind, type_3, truetype in (
        ("pdf", b"/Type3", b"/CIDFontType2"),
        ("eps", b"/FontType 3", b"/FontType 42"),
    ):
        plt.savefig(file := tmp_path / f"sir.{kind}")
        assert type_3 not in file.read_bytes()
        assert truetype in file.read_bytes()
    assert plt.rcParams["pdf.fonttype"] == 3
    plt.close("all")


def test_a_trend_shows_the_summarys_means_and_intervals(swept):
    ax = plots.plot_metric(swept, "ase_bps_hz_m2")
    rows = swept.summary.query("metric == 'ase_bps_hz_m2'").iloc[::2]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), rows[["femto.access_share", "mean"]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((rows["mean"] + rows["ci95"]).max())
    assert ax.get_ylabel().endswith("(b/s/Hz/m²)")
    plt.close("all")


def test_a_logged_number_is_averaged_over_stations_and_drops(swept):
    data = timelines.draw_log(Figure().subplots(), swept, HOSTILE).query("point == 0")
    assert data[HOSTILE].diff().dropna().tolist() == pytest.approx([-1] * (len(data) - 1))
    assert data["time_s"][:3].tolist() == pytest.approx(np.array([0, 50, 100]) / 15e3)
    assert timelines.logged_numbers(swept) == [HOSTILE]


def test_the_coverage_plot_has_the_theory_only_where_it_applies(small):
    result = sweep(small, {"channel.fading": ["block", "none"]})
    ax = Figure().subplots()
    data = coverage_probability.draw_coverage_probability(ax, result, [0, 10])
    exact, other = (data.query(f"point == {n} and tier == 'macro'")["theory"] for n in (0, 1))
    assert exact.tolist() == pytest.approx(theory.macro_coverage([0, 10]))
    assert other.isna().all()
    assert "exact theory" in [text.get_text() for text in ax.get_legend().texts]


def test_the_fairness_plots_bars_are_paired(small):
    result = sweep(small.replace({"run.drops": 8}), {"rates.gap_db": [3, 3.2, 3.4]})
    data = trends.draw_fairness(ax := Figure().subplots(), result, "macro", 1)
    paired = result.compare(1).query("metric == 'macro_jain_index'")["difference_ci95"].tolist()
    bars = [np.ptp(ax.containers[n].lines[2][0].get_segments()[0][:, 0]) / 2 for n in (0, 2)]
    assert bars == pytest.approx(paired)
    assert max(bars) < data["jain_index_ci95"].min() / 3
    assert ax.get_legend().texts[1].get_text() == "3.2 (baseline)"


def test_a_distribution_read_in_chunks_is_exact(small, monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 1)
    monkeypatch.setattr(distributions, "_MOST_STEPS", 7)
    result = run(small.replace({"run.drops": 12}))
    assert len(list(result.chunks("users", ["tier"]))) > 1
    data = distributions.draw_geometry(Figure().subplots(), result).query("tier == 'macro'")[1:]
    values = result.users.query("tier == 'macro'")["geometry_db"]
    assert data["cumulative_share"].tolist() == [(values <= x).mean() for x in data["geometry_db"]]
    assert data["geometry_db"].iloc[[0, -1]].tolist() == [values.min(), values.max()]


@pytest.mark.parametrize(
    "values",
    [
        {"macro.users": 0, "femto.users": 0, "record.trace": True},
        {
            "layout.rings": 0,
            "femto.per_cell": 0,
            "run.drops": 1,
            "run.slots": 1,
            "record.trace": True,
        },
        {"rates.gap_db": 60, "record.series_slots": 500},
        {"macro.traffic": {"name": "poisson", "packets_per_s": 0}, "record.users": False},
    ],
    ids=["no users", "one station", "no throughput", "no packets"],
)
def test_degenerate_runs_still_get_a_report(small, tmp_path, values, monkeypatch):
    # The figures are laid out and drawn. Their files are tested above, and take most of the time.
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    with warnings.catch_warnings(action="error", category=UserWarning):
        warnings.simplefilter("ignore", ScenarioWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # pyparsing's is a UserWarning too.
        page = run(small.replace(values)).report(tmp_path)
    assert "Area spectral efficiency" in page.read_text(encoding="utf-8")


def test_a_plot_of_what_was_not_recorded_says_what_to_set(small):
    result = run(small)
    for plot, words in (
        (plots.plot_series, "record.series_slots"),
        (plots.plot_trace, "record.trace"),
        (plots.plot_power, "macro.energy"),
    ):
        with pytest.raises(InputError, match=words):
            plot(result)
    plt.close("all")


def test_a_result_displays_as_a_table_in_a_notebook(swept):
    assert "<table" in swept._repr_html_()
    assert "<script>" not in swept._repr_html_()
    assert "±" in repr(swept)


def test_a_first_plot_keeps_the_settings_that_a_notebooks_backend_makes(swept, monkeypatch):
    figure = plt.figure

    def first_figure(**options):
        plt.rcParams["interactive"] = True
        return figure(**options)

    monkeypatch.setattr(plt, "figure", first_figure)
    monkeypatch.setitem(plt.rcParams, "interactive", False)
    plots.plot_sir(swept)
    assert plt.rcParams["interactive"]
    plt.close("all")


def test_characters_that_the_font_lacks_get_one_warning(tmp_path):
    def draw(ax):
        ax.set_xlabel("公平")
        return pd.DataFrame()

    section = PageSection("", plots=[Plot("one", "", "", draw, (1, 1))])
    with pytest.warns(UserWarning, match="font has no 公平,") as heard:
        write_page(tmp_path, "", "", [section])
    assert len(heard) == 1
