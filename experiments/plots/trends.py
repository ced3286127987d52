"""Metrics across a sweep. Each function draws on the axes and gives the data that it drew."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, ScalarFormatter
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ...channels.core.errors import InputError, suggest
from ...des.metrics import metric_name
from ..results.estimates import Estimates
from ..results.tables import Which
from .style import (
    BESIDE,
    MARKERS,
    colours,
    key_label,
    legend_title,
    literal,
    metric_axis,
    point_names,
)

_LONGEST_LEGEND = 20


def draw_metric(ax: Axes, result: Estimates, metric: str, key: str) -> pd.DataFrame:
    """A metric against one varied key, with a line for each combination of the others."""
    if key not in result.vary:
        raise InputError(f"{key!r} is not varied in this result. {suggest(key, result.vary)}")
    data = _rows(result, metric)
    others = [other for other in result.vary if other != key]
    scale, label = metric_axis(result.metrics[metric], data["mean"])
    ordered = is_numeric_dtype(data[key]) and not is_bool_dtype(data[key])
    places, names = (data[key], []) if ordered else pd.factorize(data[key])
    lines = data.assign(
        x=places, y=data["mean"] / scale, spread=data["ci95"] / scale,
        line=point_names(data, others) if others else "",
    ).groupby("line", sort=False)  # fmt: skip
    for number, ((name, rows), colour) in enumerate(zip(lines, colours(len(lines)), strict=True)):
        rows, marker = rows.sort_values("x"), MARKERS[number % len(MARKERS)]
        if ordered:
            sns.lineplot(
                rows,
                x="x",
                y="y",
                color=colour,
                marker=marker,
                label=name or None,
                errorbar=None,
                ax=ax,
            )
            low, high = rows["y"] - rows["spread"], rows["y"] + rows["spread"]
            ax.fill_between(rows["x"], low, high, color=colour, alpha=0.2, linewidth=0)
        else:
            x = rows["x"] + 0.5 * (number + 0.5 - len(lines) / 2) / len(lines)
            ax.errorbar(
                x, rows["y"], rows["spread"], fmt=marker, color=colour, capsize=3, label=name
            )
    if not ordered:
        slant = {"rotation": 25, "ha": "right"} if sum(len(str(n)) for n in names) > 50 else {}
        ax.set_xticks(range(len(names)), [literal(name) for name in names], **slant)
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif data[key].min() > 0 and data[key].max() >= 30 * data[key].min():
        logarithmic(ax, data[key])
    ax.set(xlabel=key_label(key), ylabel=label.replace(" per ", "\nper "))
    if others and len(lines) <= _LONGEST_LEGEND:
        ax.legend(title=legend_title(others), **BESIDE)
    return data


def draw_fairness(
    ax: Axes,
    result: Estimates,
    tier: str,
    baseline: Which | None = None,
    direction: str = "downlink",
) -> pd.DataFrame:
    """Each point's mean user throughput against Jain's index.

    In a sweep, a bar is the paired interval of the difference from the baseline. If that has no
    users in the tier, it is the point's own interval.
    """
    keys, base = list(result.vary), result.number_of(baseline)
    data = result.points.query("drops > 0")[["point", *keys]].reset_index(drop=True)
    paired = result.compare(base).set_index(["metric", "point"])["difference_ci95"]
    for name in ("user_bps", "jain_index"):
        rows = _rows(result, metric := metric_name(tier, name, direction))
        data[name], data[f"{name}_ci95"] = rows["mean"], rows["ci95"]
        if len(data) > 1:
            data[f"{name}_difference_ci95"] = data["point"].map(paired[metric])
    scale, label = metric_axis(
        result.metrics[metric_name(tier, "user_bps", direction)], data["user_bps"]
    )
    names = point_names(data, keys) if keys else [tier]
    is_paired = len(data) > 1 and has_fairness(result, tier, base, direction)
    bar = "difference_ci95" if is_paired else "ci95"
    for number, (name, colour) in enumerate(zip(names, colours(len(data)), strict=True)):
        row = data.iloc[number]
        x, y = row["jain_index"], row["user_bps"] / scale
        if np.isnan(x):
            continue
        if row["point"] == base and is_paired:
            name += " (baseline)"
            ax.axvline(x, color=colour, linewidth=0.7, linestyle=":")
            ax.axhline(y, color=colour, linewidth=0.7, linestyle=":")
        ax.errorbar(
            x, y, xerr=row[f"jain_index_{bar}"], yerr=row[f"user_bps_{bar}"] / scale,
            fmt=MARKERS[number % len(MARKERS)], color=colour, capsize=3, label=name,
        )  # fmt: skip
    ax.set(xlabel="Fairness (Jain's index; 1 is equal)", ylabel=label)
    ax.margins(0.12)
    ax.ticklabel_format(useOffset=False)
    if keys and len(data) <= _LONGEST_LEGEND:
        ax.legend(title=legend_title(keys), **BESIDE)
    return data


def has_fairness(result: Estimates, tier: str, point: int, direction: str) -> bool:
    """Whether a point has a place in `draw_fairness`."""
    rows = _rows(result, metric_name(tier, "jain_index", direction))
    return bool(rows["mean"][rows["point"] == point].notna().any())


def logarithmic(ax: Axes, values: pd.Series) -> None:
    """A logarithmic x axis, with ticks at the values themselves if they are few."""
    ax.set_xscale("log")
    ticks = np.unique(values)
    if len(ticks) <= 8 and np.diff(np.log(ticks)).min() > np.log(ticks[-1] / ticks[0]) / 12:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.xaxis.set_major_formatter(ScalarFormatter())


def _rows(result: Estimates, metric: str) -> pd.DataFrame:
    return result.summary_of([metric])
