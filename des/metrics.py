"""The figures that a drop reports, how each is combined over drops, and a user's own."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..agents import StrategyError
from ..agents.engine.state import TIERS as TIERS
from ..channels.core.errors import InputError
from ..channels.core.strategy import Strategy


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


_OF_A_TIER = {
    "subchannel_bps_hz": MetricInfo("throughput per accessed subchannel", "b/s/Hz", "accessed"),
    "user_bps": MetricInfo("user throughput", "b/s", "users"),
    "user_p5_bps": MetricInfo("5th-percentile user throughput", "b/s", "users"),
    "jain_index": MetricInfo("fairness (Jain's index)", "", "users"),
    "outage": MetricInfo("outage", "", "reports"),
    "subchannel_use": MetricInfo("subchannel use", "", "allotted"),
    "delay_s": MetricInfo("mean delay", "s", "packets"),
    "delay_p50_s": MetricInfo("median delay", "s", "packets"),
    "delay_p95_s": MetricInfo("95th-percentile delay", "s", "packets"),
    "delay_p99_s": MetricInfo("99th-percentile delay", "s", "packets"),
    "download_bps": MetricInfo("download throughput", "b/s", "packets"),
    "loss": MetricInfo("share of bits lost", "", "offered_bits"),
    "undelivered": MetricInfo("share of bits still queued", "", "offered_bits"),
    "bler": MetricInfo("block error rate", "", "blocks"),
    "power_w": MetricInfo("power drawn by a station", "W", "stations"),
}

METRICS = {
    f"{tier}_{name}": MetricInfo(f"{tier.capitalize()} {label}", unit, f"{tier}_{weight}")
    for tier in TIERS
    for name, (label, unit, weight) in _OF_A_TIER.items()
} | {
    "ase_bps_hz_m2": MetricInfo("Area spectral efficiency", "b/s/Hz/m²", None),
    "bits_per_joule": MetricInfo("Energy efficiency", "b/J", "joules"),
    "handovers_per_s": MetricInfo("Handovers of a moving user", "1/s", "moving_users"),
    "failures_per_s": MetricInfo("Link failures of a moving user", "1/s", "moving_users"),
    "failure_share": MetricInfo("Failed share of handover attempts", "", "attempts"),
    "ping_pong_share": MetricInfo("Ping-pong share of handovers", "", "handovers"),
}
"""Those of packets, block errors, energy and moving are columns only where they are in play."""

_COUNTS_OF_A_GROUP = {info.weight for info in _OF_A_TIER.values()} | {
    *("carried_bits", "midway_bits", "queued_bits"),
    *("unreachable", "first_unreachable", "empty_stations"),
}
_COUNTS = {"point", "drop", "joules", "moving_users", "handovers", "failures", "attempts"}


def is_built_in(column: str, groups: Collection[str]) -> bool:
    """Whether the drops table may have this column, given the names of tiers and classes."""
    return (
        column in METRICS
        or column in _COUNTS
        or any(
            column.removeprefix(start) in {*_OF_A_TIER, *_COUNTS_OF_A_GROUP}
            for group in (*groups, "all")
            for start in (f"{group}_", f"{group}_uplink_")
            if column.startswith(start)
        )
    )


def measured(scenario: Any, drop: Any) -> dict[str, float]:
    """What the scenario's `run.metrics` give for a drop."""
    groups = (*getattr(scenario, "tier_names", TIERS), *getattr(scenario, "user_classes", ()))
    figures: dict[str, float] = {}
    for choice in scenario.run.metrics:
        who = f"the metric {choice.name!r}"
        try:
            answer = choice.build().measure(drop)
        except Exception as error:
            raise StrategyError(
                f"{who} raised {type(error).__name__} in drop {drop.index}: {error}"
            ) from error
        for name, value in checked(answer, f"{who}, in drop {drop.index},").items():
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
