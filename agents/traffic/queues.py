"""The kernels that fill and empty users' queues."""

import math

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from ...channels.air import Channel
from ...channels.core.compiled import inlined
from ..engine.state import DELAY_EDGES_S, Records, State

CRUMB_BITS = 1e-6
"""What rounding may leave of a packet that has in fact been sent."""
_PATIENCE_SLOTS = 32
"""A user that has had no rate for this long needs no subchannel, until it has one again."""
UNLIMITED = 2**32
"""The subchannels that a user on a full buffer needs."""


@register_jitable(inline="always", _nrt=True)  # A kernel of its own could not return a slice.
def users_of(state: State, station: int) -> NDArray[np.int64]:
    record = state.stations[station]
    return state.members[record.first : record.first + record.count]


@inlined
def packet_at(state: State, queue: Records, place: int) -> Records:
    at = queue.head + place
    return state.packets[queue.ring + (at if at < queue.capacity else at - queue.capacity)]


@inlined
def unsent_bits(state: State, channel: Channel, user: int) -> float:
    """What could be sent to a user now."""
    bits = state.users[user].backlog_bits - state.users[user].ahead_bits
    return bits if bits > CRUMB_BITS / 2 and not channel.cut_off[user] else 0.0


@inlined
def admit(state: State, channel: Channel, station: int, slot: int) -> None:
    """Queue the packets that are due, lose those that do not fit, and size up the backlog."""
    needed, waiting = 0, False
    for user in users_of(state, station):
        queue, tally = state.users[user], state.tally[channel.tier[station], user]
        while queue.next_arrival < queue.last_arrival:
            arrival = state.arrivals[queue.next_arrival]
            if arrival.due > slot:
                break
            queue.next_arrival += 1
            tally.offered_bits += arrival.bits
            if queue.length == queue.capacity:
                tally.lost_bits += arrival.bits
                continue
            packet = packet_at(state, queue, queue.length)
            packet.time_s, packet.bits = arrival.time_s, arrival.bits
            packet.tier = channel.tier[station]
            queue.length += 1
            queue.backlog_bits += arrival.bits
        bits = unsent_bits(state, channel, user)
        waiting |= bits > 0 or (channel.cut_off[user] and queue.backlog_bits > 0)
        if bits == math.inf:
            needed += UNLIMITED
        elif bits > 0 and queue.barren_slots < _PATIENCE_SLOTS:
            rate = queue.usual_rate if queue.heard_slots else channel.rates.rates[-1]
            needed += math.ceil(min(bits / (rate * state.units.bits_per_rate), UNLIMITED - 1))
    state.stations[station].needed, state.stations[station].waiting = needed, waiting


@inlined
def _delay_bin(delay_s: float) -> int:
    return int(min(max(100 * (math.log10(delay_s) + 9), 0.0), len(DELAY_EDGES_S) - 1.0))


@inlined
def release(
    state: State,
    queue: Records,
    tally: Records,
    delays: NDArray[np.int64],
    slot: int,
    most_bits: float,
    slot_bits: float,
) -> float:
    """Take up to `most_bits` from a queue, and say how many. They leave evenly through the slot,
    at `slot_bits` a slot. One of a negative size has lost a part, and is not delivered."""
    used_bits = 0.0
    while queue.length and used_bits < most_bits:
        packet = packet_at(state, queue, 0)
        left_bits = abs(packet.bits) - queue.sent_bits
        if left_bits > most_bits - used_bits + CRUMB_BITS:
            queue.sent_bits += most_bits - used_bits
            used_bits = most_bits
            break
        used_bits += left_bits
        if packet.bits > 0:
            end_s = (slot + min(used_bits / slot_bits, 1.0)) * state.units.slot_s
            delay_s = max(end_s - packet.time_s, 1e-12)
            tally.packets += 1
            tally.delay_sum_s += delay_s
            tally.download_sum_bps += packet.bits / delay_s
            delays[_delay_bin(delay_s)] += queue.measured
        queue.length -= 1
        queue.head = queue.head + 1 if queue.length and queue.head + 1 < queue.capacity else 0
        queue.sent_bits = 0.0
    queue.backlog_bits = max(queue.backlog_bits - used_bits, CRUMB_BITS) if queue.length else 0.0
    return used_bits
