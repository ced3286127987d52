"""Blocks, their errors, the outer loop and retransmission, as kernels."""

import math

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined
from ...channels.core.keyed import child, to_uniform
from ...channels.core.records import Records
from ...channels.rates import RateModel
from ...channels.transmissions import ChannelState, Span
from ..traffic.queues import CRUMB_BITS, packet_at, unsent_bits
from .state import LinkAdaptation

_ROUNDING = 1 + 1e-5
"""An SINR that equals its report must not fail by the rounding of a 32-bit float."""
_MOST_MARGIN = 100.0


@inlined
def _waiting_block(link: LinkAdaptation, cell: int, place: int) -> Records:
    at = link.ring[cell, 0] + place
    return link.waiting[cell, at if at < link.waiting.shape[1] else at - link.waiting.shape[1]]


@inlined
def _send_later(link: LinkAdaptation, cell: int, at: int, slot: int) -> None:
    """Put the block on a subchannel behind those that wait."""
    block, ring = link.sending[cell, at], link.ring[cell]
    block.at, block.due = at, slot + link.harq_slots
    link.waiting[cell, (ring[0] + ring[1]) % link.waiting.shape[1]] = block
    ring[1] += 1


@inlined
def due_blocks(link: LinkAdaptation, cell: int, slot: int) -> int:
    due = 0
    while due < link.ring[cell, 1] and _waiting_block(link, cell, due).due <= slot:
        due += 1
    return due


@inlined
def retransmit(
    channel: ChannelState,
    link: LinkAdaptation,
    span: Span,
    cell: int,
    free: NDArray[np.bool_],
    picks: int,
) -> int:
    """Send the blocks that are due, where they were or else anywhere. Gives the picks left `free`.

    One whose user cannot receive waits for another round. Its subchannel stays empty, since a new
    block there might find no room in the ring.
    """
    ring = link.ring[cell]
    for at in range(span.width):
        link.sending[cell, at].bearer = -1
    while picks and ring[1] and _waiting_block(link, cell, 0).due <= span.first:
        at = min(_waiting_block(link, cell, 0).at, span.width - 1)
        while not free[at]:
            at = at + 1 if at + 1 < span.width else 0
        link.sending[cell, at], free[at] = _waiting_block(link, cell, 0), False
        ring[0] = ring[0] + 1 if ring[0] + 1 < link.waiting.shape[1] else 0
        ring[1], picks = ring[1] - 1, picks - 1
        if channel.cut_off[link.sending[cell, at].bearer]:
            _send_later(link, cell, at, span.first)
            link.sending[cell, at].bearer = -1
    return picks


@inlined
def _needed(model: RateModel, sinr: np.float32) -> np.float32:
    """The least SINR that gives the same rate."""
    if model.shannon:
        return min(sinr, model.thresholds[-1])
    reached = 0
    for level in range(1, len(model.thresholds)):
        reached += sinr >= model.thresholds[level]
    return model.thresholds[reached]


@inlined
def start_block(
    channel: ChannelState,
    link: LinkAdaptation,
    block: Records,
    bearer: int,
    queue: Records,
    known: tuple[np.float32, np.float32],
    bits_per_rate: float,
) -> None:
    """Fill a new block, at the SINR and rate that the station goes by."""
    block.bearer, block.attempts, block.combined = bearer, 0, 0.0
    block.needed, block.rate, block.carried = _needed(channel.rates, known[0]), known[1], known[1]
    if queue.capacity:
        bits = min(block.rate * bits_per_rate, unsent_bits(queue, channel.cut_off[bearer]))
        block.carried = bits / bits_per_rate
        block.start = link.peers[bearer].released_bits + queue.ahead_bits
        queue.ahead_bits += bits


@inlined
def _arrives(link: LinkAdaptation, block: Records, slot: int, subchannel: int) -> bool:
    """On the waterfall the odds of an error are 1 to 9 at the threshold, and fall tenfold a dB."""
    excess = block.combined / block.needed
    if not link.waterfall:
        return excess * _ROUNDING >= 1
    chance = 1 / (1 + 9 * min(excess, 1e3) ** 10)
    return to_uniform(child(child(child(link.key, block.bearer), slot), subchannel)) >= chance


@inlined
def _lose(packets: Records, queue: Records, start: float, bits: float) -> None:
    """Mark the packets that had a part in some bits, counted from the start of the first."""
    for place in range(queue.length):
        packet = packet_at(packets, queue, place)
        size = abs(packet.bits)
        if start + bits <= CRUMB_BITS:
            break
        if start < size - CRUMB_BITS:
            packet.bits = -size
        start -= size


@inlined
def decode(
    link: LinkAdaptation,
    span: Span,
    where: tuple[int, int],
    own: tuple[Records, Records, Records],
    factors: tuple[float, float],
    bits_per_rate: float,
) -> bool:
    """Whether the block of a cell and subchannel arrives. One that fails waits for its next
    attempt, or is lost. `own` is all packets, and its bearer's queue and tally."""
    (cell, at), (packets, queue, tally) = where, own
    block = link.sending[cell, at]
    peer, arrived = link.peers[block.bearer], _arrives(link, block, span.first, span.lowest + at)
    bits = block.carried * bits_per_rate if queue.capacity else 0.0
    if block.attempts == 0:
        tally.blocks += 1
        tally.block_errors += not arrived
        margin = peer.margin * (factors[0] if arrived else factors[1])
        peer.margin = min(max(margin, 1 / _MOST_MARGIN), _MOST_MARGIN)
    else:
        queue.flying_bits -= bits
    block.attempts += 1
    if not arrived and block.attempts < link.attempts:
        _send_later(link, cell, at, span.first)
        queue.flying_bits += bits
    elif not arrived and queue.capacity:
        tally.lost_bits += bits
        _lose(packets, queue, block.start - peer.released_bits + queue.sent_bits, bits)
    return arrived


@inlined
def resolve(link: LinkAdaptation, cell: int, bearers: NDArray[np.int64]) -> None:
    """Packets are delivered in order: find how many bits of each queue wait for no block."""
    for bearer in bearers:
        link.peers[bearer].resolved_bits = math.inf
    for place in range(link.ring[cell, 1]):
        block = _waiting_block(link, cell, place)
        peer = link.peers[block.bearer]
        peer.resolved_bits = min(peer.resolved_bits, block.start - peer.released_bits)


@inlined
def note_released(peer: Records, queue: Records, bits: float) -> None:
    queue.ahead_bits -= bits
    peer.released_bits += bits
    if peer.resolved_bits == math.inf:
        queue.ahead_bits = queue.flying_bits = peer.released_bits = 0.0
