"""Each bearer's queue of packets, and the kernels that fill and empty it."""

import math

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined
from ...channels.core.records import Records, record

ARRIVAL = record("due bearer", "time_s bits")
PACKET = np.dtype([("time_s", "f8"), ("bits", "f8"), ("tier", "i1")])
"""Its `tier` is the one that it was offered to."""
QUEUE_COUNTS = "capacity ring head length next_arrival last_arrival"
QUEUE_BITS = "backlog_bits sent_bits ahead_bits flying_bits budget_s"
"""A queue is a ring of `capacity` packets from `ring` on, and has none on a full buffer.
`sent_bits` have left its first packet. `ahead_bits` of the backlog have been transmitted and wait
on a retransmission, and `flying_bits` of those need it themselves."""

DELAYS, DOWNLOADS = range(2)
DELAY_EDGES_S = np.logspace(-9, 6, 1501)
DOWNLOAD_EDGES_BPS = 1e6 * DELAY_EDGES_S
"""Bin i of a histogram starts at edge i. The first and last bins also hold all beyond them."""

CRUMB_BITS = 1e-6
"""What rounding may leave of a packet that has in fact been sent."""
ROUNDING_SLOTS = 1e-6
"""A packet that is this late for the start of a slot is still in time for it."""


def queued_bits(queues: Records) -> NDArray[np.float64]:
    """What has neither arrived nor been lost. Infinite on a full buffer."""
    return np.maximum(queues["backlog_bits"] - queues["ahead_bits"], 0) + queues["flying_bits"]


@inlined
def packet_at(packets: Records, queue: Records, place: int) -> Records:
    at = queue.head + place
    return packets[queue.ring + (at if at < queue.capacity else at - queue.capacity)]


@inlined
def unsent_bits(queue: Records, cut_off: bool) -> float:
    """What could be sent now."""
    bits = queue.backlog_bits - queue.ahead_bits
    return bits if bits > CRUMB_BITS / 2 and not cut_off else 0.0


@inlined
def enqueue(
    packets: Records, arrivals: Records, queue: Records, tally: Records, tier: int, slot: int
) -> None:
    """Queue the packets that are due, and lose those that do not fit."""
    while queue.next_arrival < queue.last_arrival:
        arrival = arrivals[queue.next_arrival]
        if arrival.due > slot:
            break
        queue.next_arrival += 1
        tally.offered_bits += arrival.bits
        tally.offered_packets += 1
        if queue.length == queue.capacity:
            tally.lost_bits += arrival.bits
            continue
        packet = packet_at(packets, queue, queue.length)
        packet.time_s, packet.bits, packet.tier = arrival.time_s, arrival.bits, tier
        queue.length += 1
        queue.backlog_bits += arrival.bits


@inlined
def _bin(value: float) -> int:
    return int(min(max(100 * (math.log10(value) + 9), 0.0), len(DELAY_EDGES_S) - 1.0))


@inlined
def dequeue(
    packets: Records,
    queue: Records,
    tally: Records,
    counts: NDArray[np.int64],
    time: tuple[int, float, int],
    most_bits: float,
    slot_bits: float,
) -> float:
    """Take up to `most_bits` from a queue, and say how many. They leave evenly through the slot,
    at `slot_bits` a slot. A packet of a negative size has lost a part, and is not delivered.

    `time` is the slot, its length, and the first slot that is measured.
    """
    (slot, slot_s, measure_from), used_bits = time, 0.0
    while queue.length and used_bits < most_bits:
        packet = packet_at(packets, queue, 0)
        left_bits = abs(packet.bits) - queue.sent_bits
        if left_bits > most_bits - used_bits + CRUMB_BITS:
            queue.sent_bits += most_bits - used_bits
            used_bits = most_bits
            break
        used_bits += left_bits
        if packet.bits > 0:
            end_s = (slot + min(used_bits / slot_bits, 1.0)) * slot_s
            delay_s = max(end_s - packet.time_s, 1e-12)
            is_offered = packet.time_s / slot_s - ROUNDING_SLOTS > measure_from - 1
            tally.packets += 1
            tally.on_time += is_offered and delay_s <= queue.budget_s + ROUNDING_SLOTS * slot_s
            tally.delay_sum_s += delay_s
            tally.download_sum_bps += packet.bits / delay_s
            counts[DELAYS, _bin(delay_s)] += queue.measured
            counts[DOWNLOADS, _bin(1e-6 * packet.bits / delay_s)] += queue.measured
        queue.length -= 1
        queue.head = queue.head + 1 if queue.length and queue.head + 1 < queue.capacity else 0
        queue.sent_bits = 0.0
    queue.backlog_bits = max(queue.backlog_bits - used_bits, CRUMB_BITS) if queue.length else 0.0
    return used_bits
