"""seaborn plots of a result. Each draws on `ax`, or on new axes, and returns the axes."""

from collections.abc import Iterable
from typing import Literal

from matplotlib.axes import Axes

from ...channels.core.errors import InputError
from ..results.estimates import Estimates
from ..results.tables import Which
from . import coverage_probability, distributions, maps, power, timelines, tracks, trends
from .style import axes_or_new

__all__ = [
    "plot_coverage",
    "plot_coverage_probability",
    "plot_delay",
    "plot_fairness",
    "plot_geometry",
    "plot_log",
    "plot_metric",
    "plot_network",
    "plot_power",
    "plot_series",
    "plot_sir",
    "plot_throughput",
    "plot_trace",
    "plot_tracks",
    "plot_uplink_power",
    "plot_user",
]

Direction = Literal["downlink", "uplink"] | None
"""None is the downlink, or the uplink if only that was simulated."""
By = Literal["tier", "user_class"]


def plot_network(
    result: Estimates, *, point: Which | None = None, drop: int = 0, ax: Axes | None = None
) -> Axes:
    """A map of one drop's stations and users."""
    maps.draw_drop(ax := axes_or_new(ax), result, point, drop)
    return ax


def plot_coverage(
    result: Estimates,
    value: Literal["sinr_db", "macro_sinr_db", "tier"] = "sinr_db",
    *,
    point: Which | None = None,
    drop: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """A map of one column of `Result.coverage`."""
    if value not in ("sinr_db", "macro_sinr_db", "tier"):
        raise InputError(f'value = {value!r}: must be "sinr_db", "macro_sinr_db" or "tier"')
    maps.draw_coverage(ax := axes_or_new(ax), result.coverage(point, drop), value, result.tiers)
    return ax


def plot_coverage_probability(
    result: Estimates,
    thresholds_db: Iterable[float] | None = None,
    *,
    direction: Direction = None,
    ax: Axes | None = None,
) -> Axes:
    """Pr(SINR > T) against T, with 95% intervals, and the exact theory where it applies."""
    way = result.direction_or_first(direction)
    coverage_probability.draw_coverage_probability(
        ax := axes_or_new(ax), result, thresholds_db, way
    )
    return ax


def plot_sir(result: Estimates, *, direction: Direction = None, ax: Axes | None = None) -> Axes:
    """The distribution of SIR over the transmissions of users' data."""
    distributions.draw_sir(ax := axes_or_new(ax), result, result.direction_or_first(direction))
    return ax


def plot_geometry(result: Estimates, *, ax: Axes | None = None) -> Axes:
    """The distribution over users of the SINR with no fading and every station on."""
    distributions.draw_geometry(ax := axes_or_new(ax), result)
    return ax


def plot_throughput(
    result: Estimates, *, direction: Direction = None, by: By = "tier", ax: Axes | None = None
) -> Axes:
    """The distribution of throughput over users. A curve starts at the share that got nothing."""
    distributions.draw_throughput(
        ax := axes_or_new(ax), result, result.direction_or_first(direction), by
    )
    return ax


def plot_delay(
    result: Estimates, *, direction: Direction = None, by: By = "tier", ax: Axes | None = None
) -> Axes:
    """The distribution of delay over delivered packets."""
    distributions.draw_delay(
        ax := axes_or_new(ax), result, result.direction_or_first(direction), by
    )
    return ax


def plot_uplink_power(result: Estimates, *, by: By = "tier", ax: Axes | None = None) -> Axes:
    """The distribution over users of their mean total power while they send."""
    distributions.draw_uplink_power(ax := axes_or_new(ax), result, by)
    return ax


def plot_metric(
    result: Estimates, metric: str, key: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """A metric against a varied key, by default the first, with 95% intervals."""
    trends.draw_metric(ax := axes_or_new(ax), result, metric, key or next(iter(result.vary), ""))
    return ax


def plot_fairness(
    result: Estimates,
    tier: str = "macro",
    *,
    baseline: Which | None = None,
    direction: Direction = None,
    ax: Axes | None = None,
) -> Axes:
    """Mean user throughput against Jain's index, for each point, with paired intervals.

    `tier` may also be a user class, or "all".
    """
    way = result.direction_or_first(direction)
    trends.draw_fairness(ax := axes_or_new(ax), result, tier, baseline, way)
    return ax


def plot_power(
    result: Estimates,
    value: Literal["radiated_w", "power_w"] = "radiated_w",
    *,
    ax: Axes | None = None,
) -> Axes:
    """The distribution over measured stations of the mean power that they radiate or draw."""
    power.draw_power(ax := axes_or_new(ax), result, value)
    return ax


def plot_log(result: Estimates, column: str, *, ax: Axes | None = None) -> Axes:
    """A logged number over time: its mean over each tier's stations and the drops."""
    timelines.draw_log(ax := axes_or_new(ax), result, column)
    return ax


def plot_series(
    result: Estimates, tier: str = "macro", *, direction: Direction = None, ax: Axes | None = None
) -> Axes:
    """Mean user throughput over time. It needs `record.series_slots`."""
    timelines.draw_series(ax := axes_or_new(ax), result, tier, result.direction_or_first(direction))
    return ax


def plot_trace(
    result: Estimates,
    station: int | None = None,
    value: Literal["rate_bps_hz", "sir_db", "user"] = "rate_bps_hz",
    *,
    point: Which | None = None,
    drop: int = 0,
    direction: Direction = None,
    ax: Axes | None = None,
) -> Axes:
    """A station's first 200 slots, by subchannel. It needs `record.trace`."""
    way = result.direction_or_first(direction)
    timelines.draw_trace(ax := axes_or_new(ax), result, station, value, point, drop, way)
    return ax


def plot_tracks(
    result: Estimates, *, point: Which | None = None, drop: int = 0, ax: Axes | None = None
) -> Axes:
    """Up to 50 moving users' tracks on the map, with handovers. It needs `record.tracks`."""
    tracks.draw_tracks(ax := axes_or_new(ax), result, point, drop)
    return ax


def plot_user(
    result: Estimates,
    user: int | None = None,
    *,
    point: Which | None = None,
    drop: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """A moving user's SINR and station over time: by default that of the most handovers."""
    tracks.draw_user(ax := axes_or_new(ax), result, user, point, drop)
    return ax
