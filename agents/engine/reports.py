"""What a station can know of its users."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ...channels.links import UPLINK
from ..strategy import described, frozen
from ..traffic.queues import queued_bits
from .controls import Controls
from .engine import Engine

_USERS_AT_ONCE = 1000
"""Each takes several values for every subchannel while its SINR is worked out."""


@dataclass(frozen=True, slots=True, repr=False)
class Reports:
    """Read-only arrays with a row for each of a station's users, as things stand now."""

    users: NDArray[np.int64]
    sinr_db: NDArray[np.float64]
    """With no fading, at the present powers, if every station that is on used all the subchannels
    that its mask allows. −inf if this station is off or asleep."""
    stations: NDArray[np.int64]
    """(users, any): the strongest stations of all tiers, strongest first, and then −1."""
    received_dbm: NDArray[np.float64]
    """(users, any): their `power_dbm` less the coupling loss. −inf for those off or asleep."""
    throughput_bps: NDArray[np.float64]
    """The average over the scheduler's window."""
    served_bits: NDArray[np.float64]
    """From any station, counted afresh when the warm-up ends."""
    backlog_bits: NDArray[np.float64]
    uplink_sinr_db: NDArray[np.float64] | None = None
    """With no fading, at the power of its usual grant, over the recent mean interference."""

    def __repr__(self) -> str:
        return described(self, *(field.name for field in fields(self)))


def reports_of(engine: Engine, controls: Controls, station: int) -> Reports:
    engine.catch_up(station)
    state, users = engine.state, engine.users_of(station).copy()
    candidates, nominal_mw, _ = engine.config.surroundings.candidates()
    stations = candidates[users]
    power_mw = nominal_mw[users] * controls.gain[stations] * state.stations["on"][stations]
    order = (
        np.arange(len(users))[:, None],
        np.argsort(-power_mw - 1e-300 * (stations >= 0), kind="stable"),
    )
    with np.errstate(divide="ignore"):
        received_dbm = 10 * np.log10((power_mw * controls.spread[stations])[order])
    own = state.bearers[bearers := engine.bearers(users)]
    arrays = [
        users,
        sinr_db(engine, controls, users),
        stations[order],
        received_dbm,
        own["average"].sum(axis=0) * engine.config.tier_of(station).subchannel_hz,
        state.tally["served_bits"][:, bearers].sum(axis=(0, 1)),
        queued_bits(own).sum(axis=0),
    ]
    if UPLINK in engine.config.directions:
        engine.organise()
        arrays.append(_uplink_sinr_db(engine, station, bearers[-1]))
    return Reports(*map(frozen, arrays))


def in_band(engine: Engine, stations: NDArray[np.int64]) -> NDArray[np.bool_]:
    """(stations, F): the subchannels of each one's tier, or all of its carrier's if it has none."""
    by_tier = np.zeros((len(engine.config.tiers), engine.channel.subchannels), np.bool_)
    for row, tier, carrier in zip(by_tier, engine.config.tiers, engine.tier_carriers, strict=True):
        own = carrier.subchannels or range(tier.carrier_subchannels)
        row[own.start : own.stop] = True
    return by_tier[engine.config.tier[stations]]


def is_blank(engine: Engine, stations: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Whether each station's mask closes its whole band, as in an almost blank subframe."""
    power = engine.channel.arrays.power[stations, : engine.channel.subchannels]
    return np.count_nonzero(power * in_band(engine, stations), axis=1) == 0


def sinr_db(
    engine: Engine, controls: Controls, users: NDArray[np.int64], by_subchannel: bool = False
) -> NDArray[np.float64]:
    """The downlink SINR without fading, with every station that is up sending all that it may.

    The wanted and the unwanted power are each summed over the subchannels that the user's station
    may pick, or over its band if it is blank. On a subchannel that its mask closes, the station is
    taken to send at its `power_dbm`. If it is off or asleep, it sends nothing.
    """
    if len(users) > _USERS_AT_ONCE:
        parts = np.array_split(users, -(-len(users) // _USERS_AT_ONCE))
        return np.concatenate([sinr_db(engine, controls, part, by_subchannel) for part in parts])
    channel, serving = engine.fresh_channel(), engine.config.surroundings.station[users]
    power = channel.arrays.power[serving, : channel.subchannels]
    wanted = np.where(power > 0, power, controls.gain[serving, None])
    unwanted, is_up = channel.mean_unwanted(users, serving), engine.state.stations["on"][serving]
    if not by_subchannel:
        used = in_band(engine, serving) & ((power > 0) | is_blank(engine, serving)[:, None])
        wanted, unwanted = (part.sum(1, where=used, keepdims=True) for part in (wanted, unwanted))
    with np.errstate(divide="ignore"):
        found_db = np.where(is_up[:, None], 10 * np.log10(wanted / unwanted), -np.inf)
    return found_db if by_subchannel else found_db[:, 0]


def _uplink_sinr_db(
    engine: Engine, station: int, bearers: NDArray[np.int64]
) -> NDArray[np.float64]:
    assert engine.link is not None
    power = engine.link.power[engine.state.bearers["user"][bearers]]
    level = np.minimum(power["open_loop"] * power["offset"], power["most"] / power["held"].clip(1))
    unwanted = engine.channel.arrays.recent[bearers, : engine.channel.subchannels]
    with np.errstate(divide="ignore"):
        return 10 * np.log10(level / unwanted[:, in_band(engine, np.array([station]))[0]].mean(1))
