"""The report of a run or a sweep."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from ...channels.core.errors import InputError
from ...channels.core.registry import registered
from ...des.metrics import metric_name
from ...des.scenario.model import choices
from ..plots import coverage_probability, distributions, maps, power, timelines, tracks, trends
from ..plots.style import in_direction
from ..results.estimates import Estimates
from ..results.manifest import describe
from ..results.tables import in_one_direction
from ..scenario_file import as_toml, with_list_paths
from .page import PageSection, Plot, write_page
from .tables import (
    comparison_table,
    explanations,
    headlines,
    interval_note,
    population_note,
    summary_table,
)

_MAP_IN = (6.0, 5.4)
_MOST_LOGGED = 12
_MAPPED_KINDS = {"pathloss": "path loss", "antenna": "antenna", "placement": "placement"}


def write_report(result: Estimates, folder: Path, baseline: int) -> Path:
    """Write the page and its figures. Maps and the trace are of the baseline's first drop."""
    points = result.points
    where = describe({key: points.at[baseline, key] for key in result.vary})
    drops = result.summary["drops"]
    lead = f"{population_note(result.population, drops)} {interval_note(drops)}"
    if result.vary:
        lead = f"{len(points):,} points over {', '.join(result.vary)}. {lead}"
    of_drop = f"The first drop{f' at {where}' if where else ''}."
    sections = [
        _summary(result),
        _failures(result),
        _comparison(result, baseline, where),
        PageSection("Trends", plots=_trends(result, baseline)),
        _maps(result, baseline, of_drop),
        *(_distributions(result, direction) for direction in result.directions),
        _power(result),
        PageSection("Over time", plots=_timelines(result, baseline, of_drop)),
        _moving(result, baseline, of_drop),
        _logged(result),
        _provenance(result),
    ]
    filled = [
        section for section in sections if section.paragraphs or section.tables or section.plots
    ]
    return write_page(
        folder, f"twotier {'sweep' if result.vary else 'run'}", lead, filled, result.warnings
    )


def _summary(result: Estimates) -> PageSection:
    keys, notes = list(result.vary), result.notes[len(result.warnings) :]
    section = PageSection(
        "Summary",
        [f"Note: {note}" for note in notes],
        [summary_table(result)],
        footnotes=explanations(result),
    )
    if keys:
        section.folded["All metrics"] = summary_table(result, everything=True)
    return section


def _failures(result: Estimates) -> PageSection:
    paragraphs, traces = [], {}
    for failure in result.failures.to_dict("records"):
        where = describe({key: failure[key] for key in result.vary})
        paragraphs.append(f"At {where}, drop {failure['drop']}: {failure['message']}")
        if failure["traceback"]:
            traces[f"Traceback at {where}"] = failure["traceback"]
    return PageSection("Failed points", paragraphs, folded=traces)


def _comparison(result: Estimates, baseline: int, where: str) -> PageSection:
    comparison = result.compare(baseline)
    if comparison["ratio"].isna().all():
        return PageSection("")
    text = f"Ratios to the point {where}. The intervals are paired: all points share their drops."
    return PageSection("Against the baseline", [text], [comparison_table(result, comparison)])


def _defined(result: Estimates) -> set[str]:
    return set(result.summary.dropna(subset="mean")["metric"])


def _trends(result: Estimates, baseline: int) -> list[Plot]:
    defined = _defined(result)
    plots = [
        Plot(
            f"{metric}-by-{_in_a_name(key)}",
            result.metrics[metric].label,
            f"Against {key}, with 95% intervals.",
            partial(trends.draw_metric, result=result, metric=metric, key=key),
        )
        for key, values in result.vary.items()
        for metric in headlines(result, fairness=False)
        if metric in defined and len(values) > 1
    ]
    return plots + [
        Plot(
            _named(f"fairness-{group}", way),
            f"{result.metrics[metric_name(group, 'user_bps', way)].label} against fairness",
            "A bar is the paired 95% interval of a point's difference from the baseline."
            if trends.has_fairness(result, group, baseline, way)
            else "A bar is a point's own 95% interval, as the baseline has nothing to compare.",
            partial(
                trends.draw_fairness, result=result, tier=group, baseline=baseline, direction=way
            ),
        )
        for way, group in product(result.directions, result.tiers + result.user_classes)
        if result.vary and metric_name(group, "jain_index", way) in defined
    ]


def _maps(result: Estimates, point: int, of_drop: str) -> PageSection:
    scenario, plots = result.scenario_at(point), []
    if scenario.record.stations:
        draw = partial(maps.draw_drop, result=result, point=point, drop=0)
        caption = f"{of_drop} Up to 5,000 of the measured users are shown."
        plots.append(Plot("network", "The network", caption, draw, _MAP_IN))
    for choice in choices(scenario.tiers):
        is_loaded = choice.known_class or choice.name in registered()[choice.kind]
        if (kind := _MAPPED_KINDS.get(choice.kind)) and not is_loaded:
            text = f"The coverage maps need the {kind} {choice.name!r}: load it with --plugin."
            return PageSection("Maps", [text], plots=plots)
        if (choice.kind, choice.name) == ("pathloss", "matrix"):
            text = "There are no coverage maps: a matrix has gains only at its users' places."
            return PageSection("Maps", [text], plots=plots)
    coverage = result.coverage(point)
    views = {"sinr_db": ("Coverage", "The downlink SINR from the station that a user would join")}
    if coverage["tier"].nunique() > 1:
        views["tier"] = ("Serving tier", "The tier that a user would join, if any home let it in")
        if scenario.band_of(0) in map(scenario.band_of, range(1, len(scenario.tiers))):
            views["macro_sinr_db"] = ("Macro coverage", "The SINR of an outdoor macro user")
    elif scenario.macro.has_sectors:
        views["tier"] = ("Serving sector", "The borders of the sectors that users would join")
    for value, (title, what) in views.items():
        caption = f"{what}, with every station on and no shadowing or fading. {of_drop}"
        draw = partial(maps.draw_coverage, coverage=coverage, value=value, tiers=result.tiers)
        plots.append(Plot(f"coverage-{value}", title, caption, draw, _MAP_IN))
    return PageSection("Maps", plots=plots)


def _distribution_plots(result: Estimates, direction: str) -> Iterator[Plot]:
    def plot(name: str, title: str, caption: str, draw: Any, **more: str) -> Plot:
        if more.get("by") == "user_class":
            name, title = f"{name}-by-class", f"{title} by class"
        draw = partial(draw, result=result, **more)
        return Plot(_named(name, direction), in_direction(title, direction), caption, draw)

    way, kinds = {"direction": direction}, ["tier"] + ["user_class"] * bool(result.user_classes)
    if result.columns_of("sinr"):
        typical = "For a typical user on a picked subchannel, scheduled or not, with 95% intervals."
        draw = coverage_probability.draw_coverage_probability
        yield plot("coverage-probability", "Coverage probability", typical, draw, **way)
    yield plot("sir", "SIR", "Over the subchannels given to users.", distributions.draw_sir, **way)
    for by in kinds if result.columns_of("throughputs") or result.columns_of("users") else ():
        starts = "A curve starts at the share of users that got nothing."
        yield plot("throughput", "Throughput", starts, distributions.draw_throughput, by=by, **way)
    if result.columns_of("users") and direction == result.directions[0]:
        yield Plot(
            "geometry",
            "Geometry",
            "Over users, in the downlink.",
            partial(distributions.draw_geometry, result=result),
        )
    if result.columns_of("users") and direction == "uplink":
        total = "The total over a user's subchannels. Users who never send are left out."
        yield plot("power", "Power of users", total, distributions.draw_uplink_power)
    if _defined(result) & {metric_name(tier, "delay_s", direction) for tier in result.tiers}:
        for by in filter(result.columns_of("delays").__contains__, kinds):
            text = "From arrival to the last bit."
            yield plot("delay", "Delay", text, distributions.draw_delay, by=by, **way)


def _distributions(result: Estimates, direction: str) -> PageSection:
    shown, points = len(distributions.shown_points(result)), (result.points["drops"] > 0).sum()
    text = (
        f"Pooled over drops, for {shown} of the {points} points."
        if shown < points
        else "Pooled over drops."
    )
    text += " Curves that coincide hide each other." * (shown > 1)
    plots = list(_distribution_plots(result, direction))
    return PageSection(in_direction("Distributions", direction), [text], plots=plots)


def _power(result: Estimates) -> PageSection:
    caption = "Over the measured stations of all drops. A curve starts at the share with none."
    plots = [
        Plot(
            f"stations-{value}",
            title,
            caption,
            partial(power.draw_power, result=result, value=value),
        )
        for value, title in power.POWERS.items()
        if value in result.columns_of("stations")
    ]
    return PageSection("Power", plots=plots)


def _moving(result: Estimates, baseline: int, of_drop: str) -> PageSection:
    """Of the baseline, or else of the first point at which users move."""
    points, text = result.points, ""
    for point in dict.fromkeys([baseline, *points["point"][points["drops"] > 0]]):
        if not result.scenario_at(point).layout.moves:
            continue
        if result.table("tracks", ["user"], point, 0).empty:
            text = "For users' tracks and their SINR over time, set record.tracks."
            continue
        if point != baseline:
            of_drop = (
                f"The first drop at {describe({k: points.at[point, k] for k in result.vary})}."
            )
        where = {"result": result, "point": point, "drop": 0}
        paths = f"Up to {tracks.MOST_TRACKS} users, in the colour of the serving tier. {of_drop}"
        busiest = f"Of those with a track, the user who changes station most often. {of_drop}"
        plots = [
            Plot("tracks", "Tracks", paths, partial(tracks.draw_tracks, **where), _MAP_IN),
            Plot("user", "One user", busiest, partial(tracks.draw_user, user=None, **where)),
        ]
        return PageSection("Moving users", plots=plots)
    return PageSection("Moving users", [text] * bool(text))


def _logged(result: Estimates) -> PageSection:
    numbers = timelines.logged_numbers(result)
    plots = [
        Plot(
            f"log-{number}-{_in_a_name(column)}",
            column,
            "The mean of what was logged, over each tier's stations and the drops.",
            partial(timelines.draw_log, result=result, column=column),
        )
        for number, column in enumerate(numbers[:_MOST_LOGGED], 1)
    ]
    more = f"These are {_MOST_LOGGED} of {len(numbers):,} columns. plot_log draws any of them."
    return PageSection("Logged", [more] * (len(numbers) > _MOST_LOGGED), plots=plots)


def _in_a_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", text)[:100]


def _named(name: str, direction: str) -> str:
    """The name of a figure's files."""
    return name if direction == "downlink" else f"uplink-{name}"


def _timelines(result: Estimates, point: int, of_drop: str) -> list[Plot]:
    plots, defined = [], _defined(result)
    for way, tier in product(
        result.directions, result.tiers if result.columns_of("series") else ()
    ):
        if (metric := metric_name(tier, "user_bps", way)) in defined:
            draw = partial(timelines.draw_series, result=result, tier=tier, direction=way)
            title, text = (
                f"{result.metrics[metric].label} over time",
                "The mean over users and drops.",
            )
            plots.append(Plot(_named(f"series-{tier}", way), title, text, draw))
    columns = [
        name for name in ("tier", "station", "direction") if name in result.columns_of("trace")
    ]
    for way in result.directions if columns else ():
        traced = in_one_direction(result.table("trace", columns, point, 0), way)
        for tier, station in traced.groupby("tier", sort=False)["station"].min().items():
            where = {"station": station, "point": point, "drop": 0, "direction": way}
            draw = partial(timelines.draw_trace, result=result, value="rate_bps_hz", **where)
            title = in_direction(f"Subchannels of one {tier} station", way)
            text = f"Blank where it served nobody. {of_drop}"
            plots.append(Plot(_named(f"trace-{tier}", way), title, text, draw))
    return plots


def _provenance(result: Estimates) -> PageSection:
    scenario = result.scenario if result.vary else result.scenario_at()
    try:
        listing = as_toml(with_list_paths(scenario.to_dict(), lambda path: Path(path).name))
    except InputError as error:
        listing = str(error)
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    texts = [f"Made with {versions}.", "Each figure is in figures/ as PDF, as PNG and as CSV data."]
    return PageSection("Scenario", texts, folded={"All keys": listing})
