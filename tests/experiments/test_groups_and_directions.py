"""Estimates, summaries and reports of further tiers, user classes and the uplink."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from twotier.experiments import InputError, load, plots, run, sweep
from twotier.experiments.plots import distributions
from twotier.experiments.report.tables import explanations

PACKETS = {"name": "poisson", "packets_per_s": 900, "packet_bits": 20}
EVERYTHING = {
    "run.slots": 60,
    "layout.rings": 1,
    "layout.mobility": "straight",
    "spectrum.duplex": "fdd",
    "channel.noise_figure_db": 7,
    "link.feedback": "reported",
    "macro.energy": "earth",
    "macro.uplink": {"target_dbm": -95, "compensation": 0.8, "traffic": PACKETS},
    "small_cells.pico": {"per_cell": 1, "bias_db": 10},
    "user_classes.video": {"share": 0.4, "traffic": PACKETS, "delay_budget_s": 0.001},
    "user_classes.web": {"share": 0.4},
    "record": {"series_slots": 20, "trace": True},
}


@pytest.fixture(scope="module")
def result(small):
    return run(small.replace(EVERYTHING))


def test_every_column_of_the_drops_table_is_a_known_metric_or_count(result):
    assert [name for name, info in result.metrics.items() if not info.figure] == []
    assert {"pico_user_bps", "video_on_time", "all_uplink_user_p5_bps", "macro_uplink_iot_db"} < {
        *result.summary.dropna(subset="mean")["metric"]
    }


@pytest.mark.parametrize("way", ["", "uplink_"])
def test_percentiles_are_pooled_by_tier_by_class_and_over_all(result, way):
    users = result.users
    for group, chosen in (
        ("pico", users["tier"] == "pico"),
        ("web", users["user_class"] == "web"),
        ("all", users["user"] >= 0),
    ):
        expected = np.percentile(users[f"{way}throughput_bps"][chosen], 5)
        assert result.estimate(f"{group}_{way}user_p5_bps").mean == pytest.approx(expected)
    mean = users[f"{way}throughput_bps"].mean()
    assert result.estimate(f"all_{way}user_bps").mean == pytest.approx(mean)


def test_a_summary_has_the_figures_of_all_users_only_where_they_can_change_tier(small):
    closed = small.replace({"run.slots": 5})
    for values, shown in (
        ({}, False),
        ({"femto.admission": "open"}, True),
        ({"femto.admission": "open", "femto.per_cell": 0}, False),
        ({"femto.agent": "sleep"}, True),
    ):
        found = run(closed.replace(values))
        assert ("Overall" in repr(found)) == shown
        assert found.estimate("all_user_bps").mean == pytest.approx(
            found.users["throughput_bps"].mean()
        )


def test_the_report_has_both_directions_the_classes_and_the_powers(
    result, tmp_path, unsaved_figures
):
    page = result.report(tmp_path).read_text(encoding="utf-8")
    names = re.findall(r"<code>figures/(.*?)</code>", page)
    assert len(names) == len(set(names))
    both = [
        "sir",
        "throughput",
        "throughput-by-class",
        "delay-by-class",
        "series-pico",
        "trace-pico",
    ]
    assert {*both, *(f"uplink-{name}" for name in both), "uplink-power"} < set(names)
    assert all(f">{word}<" in page for word in ("Pico", "Video", "Uplink user throughput"))


def test_a_curve_is_of_its_own_direction_and_class(result):
    users = result.users
    data = distributions.draw_throughput(Figure().subplots(), result, "uplink", "user_class")
    highest = users[users["user_class"].isin(result.user_classes)].groupby("user_class").max()
    assert (
        data.groupby("user_class")["throughput_bps"].max() == highest["uplink_throughput_bps"]
    ).all()
    ax = plots.plot_uplink_power(result, ax=Figure().subplots())
    assert max(ax.lines[0].get_xdata()) == users.query("tier == 'macro'")["uplink_power_dbm"].max()


def test_points_may_differ_in_their_tiers_and_directions(small, tmp_path, unsaved_figures):
    base = small.replace({"run.slots": 10, "layout.rings": 1, "layout.users_in": "all"})
    base = base.replace({"record.series_slots": 5, "record.trace": True})
    grid = {
        "spectrum.duplex": ["uplink", "downlink", "fdd"],
        "small_cells": [{}, {"pico": {"per_cell": 1}}],
    }
    sweep(base, grid, out=tmp_path)
    result = load(tmp_path)
    for point in (0, 2, 5):
        alone = run(result.scenario_at(point))
        for metric in alone.metrics:
            expected = pytest.approx(alone.estimate(metric), nan_ok=True)
            assert result.estimate(metric, point) == expected
        assert alone.report(tmp_path / "alone").is_file()
    assert np.isnan(result.estimate("macro_user_p5_bps", 0).mean)
    assert set(result.coverage_probability(0, "uplink")["point"]) == {0, 1, 4, 5}
    assert set(result.coverage_probability(0)["point"]) == {2, 3, 4, 5}
    assert result.population["measured_users"].notna().all()
    assert result.report(tmp_path).is_file()


def test_what_was_not_simulated_is_refused_by_name(small):
    plain, ax = run(small.replace({"run.slots": 5})), Figure().subplots()
    with pytest.raises(InputError, match="only the downlink"):
        plots.plot_sir(plain, direction="uplink", ax=ax)
    with pytest.raises(InputError, match="no user_classes"):
        plots.plot_throughput(plain, by="user_class", ax=ax)
    with pytest.raises(InputError, match=r"spectrum\.duplex"):
        plots.plot_uplink_power(plain, ax=ax)


@pytest.mark.parametrize("recorded", [True, False])
def test_a_percentile_of_0_from_idle_users_is_explained_as_that(small, recorded):
    files = {"name": "ftp", "files_per_s": 300, "file_bits": 50}
    values = {"macro.traffic": files, "femto.per_cell": 0, "rates.model": "shannon"}
    found = run(small.replace({**values, "record.users": recorded}))
    (line,) = explanations(found)
    assert "asked for nothing" in line
    assert "macro_download_p5_bps, macro_download_p50_bps" in line
    assert "SINR" not in line
    if recorded:
        assert f"{(found.users['offered_bits'] == 0).mean():.0%} of" in line
