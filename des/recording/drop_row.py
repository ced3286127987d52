"""A drop's metrics, with the counts that weigh them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.workspace import DELAYS
from ..deployment.link_table import Deployment
from ..metrics import TIERS
from .figures import delay_quantile, fifth_percentile, jain_index, ratio
from .timelines import Columns
from .totals import Floats, Totals


def drop_row(
    totals: Totals,
    deployment: Deployment,
    histograms: NDArray[np.int64],
    earlier_bits: Floats | None,
) -> Columns:
    """`earlier_bits` are the users' backlogs at the start and halfway, where there are packets."""
    scenario, network, row = totals.scenario, totals.network, {}
    plan, in_view = network.config, deployment.layout.stations.measured
    for tier, (name, settings) in enumerate(zip(TIERS, scenario.tiers, strict=True)):
        stations = in_view & (plan.tier == tier)
        tally = _sums(network.state.tally[tier], plan.measured_users)
        figures = _usual(totals, tier, stations, tally)
        if earlier_bits is not None:
            figures |= _of_packets(tally, histograms[DELAYS, tier])
            figures |= _of_queues(totals, tier, earlier_bits)
        if network.reported:
            figures |= {
                "bler": ratio(tally["block_errors"], tally["blocks"]),
                "blocks": tally["blocks"],
            }
        if settings.energy:
            figures["power_w"] = ratio(totals.power_w[stations].sum(), figures["stations"])
        row |= {f"{name}_{figure}": value for figure, value in figures.items()}
    spectrum = scenario.spectrum
    hz_m2 = spectrum.subchannels * spectrum.subchannel_hz * deployment.layout.area_m2
    row["ase_bps_hz_m2"] = totals.throughput_bps[plan.measured_users].sum() / hz_m2
    if scenario.macro.energy or scenario.femto.energy:
        counted = in_view & ~np.isnan(totals.power_w)
        joules = totals.power_w[counted].sum() * totals.seconds
        bits = network.state.work["served_bits"][counted].sum()
        row |= {"bits_per_joule": ratio(bits, joules), "joules": joules}
    return {name: np.array([value]) for name, value in row.items()}


def _sums(records: np.ndarray, chosen: NDArray[np.bool_]) -> dict[str, Any]:
    """Each field's sum over some records, whose fields all have eight bytes."""
    names = records.dtype.names or ()
    words = records.view(np.int64).reshape(len(records), len(names))[chosen]
    whole = sum(records.dtype[name].kind == "i" for name in names)
    sums = [*words[:, :whole].sum(axis=0), *words[:, whole:].view(float).sum(axis=0)]
    return dict(zip(names, sums, strict=True))


def _usual(
    totals: Totals, tier: int, stations: NDArray[np.bool_], tally: dict[str, Any]
) -> dict[str, Any]:
    """Means count each user for as long as the tier had it. The percentile and Jain's index are of
    whole throughputs, so they count a user in the tier that had it for longest."""
    network = totals.network
    work, measured = _sums(network.state.work, stations), network.config.measured_users
    bps = totals.throughput_bps[measured & (totals.user_tier == tier)]
    users = totals.stays[tier] @ measured / totals.slots
    return {
        "subchannel_bps_hz": ratio(work["served_bits"] / network.bits_per_rate, work["accessed"]),
        "user_bps": ratio(tally["served_bits"] / totals.seconds, users),
        "user_p5_bps": fifth_percentile(bps),
        "jain_index": jain_index(bps.sum(), bps @ bps, len(bps)),
        "outage": ratio(tally["outages"], tally["reports"]),
        "subchannel_use": ratio(work["assigned"], work["allotted"]),
        "stations": np.count_nonzero(stations),
        "users": users if users % 1 else int(users),
        "allotted": work["allotted"],
        "accessed": work["accessed"],
        "reports": tally["reports"],
    }


def _of_packets(tally: dict[str, Any], delays: NDArray[np.int64]) -> dict[str, Any]:
    """The backlog that the warm-up leaves is no measured offer."""
    return {
        "delay_s": ratio(tally["delay_sum_s"], tally["packets"]),
        **{f"delay_p{rank}_s": delay_quantile(delays, rank / 100) for rank in (50, 95, 99)},
        "download_bps": ratio(tally["download_sum_bps"], tally["packets"]),
        "loss": ratio(tally["lost_bits"], tally["offered_bits"]),
        "packets": tally["packets"],
        "offered_bits": tally["offered_bits"],
    }


def _of_queues(totals: Totals, tier: int, earlier_bits: Floats) -> dict[str, Any]:
    """What shows a queue that grows, or a user that cannot be served."""
    network, measured = totals.network, totals.network.config.measured_users
    offered_bits = network.state.tally["offered_bits"][tier] @ measured
    own = measured & (totals.user_tier == tier)
    unreachable = np.flatnonzero(own & totals.unreachable)
    records = network.state.stations[network.config.tier == tier]
    return {
        "undelivered": ratio(totals.undelivered_bits[tier] @ measured, offered_bits),
        "carried_bits": earlier_bits[0] @ own,
        "midway_bits": earlier_bits[1] @ own,
        "queued_bits": totals.queued_bits @ own,
        "unreachable": len(unreachable),
        "first_unreachable": unreachable[0] if len(unreachable) else -1,
        "empty_stations": np.count_nonzero((records["count"] == 0) & records["on"]),
    }
