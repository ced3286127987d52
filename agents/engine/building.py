"""The state arrays and the channel of a drop in which nothing has happened yet."""

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Purpose, derive
from ...channels.core.lanes import WIDTH
from ...channels.fading.model import NONE, block_slots, doppler_periods
from ...channels.links import DOWNLINK, UPLINK
from ...channels.service import ChannelService
from ...channels.transmissions import INTERFERING
from ..traffic.queues import ARRIVAL, PACKET
from .config import NetworkConfig
from .state import BEARER, CELL, INITIAL_AVERAGE, STATION, TALLY, WORK, State


def by_tier(config: NetworkConfig, field: str) -> np.ndarray:
    return np.array([getattr(tier, field) for tier in config.tiers])


def new_state(config: NetworkConfig, channel: ChannelService) -> State:
    """With full buffers. Both directions have arrays if there is an uplink."""
    count, width, ways = len(config.tier), channel.subchannels, max(config.directions) + 1
    bearers = np.zeros((ways, len(config.measured_users)), BEARER)
    bearers["user"], bearers["measured"] = np.arange(bearers.shape[1]), config.measured_users
    bearers["user_class"] = classes = config.user_class + 1
    bearers["weight"] = np.array([1, *(own.weight for own in config.classes)])[classes]
    bearers["budget_s"] = np.array([0, *(own.delay_budget_s for own in config.classes)])[classes]
    bearers["average"], bearers["backlog_bits"] = INITIAL_AVERAGE, np.inf

    stations, cells = np.zeros(count, STATION), np.zeros((ways, count), CELL)
    stations["tier"], stations["on"] = config.tier, True
    stations["share"] = by_tier(config, "access_share")[config.tier]
    stations["empty_load"] = by_tier(config, "empty_load")[config.tier]
    stations["access_key"] = derive(config.key, Purpose.ACCESS)
    cells["station"], cells["period"] = np.arange(count), 1
    cells["scheduler_key"] = keys = derive(config.key, Purpose.SCHEDULER)
    if UPLINK in config.directions:
        cells["direction"][UPLINK], cells["scheduler_key"][UPLINK] = UPLINK, derive(keys, 2**63 - 1)
    return State(
        bearers.ravel(),
        tally=np.zeros((len(config.tiers), bearers.size), TALLY),
        stations=stations,
        cells=cells.ravel(),
        work=np.zeros(cells.size, WORK),
        members=np.empty(0, np.int64),
        patterns=np.ones((cells.size, 1), np.bool_),
        picked=np.zeros((cells.size, 2, width + WIDTH), np.bool_),
        grants=np.empty((cells.size, width), np.int32),
        csi=np.empty((2, 0), np.float32),
        numbers=np.zeros((cells.size, 1), np.int64),
        packets=np.empty(0, PACKET),
        arrivals=np.empty(0, ARRIVAL),
        plans=channel.picks,
        heard=np.empty((0, 0)),
        achieved=np.empty((0, 0, 0)),
        accounting=config.accounting,
    )


def with_members(state: State, serving: NDArray[np.int64], home: NDArray[np.int64]) -> State:
    """The state with each user in the cells of the station that is `serving` it."""
    order, counts = serving.argsort(kind="stable"), np.bincount(serving, None, len(state.stations))
    first, place = counts.cumsum() - counts, np.empty_like(order)
    place[order] = np.arange(len(order)) - first[serving[order]]
    starts = np.arange(len(state.cells) // len(counts))[:, None] * len(order)
    cells, bearers = (part.reshape(len(starts), -1) for part in (state.cells, state.bearers))
    cells["count"], cells["first"] = counts, first + starts
    bearers["place"], bearers["is_owner"] = place, home == serving
    return state._replace(members=(order + starts).ravel())


def with_pattern(state: State, stations: NDArray[np.int64], pattern: str) -> State:
    """The state with a TDD pattern at some stations."""
    if (more := len(pattern) - state.patterns.shape[1]) > 0:
        state = state._replace(patterns=np.pad(state.patterns, ((0, 0), (0, more))))
    is_uplink = np.frombuffer(pattern.encode(), np.uint8) == ord("U")
    for direction in (DOWNLINK, UPLINK):
        cells = stations + direction * len(state.stations)
        state.patterns[cells, : len(pattern)] = is_uplink == direction
        state.cells["period"][cells] = len(pattern)
    return state


def set_doppler(config: NetworkConfig, channel: ChannelService, speeds_mps: np.ndarray) -> None:
    """Let each bearer fade by its user's speed and its carrier.

    In the uplink, interferers fade at the mean speed of all users.
    """
    arrays, serving = channel.arrays, config.tier[config.surroundings.station]
    if not len(serving):
        return
    speeds = np.tile(speeds_mps, (2, len(arrays.level) // len(serving), 1))
    speeds[INTERFERING, UPLINK:] = speeds_mps.mean() if np.ptp(speeds_mps) else speeds_mps[0]
    carrier_hz = by_tier(config, "carrier_hz")[serving].T[: speeds.shape[1]]
    periods = doppler_periods(speeds, carrier_hz, config.accounting.slot_s).reshape(2, -1)
    arrays.periods[:] = periods
    is_faded = arrays.fading.kind != NONE
    arrays.hold_slots[:] = (is_faded and config.coherence_slots) or block_slots(periods * is_faded)
