"""The report of a run or a sweep."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from ...channels.core.errors import InputError
from ...channels.core.registry import registered
from ...des.metrics import METRICS, TIERS
from ...des.scenario.model import choices
from ..plots import coverage_probability, distributions, maps, power, timelines, tracks, trends
from ..results.estimates import Estimates
from ..results.manifest import describe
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
        _distributions(result),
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
        [summary_table(result.summary, keys)],
        footnotes=explanations(result.summary),
    )
    if keys:
        section.folded["All metrics"] = summary_table(result.summary, keys, list(METRICS))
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
    return PageSection(
        "Against the baseline", [text], [comparison_table(comparison, list(result.vary))]
    )


def _defined(result: Estimates) -> set[str]:
    return set(result.summary.dropna(subset="mean")["metric"])


def _trends(result: Estimates, baseline: int) -> list[Plot]:
    defined = _defined(result)
    plots = [
        Plot(
            f"{metric}-by-{_in_a_name(key)}",
            METRICS[metric].label,
            f"Against {key}, with 95% intervals.",
            partial(trends.draw_metric, result=result, metric=metric, key=key),
        )
        for key, values in result.vary.items()
        for metric in headlines(fairness=False)
        if metric in defined and len(values) > 1
    ]
    return plots + [
        Plot(
            f"fairness-{tier}",
            f"{tier.capitalize()} throughput against fairness",
            "A bar is the paired 95% interval of a point's difference from the baseline."
            if trends.has_fairness(result, tier, baseline)
            else "A bar is a point's own 95% interval, as the baseline has nothing to compare.",
            partial(trends.draw_fairness, result=result, tier=tier, baseline=baseline),
        )
        for tier in TIERS
        if result.vary and f"{tier}_jain_index" in defined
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
    coverage = result.coverage(point)
    views = {"sinr_db": ("Coverage", "The SINR from the station that a user would join")}
    if coverage["tier"].nunique() > 1:
        views["tier"] = ("Serving tier", "The tier that a user would join, if any home let it in")
        if scenario.spectrum.mode == "shared":
            views["macro_sinr_db"] = ("Macro coverage", "The SINR of an outdoor macro user")
    elif scenario.macro.has_sectors:
        views["tier"] = ("Serving sector", "The borders of the sectors that users would join")
    for value, (title, what) in views.items():
        caption = f"{what}, with every station on and no shadowing or fading. {of_drop}"
        draw = partial(maps.draw_coverage, coverage=coverage, value=value)
        plots.append(Plot(f"coverage-{value}", title, caption, draw, _MAP_IN))
    return PageSection("Maps", plots=plots)


def _distributions(result: Estimates) -> PageSection:
    kinds: list[tuple[str, str, str, Callable[..., pd.DataFrame]]]
    kinds = [("sir", "SIR", "Over the subchannels given to users.", distributions.draw_sir)]
    if result.columns_of("sinr"):
        typical = "For a typical user on a picked subchannel, scheduled or not, with 95% intervals."
        draw = coverage_probability.draw_coverage_probability
        kinds.insert(0, ("coverage-probability", "Coverage probability", typical, draw))
    if result.columns_of("throughputs") or result.columns_of("users"):
        starts = "A curve starts at the share of users that got nothing."
        kinds.append(("throughput", "Throughput", starts, distributions.draw_throughput))
    if result.columns_of("users"):
        kinds.append(("geometry", "Geometry", "Over users.", distributions.draw_geometry))
    if _defined(result) & {f"{tier}_delay_s" for tier in TIERS}:
        kinds.append(("delay", "Delay", "From arrival to the last bit.", distributions.draw_delay))
    plots = [
        Plot(name, title, text, partial(draw, result=result)) for name, title, text, draw in kinds
    ]
    shown, points = len(distributions.shown_points(result)), (result.points["drops"] > 0).sum()
    text = (
        f"Pooled over drops, for {shown} of the {points} points."
        if shown < points
        else "Pooled over drops."
    )
    text += " Curves that coincide hide each other." * (shown > 1)
    return PageSection("Distributions", [text], plots=plots)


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


def _timelines(result: Estimates, point: int, of_drop: str) -> list[Plot]:
    plots = [
        Plot(
            f"series-{tier}",
            f"{tier.capitalize()} throughput over time",
            "The mean over users and drops.",
            partial(timelines.draw_series, result=result, tier=tier),
        )
        for tier in dict.fromkeys(
            t for rows in result.chunks("series", ["tier"]) for t in rows["tier"].unique()
        )
    ]
    traced = result.table("trace", ["tier", "station"], point, 0)
    return plots + [
        Plot(
            f"trace-{tier}",
            f"A {tier} station's subchannels",
            f"Blank where it served nobody. {of_drop}",
            partial(
                timelines.draw_trace,
                result=result,
                station=station,
                value="rate_bps_hz",
                point=point,
                drop=0,
            ),
        )
        for tier, station in traced.groupby("tier", sort=False)["station"].min().items()
    ]


def _provenance(result: Estimates) -> PageSection:
    scenario = result.scenario if result.vary else result.scenario_at()
    try:
        listing = as_toml(with_list_paths(scenario.to_dict(), lambda path: Path(path).name))
    except InputError as error:
        listing = str(error)
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    texts = [f"Made with {versions}.", "Each figure is in figures/ as PDF, as PNG and as CSV data."]
    return PageSection("Scenario", texts, folded={"All keys": listing})
