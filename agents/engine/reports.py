"""What a station can know of its users."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..strategy import described, frozen
from .state import queued_bits

if TYPE_CHECKING:
    from .network import Network


@dataclass(frozen=True, slots=True, repr=False)
class Reports:
    """Read-only arrays with a row for each of a station's users, as things stand now."""

    users: NDArray[np.int64]
    sinr_db: NDArray[np.float64]
    """With no fading, at the present powers, if every station that is on used all the subchannels
    that its mask allows."""
    stations: NDArray[np.int64]
    """(users, any): the strongest stations of both tiers, strongest first, and then −1."""
    received_dbm: NDArray[np.float64]
    """(users, any): their `power_dbm` less the coupling loss. −inf for those off or asleep."""
    throughput_bps: NDArray[np.float64]
    """The average over the scheduler's window."""
    served_bits: NDArray[np.float64]
    """From any station, counted afresh when the warm-up ends."""
    backlog_bits: NDArray[np.float64]

    def __repr__(self) -> str:
        return described(self, *(field.name for field in fields(self)))


def reports_of(network: "Network", station: int) -> Reports:
    network.catch_up(station)
    plan, state, controls = network.config, network.state, network.controls
    users = network.association.users_of(station).copy()
    candidates, nominal_mw, _ = plan.surroundings.candidates()
    stations = candidates[users]
    power_mw = nominal_mw[users] * controls.gain[stations] * state.stations["on"][stations]
    order = (
        np.arange(len(users))[:, None],
        np.argsort(-power_mw - 1e-300 * (stations >= 0), kind="stable"),
    )
    with np.errstate(divide="ignore"):
        received_dbm = 10 * np.log10(power_mw[order] * plan.subchannels)
        sinr_db = 10 * np.log10(mean_sinr(network, users))
    books = state.users[users]
    throughput_bps = books["average"] * (state.units.bits_per_rate / state.units.slot_s)
    served_bits = state.tally["served_bits"][:, users].sum(axis=0)
    arrays = (
        users,
        sinr_db,
        stations[order],
        received_dbm,
        throughput_bps,
        served_bits,
        queued_bits(books),
    )
    return Reports(*map(frozen, arrays))


def in_band(network: "Network", stations: NDArray[np.int64]) -> NDArray[np.bool_]:
    """(stations, F): the subchannels of each one's tier, or all if it has none."""
    plan = network.config
    by_tier = np.ones((2, plan.subchannels), np.bool_)
    for band in network.bands if plan.split is not None else ():
        if own := band.subchannels:
            tier = plan.tier[band.stations[0]]
            by_tier[tier, : own.start] = by_tier[tier, own.stop :] = False
    return by_tier[plan.tier[stations]]


def mean_sinr(network: "Network", users: NDArray[np.int64]) -> NDArray[np.float64]:
    """The wanted power over the unwanted, both summed over the subchannels that may be picked.

    A station whose mask closes its whole band, as in a blank slot, is taken to have none.
    """
    channel, plan = network.fresh_channel(), network.config
    serving = plan.surroundings.station[users]
    usable = in_band(network, serving)
    power = channel.state.power[serving, : plan.subchannels] * usable
    unmasked = network.controls.gain[serving, None] * usable
    power = np.where(power.any(axis=1, keepdims=True), power, unmasked)
    return power.sum(axis=1) / channel.mean_unwanted(users).sum(axis=1, where=power > 0)
