"""Cumulative distributions. Each function draws on the axes and gives the data that it drew."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from ...agents.traffic.queues import DELAY_EDGES_S
from ...channels.core.errors import InputError
from ..results.estimates import Estimates
from .style import BESIDE, colours, group_colours, in_direction, legend_title, point_names

MOST_CURVES = 8
_MOST_STEPS = 500

Curve = tuple[str, np.ndarray, np.ndarray]
"""A tier or a class, some values, and the cumulative share at each."""


def shown_points(result: Estimates) -> list[int]:
    """The points that get a curve: all, or some that are evenly spread."""
    points = result.points.query("drops > 0")["point"].to_numpy()
    return np.unique(
        points[np.linspace(0, len(points) - 1, MOST_CURVES).round().astype(int)]
    ).tolist()


def draw_sir(ax: Axes, result: Estimates, direction: str = "downlink") -> pd.DataFrame:
    data = _curves_of_histogram(result, "sir", "sir_db", lambda x: x + 1, direction, "tier")
    label = in_direction("SIR of a transmission (dB)", direction)
    return draw_cumulative(ax, result, data, "sir_db", label, "transmissions")


def draw_delay(
    ax: Axes, result: Estimates, direction: str = "downlink", by: str = "tier"
) -> pd.DataFrame:
    width = DELAY_EDGES_S[1] / DELAY_EDGES_S[0]
    data = _curves_of_histogram(result, "delays", "delay_s", lambda x: x * width, direction, by)
    ax.set_xscale("log")
    label = in_direction("Delay (s)", direction)
    return draw_cumulative(ax, result, data, "delay_s", label, "packets")


def draw_throughput(
    ax: Axes, result: Estimates, direction: str = "downlink", by: str = "tier"
) -> pd.DataFrame:
    table = "throughputs" if result.columns_of("throughputs") else "users"
    data = curves_of_sample(result, table, "throughput_bps", direction=direction, by=by)
    served = data[data["throughput_bps"] > 0]
    label = in_direction("User throughput (b/s)", direction)
    draw_cumulative(ax, result, served, "throughput_bps", label, "users")
    if len(served):
        ax.set_xscale("log")
    return data


def draw_uplink_power(ax: Axes, result: Estimates, by: str = "tier") -> pd.DataFrame:
    if (column := "uplink_power_dbm") not in result.columns_of("users"):
        raise InputError(
            "this result has no users' powers: set spectrum.duplex, and keep record.users on"
        )
    data = curves_of_sample(result, "users", column, by=by)
    return draw_cumulative(ax, result, data, column, "Mean power while sending (dBm)", "users")


def draw_geometry(ax: Axes, result: Estimates) -> pd.DataFrame:
    data = curves_of_sample(result, "users", "geometry_db")
    label = "SINR with no fading and every station on (dB)"
    draw_cumulative(
        ax, result, data[np.isfinite(data["geometry_db"])], "geometry_db", label, "users"
    )
    return data


def draw_lines(
    ax: Axes, result: Estimates, data: pd.DataFrame, x: str, y: str, **look: object
) -> None:
    """A line for each point and tier, or class. Colour tells the points apart, if it must."""
    if data.empty:
        ax.text(0.5, 0.5, "Nothing to show", ha="center", transform=ax.transAxes)
        return
    keys, style = list(result.vary), None
    hue = by = "tier" if "tier" in data else "user_class"
    palette = group_colours([*result.tiers, *result.user_classes, "network"])
    if keys:
        hue, style = legend_title(keys), by if data[by].nunique() > 1 else None
        data = data.assign(**{hue + " ": point_names(data, keys)})
        hue, own = hue + " ", _point_colours(result, data)
        palette = [own[point] for point in data["point"].unique()]
    options: dict = {"estimator": None, "sort": False, "linewidth": 1.6, **look}
    sns.lineplot(data, x=x, y=y, hue=hue, style=style, palette=palette, ax=ax, **options)
    if keys:
        sns.move_legend(ax, **BESIDE)


def line_colours(result: Estimates, data: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Any]]:
    """The rows of each line of `draw_lines`, and its colour."""
    own = _point_colours(result, data)
    for _, rows in data.groupby(["point", "tier"], sort=False):
        point, tier = rows["point"].iloc[0], rows["tier"].iloc[0]
        yield rows, own[point] if result.vary else group_colours(result.tiers)[tier]


def _point_colours(result: Estimates, data: pd.DataFrame) -> dict[int, Any]:
    """A point keeps its colour in a figure where others have no curve."""
    points = sorted({*shown_points(result), *data["point"].unique()})
    return dict(zip(points, colours(len(points)), strict=True))


def draw_cumulative(
    ax: Axes, result: Estimates, data: pd.DataFrame, x: str, label: str, of: str
) -> pd.DataFrame:
    steps = "steps-post" if of in ("users", "stations") else "default"
    draw_lines(ax, result, data, x, "cumulative_share", drawstyle=steps)
    ax.set(xlabel=label, ylabel=f"Cumulative share of {of}", ylim=(0, 1.01))
    if ax.get_legend() and not result.vary:
        sns.move_legend(ax, "best" if of == "stations" else "upper left")
    return data


def curves_of_sample(
    result: Estimates,
    table: str,
    column: str,
    only: str | None = None,
    direction: str = "downlink",
    by: str = "tier",
) -> pd.DataFrame:
    """A column's distribution, over the rows where the column `only` is true.

    The table is read twice in chunks: to choose the steps, and to count up to each.
    """
    groups = _groups(result, by)

    def samples(point: int) -> Iterator[tuple[str, np.ndarray]]:
        for chunk in result.chunks_in(direction, table, [by, column, *filter(None, [only])], point):
            rows = (chunk[chunk[only]] if only else chunk).dropna()
            for tier, values in rows.groupby(by)[column]:
                yield str(tier), np.sort(values.to_numpy())

    def curves(point: int) -> Iterator[Curve]:
        seen: dict[str, list[np.ndarray]] = {}
        for tier, ordered in samples(point):
            seen.setdefault(tier, []).append(_spaced(ordered))
        steps = {tier: np.unique(_spaced(np.sort(np.concatenate(seen[tier])))) for tier in seen}
        counts = {tier: np.zeros(len(steps[tier])) for tier in seen}
        for tier, ordered in samples(point):
            counts[tier] += np.searchsorted(ordered, steps[tier], side="right")
        for tier in filter(seen.__contains__, groups):
            shares = counts[tier] / counts[tier][-1]
            yield tier, np.append(steps[tier][0], steps[tier]), np.append(0, shares)

    return _tabled(result, column, curves, by)


def _spaced(ordered: np.ndarray) -> np.ndarray:
    """Values at evenly spaced ranks, with both ends."""
    return ordered[np.linspace(0, len(ordered) - 1, _MOST_STEPS).round().astype(int)]


def _curves_of_histogram(
    result: Estimates,
    table: str,
    column: str,
    upper_edge: Callable[[np.ndarray], np.ndarray],
    direction: str,
    by: str,
) -> pd.DataFrame:
    groups = _groups(result, by)

    def curves(point: int) -> Iterator[Curve]:
        chunks = result.chunks_in(direction, table, [by, column, "count"], point)
        sums = [chunk.groupby([by, column], as_index=False).sum() for chunk in chunks]
        for tier in groups if sums else ():
            rows = pd.concat(part[part[by] == tier] for part in sums)
            if rows.empty:
                continue
            counts = rows.groupby(column)["count"].sum()
            lower, reached = counts.index.to_numpy(), counts.cumsum().to_numpy() / counts.sum()
            # Both edges of each bin, so that the curve stays flat across empty ones.
            edges = np.column_stack([lower, upper_edge(lower)]).ravel()
            shares = np.column_stack([np.append(0, reached[:-1]), reached]).ravel()
            fresh = np.append(True, ~np.isclose(edges[1:], edges[:-1], rtol=1e-9, atol=0))
            yield tier, edges[fresh], shares[fresh]

    return _tabled(result, column, curves, by)


def _groups(result: Estimates, by: str) -> list[str]:
    if by not in ("tier", "user_class"):
        raise InputError(f'by = {by!r}: must be "tier" or "user_class"')
    if by == "user_class" and not result.user_classes:
        raise InputError('by = "user_class": this result\'s scenario has no user_classes')
    return result.tiers if by == "tier" else result.user_classes


def _tabled(
    result: Estimates, column: str, curves: Callable[[int], Iterator[Curve]], by: str
) -> pd.DataFrame:
    pieces = [
        pd.DataFrame({"point": point, by: tier, column: values, "cumulative_share": shares})
        for point in shown_points(result)
        for tier, values, shares in curves(point)
    ]
    if not pieces:
        return pd.DataFrame({by: [], column: [], "cumulative_share": []})
    return result.points.drop(columns="drops").merge(pd.concat(pieces), on="point")
