"""The figures that a drop reports, and how each is combined over drops."""

from typing import NamedTuple

from ..agents.engine.state import TIERS as TIERS


class Metric(NamedTuple):
    """A column of the drops table.

    Over drops it is the ratio of sums Σ weight·value / Σ weight. Its value is NaN in a drop
    where it is undefined, and such a drop has no weight.
    """

    label: str
    unit: str
    weight: str | None
    """The column of the drops table that holds the weight; None where drops weigh the same."""


_OF_A_TIER = {
    "subchannel_bps_hz": Metric("throughput per accessed subchannel", "b/s/Hz", "accessed"),
    "user_bps": Metric("user throughput", "b/s", "users"),
    "user_p5_bps": Metric("5th-percentile user throughput", "b/s", "users"),
    "jain_index": Metric("fairness (Jain's index)", "", "users"),
    "outage": Metric("outage", "", "reports"),
    "subchannel_use": Metric("subchannel use", "", "allotted"),
    "delay_s": Metric("mean delay", "s", "packets"),
    "delay_p50_s": Metric("median delay", "s", "packets"),
    "delay_p95_s": Metric("95th-percentile delay", "s", "packets"),
    "delay_p99_s": Metric("99th-percentile delay", "s", "packets"),
    "download_bps": Metric("download throughput", "b/s", "packets"),
    "loss": Metric("share of bits lost", "", "offered_bits"),
    "undelivered": Metric("share of bits still queued", "", "offered_bits"),
    "bler": Metric("block error rate", "", "blocks"),
    "power_w": Metric("power drawn by a station", "W", "stations"),
}

METRICS = {
    f"{tier}_{name}": Metric(f"{tier.capitalize()} {label}", unit, f"{tier}_{weight}")
    for tier in TIERS
    for name, (label, unit, weight) in _OF_A_TIER.items()
} | {
    "ase_bps_hz_m2": Metric("Area spectral efficiency", "b/s/Hz/m²", None),
    "bits_per_joule": Metric("Energy efficiency", "b/J", "joules"),
    "handovers_per_s": Metric("Handovers of a moving user", "1/s", "moving_users"),
    "failures_per_s": Metric("Link failures of a moving user", "1/s", "moving_users"),
    "failure_share": Metric("Failed share of handover attempts", "", "attempts"),
    "ping_pong_share": Metric("Ping-pong share of handovers", "", "handovers"),
}
"""Those of packets, block errors, energy and moving are columns only where they are in play."""
