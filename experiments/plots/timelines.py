"""Figures over time. Each function draws on the axes and gives the data that it drew."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...channels.core.errors import InputError, suggest
from ...des.metrics import group_title, metric_name
from ..results.estimates import Estimates
from ..results.tables import Which, in_one_direction
from .distributions import draw_lines, shown_points
from .style import key_label, metric_axis

TRACE_SLOTS, _MOST_TIMES = 200, 400
_ROWS = "rows counted"
_TRACE_LABELS = {"rate_bps_hz": "Rate (b/s/Hz)", "sir_db": "SIR (dB)", "user": "User"}


def draw_series(
    ax: Axes, result: Estimates, tier: str, direction: str = "downlink"
) -> pd.DataFrame:
    """A tier's mean user throughput over time, pooled over drops."""
    if result.series.empty:
        raise InputError("this result has no time series: set record.series_slots")
    if tier not in result.tiers:
        raise InputError(f"tier = {tier!r}: unknown. {suggest(str(tier), result.tiers)}")
    users, rows = metric_name(tier, "users", direction), in_one_direction(result.series, direction)
    rows = rows[(rows["tier"] == tier) & rows["point"].isin(shown_points(result))]
    rows = rows.merge(result.drops[["point", "drop", users]], on=["point", "drop"])
    lead = ["point", *result.vary, "tier", "time_s"]
    sums = rows.groupby(lead, sort=False, as_index=False)[["throughput_bps", users]].sum()
    data = sums[lead].assign(user_bps=sums["throughput_bps"] / sums[users])
    scale, label = metric_axis(
        result.metrics[metric_name(tier, "user_bps", direction)], data["user_bps"]
    )
    draw_lines(
        ax,
        result,
        data.assign(y=data["user_bps"] / scale),
        "time_s",
        "y",
        marker="." if data["time_s"].nunique() < 30 else None,
    )
    _time_axis(ax, label)
    ax.set_ylim(0, 1.1 * data["user_bps"].max() / scale if data["user_bps"].any() else 1)
    return data


def logged_numbers(result: Estimates) -> list[str]:
    """The columns of the log that plug-ins filled with numbers or booleans."""
    own = {"point", *result.vary, "drop", "slot", "time_s", "station", "tier"}
    kinds = result.columns_of("log")
    return [
        name for name, kind in kinds.items() if name not in own and kind not in ("string", "null")
    ]


def draw_log(ax: Axes, result: Estimates, column: str) -> pd.DataFrame:
    """A logged number over time: its mean over each tier's stations and the drops."""
    if column not in (numbers := logged_numbers(result)):
        raise InputError(f"the log has no numbers named {column!r}. {suggest(column, numbers)}")
    pieces = []
    for point in shown_points(result):
        scenario = result.scenario_at(point)
        step = -(-(scenario.run.first_measured + scenario.run.slots) // _MOST_TIMES)
        for chunk in result.chunks("log", ["point", "tier", "slot", "time_s", column], point):
            rows = chunk[np.isfinite(chunk[column].astype(float))]
            rows = rows.assign(slot=rows["slot"] // step, tier=rows["tier"].replace("", "network"))
            groups = rows.astype({column: float}).groupby(["point", "tier", "slot"])
            pieces.append(groups.sum().assign(**{_ROWS: groups.size()}))
    sums = pd.concat(pieces).groupby(level=[0, 1, 2]).sum() if pieces else None
    if sums is None or sums.empty:
        data = pd.DataFrame({"tier": [], "time_s": [], column: []})
    else:
        means = sums[["time_s", column]].div(sums[_ROWS], axis=0).droplevel("slot").reset_index()
        data = result.points.drop(columns="drops").merge(means, on="point")
    few = data["time_s"].nunique() < 30
    draw_lines(ax, result, data, "time_s", column, marker="." if few else None)
    _time_axis(ax, key_label(column))
    return data


def _time_axis(ax: Axes, label: str) -> None:
    ax.set(xlabel="Time (s)", ylabel=label)
    ax.locator_params(axis="x", nbins=6)  # Fractions of a second make long labels.


def draw_trace(
    ax: Axes,
    result: Estimates,
    station: int | None,
    value: str,
    point: Which | None,
    drop: int,
    direction: str = "downlink",
) -> pd.DataFrame:
    """One station's first slots, by subchannel. Where it is silent the picture is blank."""
    if value not in _TRACE_LABELS:
        raise InputError(f"value = {value!r}: must be one of {', '.join(_TRACE_LABELS)}")
    trace = result.table("trace", point=result.number_of(point), drop=drop)
    trace = in_one_direction(trace, direction)
    if trace.empty:
        raise InputError("this result has no trace of that drop: set record.trace = true")
    station = int(trace["station"].min()) if station is None else station
    data = trace[trace["station"] == station]
    if data.empty:
        raise InputError(f"station {station} is not in the trace: it has no users, or was silent")
    data = data[data["slot"] < data["slot"].min() + TRACE_SLOTS]
    slots, subchannels = (
        np.arange(data[k].min(), data[k].max() + 1) for k in ("slot", "subchannel")
    )
    grid = data[data["user"] >= 0].pivot(index="subchannel", columns="slot", values=value)
    grid = grid.reindex(index=subchannels, columns=slots).astype(float)
    edges = [np.append(numbers, numbers[-1] + 1) - 0.5 for numbers in (slots, subchannels)]
    mesh = ax.pcolormesh(
        *edges, grid.clip(upper=100 if value == "sir_db" else None), cmap="viridis", rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=_TRACE_LABELS[value])
    ax.set(
        xlabel="Slot",
        ylabel="Subchannel",
        title=f"{group_title(data['tier'].iloc[0])} station {station}"
        + ", uplink" * (direction == "uplink"),
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    ax.grid(False)
    return data
