"""Step 2 of a slot: the kernels with which stations pick subchannels and put them in the air."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.air import Channel, Span, last_stop, span_of, transmit
from ...channels.core.calling import call_python
from ...channels.core.compiled import inlined, subroutine
from ...channels.core.keyed import child, to_uniform
from ..engine.counting import count_unserved
from ..engine.state import Records, State
from ..engine.workspace import Desk, Shift
from .base import rounded_count

PLANNED, FULL, FIXED, ALOHA, AS_NEEDED = range(5)
"""How a station picks. A strategy in plain Python is asked for a plan."""

Bits = NDArray[np.uint64]
_ONE, _HALF_WORD, _LOW_WORD = np.uint64(1), np.uint64(32), np.uint64(2**32 - 1)


@inlined
def is_set(bits: Bits, at: int) -> bool:
    return bool((bits[np.uint64(at >> 6)] >> np.uint64(at & 63)) & _ONE)


@inlined
def flip(bits: Bits, at: int, whether: bool) -> None:
    bits[np.uint64(at >> 6)] ^= np.uint64(whether) << np.uint64(at & 63)


@inlined
def fill(bits: Bits, size: int, value: bool) -> None:
    for word in range(size >> 6):
        bits[word] = np.uint64(0) - np.uint64(value)
    bits[size >> 6] = (np.uint64(value) << np.uint64(size & 63)) - np.uint64(value)


@inlined
def draw_subset(bits: Bits, key: np.uint64, slot: int, size: int, count: int, most: bool) -> None:
    """A uniform subset, by Floyd's algorithm on it or, with `most`, on its complement."""
    fill(bits, size, most)
    slot_key, word = child(key, slot), bits[0]
    for top in range(count if most else size - count, size):
        drawn: Any = np.int64(
            ((child(slot_key, top) & _LOW_WORD) * np.uint64(top + 1)) >> _HALF_WORD
        )
        if size <= 64:  # The same, in a register.
            fresh = bool((word >> np.uint64(drawn)) & _ONE) == most
            word ^= _ONE << np.uint64(drawn if fresh else top)
        else:
            flip(bits, drawn if is_set(bits, drawn) == most else top, True)
    if size <= 64:
        bits[0] = word


@inlined
def _draw_needed(bits: Bits, record: Records, power: NDArray[np.float32], slot: int) -> None:
    """As many subchannels as are needed, among those that the station's mask allows."""
    size = 0
    for at in range(len(power)):
        size += power[at] > 0
    count = rounded_count(record.access_key, slot, size, record.share)
    if record.count:
        count = min(count, record.needed if record.on else max(record.needed, 1))
    fill(bits, len(power), False)
    draw_subset(bits, record.access_key, slot, size, count, record.share > 0.5)
    at = len(power)
    while size < at:  # Spread them over the allowed ones, from the top.
        at -= 1
        size -= power[at] > 0
        flip(bits, at, is_set(bits, at) != (power[at] > 0 and is_set(bits, size)))


@inlined
def _draw(state: State, channel: Channel, bits: Bits, span: Span, station: int, slot: int) -> None:
    record, width = state.stations[station], span.width
    if record.access == ALOHA or record.access == FIXED:
        at = slot if record.access == ALOHA else 0
        count = rounded_count(record.access_key, at, width, record.share)
        draw_subset(bits, record.access_key, at, width, count, record.share > 0.5)
    elif record.access == AS_NEEDED:
        _draw_needed(bits, record, channel.power[station, span.lowest : span.lowest + width], slot)
    else:
        fill(bits, width, record.access == FULL)
    if record.access == PLANNED:
        start = min(slot - record.planned_from, record.planned_rows - 1) * width
        for at in range(width):
            flip(bits, at, state.plans[station, start + at])
    if record.count == 0 and record.empty_load < 1:
        key = child(child(record.access_key, slot), width + 1)
        for at in range(width):
            flip(bits, at, is_set(bits, at) & (to_uniform(child(key, at)) >= record.empty_load))


@inlined
def _varies(record: Records) -> bool:
    """Whether a station's picks may differ from one slot to the next."""
    if record.count == 0 and record.empty_load < 1:
        return record.empty_load > 0
    if record.access == PLANNED:
        return record.planned_rows > 1
    return record.access >= ALOHA and record.share < 1


@inlined
def next_span(state: State, channel: Channel, shift: Shift, first: int, stop: int) -> Span:
    """As many slots from `first` as all the stations can pick for at once."""
    end = first + 1 if shift.lockstep else min(stop, last_stop(channel, first, shift.width))
    for station in shift.stations[: len(shift.stations) if len(state.plans) else 0]:
        record = state.stations[station]
        if record.access == PLANNED and shift.width:
            if record.planned_to <= first:
                call_python(shift.calls.plan, station, first, stop)
            end = min(end, record.planned_to)
    steady = True
    for station in shift.stations[: len(shift.stations) if end > first + 1 else 0]:
        steady = steady and not _varies(state.stations[station])
    return span_of(
        channel, range(first, end), range(shift.lowest, shift.lowest + shift.width), steady
    )


@subroutine
def pick(
    state: State, channel: Channel, desk: Desk, span: Span, stations: NDArray[np.int64]
) -> None:
    """Put some stations' picks in the air. One that is off, or has nothing to send, is silent."""
    bits = desk.bits
    for station in stations:
        record, sent = state.stations[station], np.uint64(0)
        wants = span.width > 0 and (record.waiting if record.count else record.empty_load > 0)
        for row in range(span.rows if wants and record.on else 0):
            if row == 0 or not span.steady:
                _draw(state, channel, bits, span, station, span.first + row)
                for word in range((span.width >> 6) + 1):
                    sent |= bits[word]
            transmit(channel, span, station, row, bits)
        channel.silent[station] = sent == 0
        for slot in range(span.first, span.stop if wants and record.count and not record.on else 0):
            _draw(state, channel, bits, span, station, slot)
            missed = 0
            for at in range(span.width):
                missed += is_set(bits, at) and channel.power[station, span.lowest + at] > 0
            count_unserved(state, channel, desk, station, slot, missed)
