"""The kernels with which packets arrive, and stations pick subchannels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined
from ...channels.core.keyed import child, to_uniform
from ...channels.core.lanes import WIDTH
from ...channels.core.records import Records
from ...channels.links import DOWNLINK
from ...channels.transmissions import ChannelState, Span, last_stop, span_of, transmit
from ..access.base import rounded_count
from ..access.builtin import AsNeeded, FixedSubset, FrequencyAloha, FullBand
from ..access.subsets import Bits, draw_subset, fill, flip, is_set
from ..link_adaptation.harq import due_blocks
from ..traffic.queues import enqueue, unsent_bits
from .accounting import count_unserved
from .state import UNLIMITED, State, bearers_of
from .workspace import Partition, Workspace

NOTHING, PLANNED, FULL, FIXED, ALOHA, AS_NEEDED = range(6)
"""How a station picks: not at all until its process says, or by what plain Python has planned."""
COMPILED = {FullBand: FULL, FrequencyAloha: ALOHA, FixedSubset: FIXED, AsNeeded: AS_NEEDED}
"""The kernel can give the answers of these classes itself."""

_PATIENCE_SLOTS = 32
"""A user that has had no rate for this long needs no subchannel, until it has one again."""


@inlined
def admit(state: State, channel: ChannelState, link: Any, part: Partition, slot: int) -> None:
    """Queue the packets that are due, and work out how many subchannels each station needs."""
    last = -1
    for cell in part.own:
        record, needed, waiting = state.cells[cell], 0, False
        station = state.stations[record.station]
        record.active = state.patterns[cell, slot % record.period if record.period > 1 else 0]
        for bearer in bearers_of(state, cell):
            queue, cut_off = state.bearers[bearer], bool(channel.cut_off[bearer])
            tally = state.tally[station.tier, bearer]
            enqueue(state.packets, state.arrivals, queue, tally, station.tier, slot)
            bits = unsent_bits(queue, cut_off)
            waiting |= bits > 0 or (cut_off and queue.backlog_bits > 0)
            if bits == math.inf:
                needed += UNLIMITED
            elif bits > 0 and queue.barren_slots < _PATIENCE_SLOTS:
                rate = queue.usual_rate if queue.heard_slots else channel.rates.rates[-1]
                needed += math.ceil(min(bits / (rate * part.bits_per_rate), UNLIMITED - 1))
        if link is not None and link.reported:
            due = due_blocks(link, cell, slot)
            needed, waiting = needed + due, waiting or due > 0
        # A station that is off still counts the outage of those who wait for it.
        needed = max(needed, waiting and not station.on) * record.active
        station.needed = max(needed, station.needed) if record.station == last else needed
        record.waiting, last = waiting, record.station


@inlined
def _draw_needed(bits: Bits, station: Records, most: int, power: NDArray, slot: int) -> None:
    """As many subchannels as are needed, among those that the station's mask allows."""
    size = 0
    for at in range(len(power)):
        size += power[at] > 0
    count = min(rounded_count(station.access_key, slot, size, station.share), most)
    fill(bits, len(power), False)
    draw_subset(bits, station.access_key, slot, size, count, station.share > 0.5)
    at = len(power)
    while size < at:  # Spread them over the allowed ones, from the top.
        at -= 1
        size -= power[at] > 0
        flip(bits, at, is_set(bits, at) != (power[at] > 0 and is_set(bits, size)))


@inlined
def _draw(
    state: State, channel: ChannelState, bits: Bits, span: Span, cell: Records, slot: int
) -> None:
    station, width = state.stations[cell.station], span.width
    if station.access == ALOHA or station.access == FIXED:
        at = slot if station.access == ALOHA else 0
        count = rounded_count(station.access_key, at, width, station.share)
        draw_subset(bits, station.access_key, at, width, count, station.share > 0.5)
    elif station.access == AS_NEEDED:
        power = channel.power[cell.station, span.lowest : span.lowest + width]
        _draw_needed(bits, station, station.needed if cell.count else width, power, slot)
    else:
        fill(bits, width, station.access == FULL)
    if station.access == PLANNED:
        start = min(slot - station.planned_from, station.planned_rows - 1) * width
        for at in range(width):
            flip(bits, at, bool(state.plans[cell.station, start + at]))
    if cell.count == 0 and station.empty_load < 1:
        key = child(child(station.access_key, slot), width + 1)
        for at in range(width):
            flip(bits, at, is_set(bits, at) & (to_uniform(child(key, at)) >= station.empty_load))


@inlined
def _varies(station: Records, users: int) -> bool:
    """Whether a station's picks may differ from one slot to the next."""
    if users == 0 and station.empty_load < 1:
        return station.empty_load > 0
    if station.access == PLANNED:
        return station.planned_rows > 1
    return station.access >= ALOHA and station.share < 1


@inlined
def next_span(state: State, channel: ChannelState, part: Partition, first: int, stop: int) -> Span:
    """As many slots from `first` as all the stations can pick for at once."""
    end = first + 1 if part.lockstep else min(stop, last_stop(channel, part.band, first))
    steady = True
    for cell in part.cells[: len(part.cells) if end > first + 1 else 0]:
        steady = steady and not _varies(state.stations[cell], state.cells[cell].count)
    return span_of(part.band, range(first, end), steady)


@inlined
def pick(
    state: State, channel: ChannelState, part: Partition, space: Workspace, span: Span
) -> None:
    """Enter each cell's picks as what it sends. One that is off or has no data is silent."""
    bits = space.bits
    for cell in part.own:
        record, row, sent = state.cells[cell], int(channel.row[cell]), np.uint64(0)
        station = state.stations[record.station]
        is_loaded = station.empty_load > 0 and record.direction == DOWNLINK
        wants = span.width > 0 and record.active and (record.waiting if record.count else is_loaded)
        turns = span.rows if station.on else (span.stop - span.first) * (record.count > 0)
        for turn in range(turns if wants else 0):
            if turn == 0 or not span.steady:
                _draw(state, channel, bits, span, record, span.first + turn)
            if not station.on:
                missed = 0
                for at in range(span.width):
                    missed += (
                        is_set(bits, at) and channel.power[record.station, span.lowest + at] > 0
                    )
                count_unserved(state, channel, space, cell, span.first + turn, missed)
                continue
            for word in range((span.width >> 6) + 1):
                sent |= bits[word]
            transmit(channel, span, record.station, row, turn, bits)
        channel.silent[row] = sent == 0


@inlined
def read_picks(state: State, channel: ChannelState, span: Span, cell: int, slot: int) -> int:
    """Write where a cell transmits in `state.picked`, and say on how many subchannels."""
    row, picked = channel.row[cell], state.picked[cell, 0]
    sent = channel.sent[row, 0 if span.steady else (slot - span.first) * span.width :]
    count, sends = 0, not channel.silent[row]
    for at in range(span.width):
        picked[at] = (sent[at] > 0) & sends
        count += picked[at]
    for at in range(span.width, span.width + WIDTH):
        picked[at] = False
    return count
