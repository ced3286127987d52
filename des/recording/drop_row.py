"""A drop's metrics in one direction, with the counts that weigh them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.traffic.queues import DELAY_EDGES_S, DELAYS, DOWNLOAD_EDGES_BPS, DOWNLOADS
from ...channels.links import MACRO, UPLINK
from ..deployment.link_table import Deployment
from ..metrics import ALL, DIRECTIONS, metric_name
from ..scenario.model import Scenario
from .figures import fifth_percentile, jain_index, quantile, ratio
from .totals import Floats, Totals, summed

Figures = dict[str, Any]
Flags = NDArray[np.bool_]


def drop_row(totals: Totals, deployment: Deployment, earlier_bits: Floats) -> Figures:
    """`earlier_bits` are the users' backlogs at the start and halfway."""
    scenario, config, groups = totals.scenario, totals.network.config, dict[str, Figures]()
    in_view, measured = deployment.layout.stations.measured, config.measured_users
    for tier, name in enumerate(scenario.tier_names):
        users = totals.stays[tier] @ measured / totals.slots
        own = measured & (totals.user_tier == tier)
        tally = summed(totals.tally[tier][measured])
        groups[name] = _of_stations(totals, tier, in_view & (config.tier == tier))
        groups[name] |= _of_users(totals, tally, own, users if users % 1 else int(users))
        if totals.has_packets:
            undelivered_bits = totals.undelivered_bits[tier] @ measured
            groups[name] |= _of_packets(tally, totals.packet_counts[tier].sum(0), undelivered_bits)
            groups[name] |= _of_queues(totals, tier, own, earlier_bits)
    for number, name in [*enumerate(scenario.user_classes, 1), (slice(None), ALL)]:
        own = measured & (name == ALL or totals.bearers["user_class"] == number)
        groups[name] = _of_users(totals, tally := summed(totals.by_user[own]), own, own.sum())
        if totals.has_packets:
            counts = totals.packet_counts[:, number].reshape(-1, 2, len(DELAY_EDGES_S)).sum(0)
            groups[name] |= _of_packets(tally, counts, totals.undelivered_bits.sum(0) @ own)
            if name != ALL and scenario.user_classes[name].delay_budget_s:
                decided = tally["offered_packets"] - totals.undecided_packets(own)
                groups[name] |= {
                    "on_time": ratio(tally["on_time"], decided),
                    "offered_packets": decided,
                }
    hz = _spectrum_hz(scenario, config.tier)
    ase = totals.throughput_bps[measured].sum() / (hz * deployment.layout.area_m2)
    direction = list(DIRECTIONS)[totals.direction]
    return {
        metric_name(group, figure, direction): value
        for group, figures in (groups | {"": {"ase_bps_hz_m2": ase}}).items()
        for figure, value in figures.items()
    }


def energy_row(totals: Totals, deployment: Deployment) -> Figures:
    """Of both directions together."""
    scenario, network, row = totals.scenario, totals.network, {}
    in_view = deployment.layout.stations.measured
    for tier, (name, settings) in enumerate(zip(scenario.tier_names, scenario.tiers, strict=True)):
        if settings.energy:
            own = in_view & (network.config.tier == tier)
            row[f"{name}_power_w"] = ratio(totals.power_w[own].sum(), own.sum())
            row[f"{name}_stations"] = own.sum()
    if row:
        counted = in_view & ~np.isnan(totals.power_w)
        joules = totals.power_w[counted].sum() * totals.seconds
        bits = network.state.work["served_bits"].reshape(-1, len(counted))[:, counted].sum()
        row |= {"bits_per_joule": ratio(bits, joules), "joules": joules}
    return row


def _spectrum_hz(scenario: Scenario, station_tier: NDArray[np.int64]) -> float:
    """The main carrier, and each other one that has stations, in this drop or on average."""
    carriers = scenario.carriers
    in_use = [carriers[MACRO]] + [
        carriers[number]
        for number, tier in scenario.small_tiers.items()
        if (tier.per_cell if scenario.layout.has_cells else tier.per_km2) or number in station_tier
    ]
    return sum({one.number: one.subchannels * one.subchannel_hz for one in in_use}.values())


def _of_stations(totals: Totals, tier: int, stations: Flags) -> Figures:
    work, scenario = summed(totals.work[stations]), totals.scenario
    rates = work["served_bits"] / totals.bits_per_rate[tier]
    figures = {
        "subchannel_bps_hz": ratio(rates, work["accessed"]),
        "subchannel_use": ratio(work["assigned"], work["allotted"]),
        "stations": np.count_nonzero(stations),
        "allotted": work["allotted"],
        "accessed": work["accessed"],
    }
    noise_db = (scenario.tiers[tier].uplink.noise_figure_db, scenario.channel.noise_figure_db)
    if totals.direction == UPLINK and noise_db != (None, None):
        weights = totals.work["allotted"] * (stations & ~np.isnan(totals.iot_db))
        figures["iot_db"] = ratio(np.nan_to_num(totals.iot_db) @ weights, weights.sum())
    return figures


def _of_users(totals: Totals, tally: Any, own: Flags, users: float) -> Figures:
    """Means count each user for as long as a tier had it. The percentile and Jain's index are of
    whole throughputs, so they count a user in the tier that had it for longest: its `own`."""
    bps = totals.throughput_bps[own]
    figures = {
        "user_bps": ratio(tally["served_bits"] / totals.seconds, users),
        "user_p5_bps": fifth_percentile(bps),
        "jain_index": jain_index(bps.sum(), bps @ bps, len(bps)),
        "outage": ratio(tally["outages"], tally["reports"]),
        "users": users,
        "reports": tally["reports"],
    }
    if totals.network.config.link:
        figures |= {
            "bler": ratio(tally["block_errors"], tally["blocks"]),
            "blocks": tally["blocks"],
        }
    return figures


def _of_packets(tally: Any, counts: NDArray[np.int64], undelivered_bits: float) -> Figures:
    """The backlog that the warm-up leaves is no measured offer."""
    delays, downloads = (counts[DELAYS], DELAY_EDGES_S), (counts[DOWNLOADS], DOWNLOAD_EDGES_BPS)
    return {
        "delay_s": ratio(tally["delay_sum_s"], tally["packets"]),
        **{f"delay_p{rank}_s": quantile(*delays, rank / 100) for rank in (50, 95, 99)},
        "download_bps": ratio(tally["download_sum_bps"], tally["packets"]),
        **{f"download_p{rank}_bps": quantile(*downloads, rank / 100) for rank in (5, 50, 95)},
        "loss": ratio(tally["lost_bits"], tally["offered_bits"]),
        "undelivered": ratio(undelivered_bits, tally["offered_bits"]),
        "packets": tally["packets"],
        "offered_bits": tally["offered_bits"],
    }


def _of_queues(totals: Totals, tier: int, own: Flags, earlier_bits: Floats) -> Figures:
    """What shows a queue that grows, or a user that cannot be served."""
    state, unreachable = totals.network.state, np.flatnonzero(own & totals.unreachable)
    is_empty = (totals.own(state.cells)["count"] == 0) & state.stations["on"]
    return {
        "carried_bits": earlier_bits[0] @ own,
        "midway_bits": earlier_bits[1] @ own,
        "queued_bits": totals.queued_bits @ own,
        "unreachable": len(unreachable),
        "first_unreachable": unreachable[0] if len(unreachable) else -1,
        "empty_stations": np.count_nonzero(is_empty & (state.stations["tier"] == tier)),
    }
