"""Results as tables and lines of text, for the terminal, notebooks and pages."""

import math
from collections.abc import Sequence

import pandas as pd

from ...des.metrics import ALL, MetricInfo, group_title, metric_name
from ..results.estimates import Estimates
from ..results.manifest import describe
from ..units import quantity

_FAIRNESS = ("user_p5_bps", "jain_index")
_DETAILS = (
    *("outage", "subchannel_use", "delay_p50_s", "delay_p95_s", "delay_p99_s", "loss"),
    *("download_bps", "download_p5_bps", "download_p50_bps", "download_p95_bps"),
)


def headlines(result: Estimates, fairness: bool = True) -> list[str]:
    """What a sweep shows first: every metric but some details, with the groups side by side."""
    left_out = _DETAILS if fairness else _DETAILS + _FAIRNESS
    metrics = {name: result.metrics[name] for name in result.summary["metric"].unique()}
    figures = ["user_bps", *_FAIRNESS, *(info.figure for info in metrics.values())]
    return sorted(
        (name for name, info in metrics.items() if info.figure not in left_out),
        key=lambda name: (metrics[name].direction, figures.index(metrics[name].figure)),
    )


def summary_table(result: Estimates, everything: bool = False) -> pd.DataFrame:
    """A run's metrics by tier and class, or a sweep's by point: by default its headlines."""
    known = result.summary[result.summary["mean"].notna()]
    cells = known.assign(text=list(map(quantity, known["mean"], known["unit"], known["ci95"])))
    if result.vary:
        return _by_point(result, cells, list(result.metrics) if everything else headlines(result))
    rows: dict[str, dict[str, str]] = {}
    for metric, text in zip(cells["metric"], cells["text"], strict=True):
        info = result.metrics[metric]
        rows.setdefault(_row_label(info), {})[group_title(info.group or "network")] = text
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows))
    table = table.sort_index(axis=1, key=lambda names: names == "Network", kind="stable")
    return table.fillna("").reset_index(names="Metric", allow_duplicates=True)


def comparison_table(result: Estimates, comparison: pd.DataFrame) -> pd.DataFrame:
    """The headline metrics of each point as ratios to the baseline's."""
    known = comparison[comparison["ratio"].notna()]
    texts = [quantity(r, "", ci) for r, ci in zip(known["ratio"], known["ratio_ci95"], strict=True)]
    return _by_point(result, known.assign(text=texts), headlines(result))


def interval_note(drops: pd.Series) -> str:
    """What ± means, given each point's number of drops."""
    if drops.max() == 1:
        return "One drop gives no interval: raise run.drops."
    return f"± is the half-width of a 95% interval over {_span(drops)} drops."


def explanations(result: Estimates) -> list[str]:
    """Of figures that are right, and look like faults."""
    zero = result.summary[result.summary["mean"] == 0]
    starved, idle = {}, {}
    for metric, point in zip(zero["metric"], zero["point"], strict=True):
        if (info := result.metrics[metric]).figure != "user_p5_bps" or metric in idle:
            continue
        if reason := _idle_users(result, info, point):
            idle[metric] = f"{info.label} is 0 b/s{reason}"
        elif info.group != ALL:
            starved[info.group + " uplink" * (info.direction == "uplink")] = None
    line = (
        f"A 5th percentile of 0 b/s means that at least one {' or '.join(starved)} user in 20 got "
        "nothing, as one does whose SINR stays below the lowest rate's threshold, or that is never "
        "scheduled."
    )
    return [line] * bool(starved) + list(idle.values())


def _idle_users(result: Estimates, info: MetricInfo, point: int) -> str:
    """The end of a sentence on a 5th percentile of 0, if users with no traffic may be its cause."""
    prefix = metric_name(info.group, "", info.direction)
    if f"{prefix}download_bps" not in result.metrics:
        return ""
    where = describe({key: result.points.at[point, key] for key in result.vary})
    text, offered = f" at {where}" * bool(where), metric_name("", "offered_bits", info.direction)
    if result.scenario_at(point).record.users:
        by = "user_class" if info.group in result.user_classes else "tier"
        users = result.table("users", [by, offered], point)
        share = (users[offered][(users[by] == info.group) | (info.group == ALL)] == 0).mean()
        if not share >= 0.05:
            return ""
        text += f", because {share:.0%} of those users asked for nothing during their drop."
    elif math.isnan(result.estimate(f"{prefix}loss", point).mean):  # It has full buffers.
        return ""
    else:
        text += ". Users who asked for nothing during their drop count too, and may be the cause."
    names = [f"{prefix}download_p{rank}_bps" for rank in (5, 50)]
    if names[0] in result.metrics:
        low, median = (result.estimate(name, point) for name in names)
        text += (
            f" The rate of a transfer has a 5th percentile of {quantity(low.mean, 'b/s', low.ci95)}"
            f" and a median of {quantity(median.mean, 'b/s', median.ci95)} ({', '.join(names)})."
        )
    return text


def population_note(population: pd.DataFrame, drops: pd.Series) -> str:
    """What was simulated: `Result.population` in a sentence."""
    parts = []
    for tier, rows in population.groupby("tier", sort=False):
        placed, measured = rows["stations"].dropna(), rows["measured_stations"]
        if not (placed.any() or measured.any() or rows["measured_users"].any()):
            parts.append(f"no {tier} stations")
            continue
        stations = _counted(measured, f"{tier} station")
        if len(placed) and _span(placed) != _span(measured):
            stations = f"{_span(measured)} of {_counted(placed, f'{tier} station')}"
        parts.append(f"{stations} with {_counted(rows['measured_users'], 'user')}")
    varies = (population.filter(regex="^(measured_.*|stations)$").fillna(0) % 1).any(axis=None)
    where = "the drop" if drops.max() == 1 else "a drop, on average" if varies else "each drop"
    return f"Measured in {where}: {', '.join(parts[:-1])}, and {parts[-1]}."


def _counted(counts: pd.Series, noun: str) -> str:
    return f"{_span(counts)} {noun}{'s' * (_span(counts) != '1')}"


def _span(counts: pd.Series) -> str:
    ends = (f"{n:,.0f}" if n >= 10 else f"{n:.2g}" for n in (counts.min(), counts.max()))
    return "–".join(dict.fromkeys(ends))


def _row_label(info: MetricInfo) -> str:
    """A label without its group."""
    if not info.group:
        return info.label
    return group_title(info.label.removeprefix(f"{group_title(info.group)} "))


def _by_point(result: Estimates, cells: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    wide = cells.pivot(index="point", columns="metric", values="text")
    labels = {metric: result.metrics[metric].label for metric in metrics if metric in wide}
    lead = cells.drop_duplicates("point").set_index("point")[list(result.vary)].astype(str)
    return lead.join(wide[list(labels)].rename(columns=labels).fillna("–")).reset_index(drop=True)
