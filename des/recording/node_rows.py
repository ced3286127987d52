"""The stations table and the users table. An uplink's figures have `uplink_` before their names."""

from collections.abc import Sequence

import numpy as np

from ...agents.engine.config import KINDS
from ...agents.engine.reports import sinr_db
from ...channels.links import UPLINK
from ..configure import groups_of
from ..deployment.link_table import Deployment
from ..scenario.model import Scenario
from .figures import jain_index, ratio
from .timelines import Columns
from .totals import Floats, Totals


def class_column(scenario: Scenario, user_class: np.ndarray) -> Columns:
    """Only where there are classes. −1 is none."""
    names = np.array([*scenario.user_classes, ""], object)
    return {"user_class": names[user_class]} if scenario.user_classes else {}


def station_columns(deployment: Deployment) -> Columns:
    """What the stations table says of each station's place."""
    placed = deployment.layout.stations
    columns = {
        "x_m": placed.position.real,
        "y_m": placed.position.imag,
        "height_m": placed.height_m,
        "power_dbm": placed.power_dbm,
    }
    if any(antenna is not None for antenna in deployment.radio.antennas):
        columns |= {"site": placed.site, "azimuth_deg": placed.azimuth_deg}
    return columns


def user_columns(deployment: Deployment) -> Columns:
    """What the users table says of each user's present place."""
    users = deployment.layout.users
    return {
        "x_m": users.position.real.copy(),
        "y_m": users.position.imag.copy(),
        "height_m": users.height_m,
        "indoors": deployment.indoors,
        "geometry_db": deployment.geometry_db,
        "coupling_loss_db": deployment.coupling_loss_db,
    } | ({} if deployment.layout.trace_id is None else {"trace_id": deployment.layout.trace_id})


def station_rows(directions: Sequence[Totals], deployment: Deployment) -> Columns:
    first = directions[0]
    scenario, config = first.scenario, first.network.config

    def summed(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(deployment.station, values, len(config.tier))

    def names(kind: str) -> np.ndarray:
        return np.array([group[kind].name for group in config.groups], object)[config.group]

    columns = {
        "station": np.arange(len(config.tier)),
        "tier": np.array(scenario.tier_names, object)[config.tier],
        **station_columns(deployment),
        "measured": deployment.layout.stations.measured,
        "group": groups_of(scenario, config),
        **{kind: names(kind) for kind in KINDS},
        "users": summed(None),
    }
    for totals in directions:
        work, bps = totals.work, totals.throughput_bps
        rates = work["served_bits"] / totals.bits_per_rate[config.tier]
        figures = {
            "throughput_bps": work["served_bits"] / totals.seconds,
            "subchannel_bps_hz": ratio(rates, work["accessed"]),
            "subchannel_use": ratio(work["assigned"], work["allotted"]),
            "outage": ratio(work["outages"], work["reports"]),
            "jain_index": jain_index(summed(bps) * 1.0, summed(bps**2), columns["users"]),
        }
        if totals.direction == UPLINK:
            figures["iot_db"] = totals.iot_db
        columns |= _named(totals, figures)
    if config.accounting.metered:
        columns |= {"radiated_w": first.radiated_w, "asleep_share": first.asleep_share}
    if any(tier.energy for tier in scenario.tiers):
        columns["power_w"] = first.power_w
    return columns


def user_rows(
    directions: Sequence[Totals], deployment: Deployment, carried_bits: Floats
) -> Columns:
    """`carried_bits` is each bearer's backlog when the warm-up ended."""
    scenario, network, tier = directions[0].scenario, directions[0].network, directions[0].user_tier
    columns = {
        "user": np.arange(len(tier)),
        "tier": np.array(scenario.tier_names, object)[tier],
        **class_column(scenario, deployment.layout.users.user_class),
        "station": deployment.station,
        **user_columns(deployment),
        "sinr_db": sinr_db(network, network.controls, np.arange(len(tier))),
    }
    for totals in directions:
        tally, carried = totals.by_user, totals.own(carried_bits)
        figures = {
            "throughput_bps": totals.throughput_bps,
            "assigned": tally["assigned"],
            "outage": ratio(tally["outages"], tally["reports"]),
        }
        if totals.network.config.link:
            figures["bler"] = ratio(tally["block_errors"], tally["blocks"])
        if totals.has_packets:
            queues = np.where(totals.bearers["capacity"] > 0, 1, np.nan)
            figures |= {
                "offered_bits": (carried + tally["offered_bits"]) * queues,
                "carried_bits": carried * queues,
                "served_bits": tally["served_bits"],
                "queued_bits": totals.queued_bits * queues,
                "lost_bits": tally["lost_bits"] * queues,
                "packets": tally["packets"],
                "delay_s": ratio(tally["delay_sum_s"], tally["packets"]),
                "download_bps": ratio(tally["download_sum_bps"], tally["packets"]),
                "unreachable": totals.unreachable,
            }
        if totals.direction == UPLINK:
            figures["power_dbm"] = 10 * np.log10(ratio(tally["sent_mw"], tally["sending"]))
        columns |= _named(totals, figures)
    return columns


def _named(totals: Totals, figures: Columns) -> Columns:
    return {"uplink_" * totals.direction + name: values for name, values in figures.items()}
