"""The figures that a drop reports, how each is combined over drops, and a user's own."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from itertools import product, starmap
from typing import Any, NamedTuple

import numpy as np

from ..agents import StrategyError
from ..channels.core.errors import InputError
from ..channels.core.strategy import Strategy

TIERS = ("macro", "femto")
"""The paper's two, which every scenario has."""
ALL = "all"
"""The group of all users, beside those of each tier and class."""
DIRECTIONS = {"downlink": "", "uplink": "uplink_"}
"""What the names of a direction's figures start with."""


class Metric(Strategy, kind="metric"):
    """Figures of a user's own, chosen by `run.metrics`. Each drop has a fresh instance."""

    def measure(self, drop: Any) -> Mapping[str, float]:
        """Numbers by name, when a `twotier.des.Drop` has ended. NaN is undefined in this drop.

        Each becomes a column of the drops table. Its estimate is the mean over the drops.
        """
        raise NotImplementedError(f"{type(self).__name__} must define measure()")


class MetricInfo(NamedTuple):
    """A column of the drops table.

    Over drops it is the ratio of sums Σ weight·value / Σ weight. Its value is NaN in a drop
    where it is undefined, and such a drop has no weight.
    """

    label: str
    unit: str
    weight: str | None
    """The column of the drops table that holds the weight; None where drops weigh the same."""
    group: str = ""
    """A tier, a class or ALL. Empty for a figure of the whole network."""
    direction: str = "downlink"
    figure: str = ""
    """A built-in metric's name without its group and direction."""


_OF_A_GROUP = {
    "subchannel_bps_hz": MetricInfo("throughput per accessed subchannel", "b/s/Hz", "accessed"),
    "user_bps": MetricInfo("user throughput", "b/s", "users"),
    "user_p5_bps": MetricInfo("5th-percentile user throughput", "b/s", "users"),
    "jain_index": MetricInfo("fairness (Jain's index)", "", "users"),
    "outage": MetricInfo("outage", "", "reports"),
    "subchannel_use": MetricInfo("subchannel use", "", "allotted"),
    "iot_db": MetricInfo("interference over thermal noise", "dB", "allotted"),
    "delay_s": MetricInfo("mean delay", "s", "packets"),
    "delay_p50_s": MetricInfo("median delay", "s", "packets"),
    "delay_p95_s": MetricInfo("95th-percentile delay", "s", "packets"),
    "delay_p99_s": MetricInfo("99th-percentile delay", "s", "packets"),
    "on_time": MetricInfo("share of packets on time", "", "offered_packets"),
    "download_bps": MetricInfo("download throughput", "b/s", "packets"),
    "download_p5_bps": MetricInfo("5th-percentile download throughput", "b/s", "packets"),
    "download_p50_bps": MetricInfo("median download throughput", "b/s", "packets"),
    "download_p95_bps": MetricInfo("95th-percentile download throughput", "b/s", "packets"),
    "loss": MetricInfo("share of bits lost", "", "offered_bits"),
    "undelivered": MetricInfo("share of bits still queued", "", "offered_bits"),
    "bler": MetricInfo("block error rate", "", "blocks"),
    "power_w": MetricInfo("power drawn by a station", "W", "stations"),
}
_OF_THE_NETWORK = {
    "ase_bps_hz_m2": MetricInfo("area spectral efficiency", "b/s/Hz/m²", None),
    "bits_per_joule": MetricInfo("energy efficiency", "b/J", "joules"),
    "handovers_per_s": MetricInfo("handovers of a moving user", "1/s", "moving_users"),
    "failures_per_s": MetricInfo("link failures of a moving user", "1/s", "moving_users"),
    "failure_share": MetricInfo("link failures over failures and handovers", "", "attempts"),
    "ping_pong_share": MetricInfo("ping-pong share of handovers", "", "handovers"),
}
_COUNTS_OF_A_GROUP = (
    *("carried_bits", "midway_bits", "queued_bits"),
    *("unreachable", "first_unreachable", "empty_stations"),
)


def groups_of(*scenarios: Any) -> list[str]:
    """The names of the tiers, then those of the user classes, and then ALL."""
    tiers = [name for scenario in scenarios for name in scenario.tier_names]
    classes = [name for scenario in scenarios for name in scenario.user_classes]
    return list(dict.fromkeys([*tiers, *classes, ALL]))


def metric_name(group: str, figure: str, direction: str = "downlink") -> str:
    """As in "macro_uplink_user_bps". It also names the counts that weigh a metric."""
    return f"{group}{'_' * bool(group)}{DIRECTIONS[direction]}{figure}"


def group_title(group: str) -> str:
    """What a label calls a group."""
    return "Overall" if group == ALL else group[:1].upper() + group[1:]


def catalogue(groups: Iterable[str]) -> dict[str, MetricInfo]:
    """Every built-in metric of these groups. A drops table has only those that are in play."""
    found, groups = {}, [*groups, ""]
    for direction, group in product(DIRECTIONS, groups):
        for figure, (label, unit, weight, *_) in (
            _OF_A_GROUP if group else _OF_THE_NETWORK
        ).items():
            if direction == "uplink":
                label = f"uplink {label.replace('download', 'upload')}"
            label = f"{group_title(group)} {label}" if group else group_title(label)
            weight = weight and metric_name(group, weight, direction)
            info = MetricInfo(label, unit, weight, group, direction, figure)
            found[metric_name(group, figure, direction)] = info
    return found


METRICS = catalogue(TIERS)


@lru_cache(maxsize=16)
def _built_in(groups: tuple[str, ...]) -> set[str]:
    metrics = catalogue(groups)
    counts = starmap(metric_name, product(groups, _COUNTS_OF_A_GROUP, DIRECTIONS))
    weights = [info.weight for info in metrics.values() if info.weight]
    return {"point", "drop", "failures", *metrics, *counts, *weights}


def is_built_in(column: str, groups: Collection[str]) -> bool:
    """Whether the drops table may have this column, given the names of tiers and classes."""
    return column in _built_in((*groups, ALL))


def measured(scenario: Any, drop: Any) -> dict[str, float]:
    """What the scenario's `run.metrics` give for a drop."""
    groups = groups_of(scenario)
    figures: dict[str, float] = {}
    for choice in scenario.run.metrics:
        who = f"the metric {choice.name!r}"
        try:
            answer = choice.build().measure(drop)
        except Exception as error:
            raise StrategyError(f"{who} raised {type(error).__name__}: {error}") from error
        for name, value in checked(answer, who).items():
            if name in figures or is_built_in(name, groups) or name in groups:
                holder = "another of run.metrics" if name in figures else "twotier"
                raise InputError(f"{who} returns {name!r}, a name that {holder} uses. Rename it")
            figures[name] = value
    return figures


def checked(answer: Any, who: str) -> dict[str, float]:
    """An answer of `Metric.measure` as plain numbers. Raises if it is anything else."""
    if not hasattr(answer, "items") or not len(answer):
        raise StrategyError(
            f"{who} returned {answer!r:.80}: measure() must return a dict of numbers by name, "
            'such as {"worst_bps": 1e5}'
        )
    for name, value in answer.items():
        if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w*", name):
            raise StrategyError(
                f"{who} returned the name {name!r:.80}: a name has letters, digits and "
                "underscores, and does not start with a digit"
            )
        is_number = isinstance(value, int | float | np.generic | np.ndarray) and not np.ndim(value)
        if not is_number or np.asarray(value).dtype.kind not in "biuf" or math.isinf(value):
            raise StrategyError(
                f"{who} returned {name} = {value!r:.80}: it must be one finite number, "
                "or NaN where it is undefined"
            )
    return {name: float(value) for name, value in answer.items()}
