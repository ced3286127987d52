"""Telling queues that grow without end from stable ones that are filling up, or are unlucky."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from scipy.special import stdtrit

from ...agents.traffic.base import PacketTraffic, Period
from ...agents.traffic.source import PERIOD_SLOTS
from ...channels.core.inspection import is_built_in
from ...channels.propagation.pathloss import SPEED_OF_LIGHT_MPS
from ..presence import Flow

Columns = Mapping[str, np.ndarray]
"""One flow's columns of the drops table, without its prefix."""

_SIGMAS, _CHANCE = 3.5, 2e-4
_TRIALS, _MOST_PERIODS = 24, 64
_STEADY = 0.6
"""From empty, a stable queue grows at most like √t: in the second half by 0.41 of the first."""
_LEAST_PACKETS = 4
"""With fewer at a station, a run may be shorter than one packet's service."""


def are_growing(flow: Flow, drops: Columns) -> bool:
    """Whether backlogs kept up their growth in the second half of the drops, beyond chance."""
    offered, users = drops["offered_bits"], np.maximum(drops["users"], 1)
    stations = np.minimum(drops["stations"], users).clip(1)
    packets = np.maximum(_expected_packets(flow, stations, users), drops["packets"])
    if packets.sum() < _LEAST_PACKETS * stations.sum():
        return False
    # The queues of users who cannot be served always grow, and are in no delay.
    stranded = offered * drops["unreachable"] / users / 2
    first = drops["midway_bits"] - drops["carried_bits"] - stranded
    second = drops["queued_bits"] - drops["midway_bits"] - stranded
    size = offered.sum() / packets.sum()
    lost = np.nan_to_num(drops["loss"]) @ offered

    def is_beyond(chance: float) -> bool:
        # They may also have grown until they were full.
        filled = lost > chance and (first + second).sum() > max(2 * chance, offered.sum() / 10)
        return bool(filled or second.sum() > max(chance, _STEADY * first.sum()))

    # A queue that never empties is a random walk, by its arrivals and by its fades.
    fades = _fades(flow) * np.maximum(drops["accessed"] / flow.scenario.run.slots, stations)
    variance = (size * offered / 2 + offered**2 / fades).sum()
    # At a light load, several drops can show that the spread is far less.
    if (count := len(second)) > 1:
        spread = math.sqrt(count * max(second.var(ddof=1), size**2))
        if is_beyond(float(stdtrit(count - 1, 1 - _CHANCE)) * spread):
            return True
    if not is_beyond(_SIGMAS * math.sqrt(variance)):
        return False
    bursts = stations.sum() * _burst_variance(flow, _users_each(stations, users))
    return is_beyond(_SIGMAS * math.sqrt(max(variance, bursts)))


def _users_each(stations: np.ndarray, users: np.ndarray) -> int:
    return max(round(users.sum() / stations.sum()), 1)


def _burst_variance(flow: Flow, users: int) -> float:
    """Of the bits that come to one station in half a drop, from trials of a user's own traffic.

    It is doubled, for the error of so few trials.
    """
    scenario = flow.scenario
    rng, period_s = np.random.default_rng(0), PERIOD_SLOTS * scenario.slot_s
    periods = min(math.ceil(scenario.run.slots / 2 / PERIOD_SLOTS), _MOST_PERIODS)

    def bits_of(traffic: PacketTraffic) -> float:
        drawn = (
            traffic.arrivals(Period(n * period_s, period_s, users, rng)) for n in range(periods)
        )
        return sum(np.broadcast_to(bits, np.size(times)).sum() for times, _, bits in drawn)

    variance = 0.0
    for _, choice, _ in flow.offers:
        if not is_built_in(choice.strategy.__module__):
            # One that needs its station cannot be tried, and is taken as Poisson.
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                variance = max(
                    variance, float(np.var([bits_of(choice.build()) for _ in range(_TRIALS)]))
                )
    return 2 * variance * scenario.run.slots / 2 / (periods * PERIOD_SLOTS)


def _expected_packets(flow: Flow, stations: np.ndarray, users: np.ndarray) -> np.ndarray:
    """In each drop, by the sparsest of a flow's kinds of traffic. 0 if one does not say."""
    each = _users_each(stations, users)
    rates = [share * traffic.build().expected_per_s(each) for _, traffic, share in flow.offers]
    return stations * min(rates) * flow.scenario.run.slots * flow.scenario.slot_s


def _fades(flow: Flow) -> float:
    """How many independent fades a subchannel has in a drop. One lasts 0.4 Doppler periods."""
    scenario, channel = flow.scenario, flow.scenario.channel
    doppler_hz = channel.speed_mps * scenario.carriers[flow.tier].carrier_hz / SPEED_OF_LIGHT_MPS
    per_slot = (
        1 / channel.coherence_slots
        if channel.coherence_slots
        else doppler_hz * scenario.slot_s / 0.4
    )
    fades = scenario.run.slots * min(per_slot, 1)
    # A fade that outlasts the drop is as good as none.
    return math.inf if channel.fading == "none" or fades < 1 else fades
