"""The arrays in which one thread works out SINRs, and how its answers are laid out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .core.compiled import inlined
from .core.lanes import WIDTH, aligned_zeros, whole_lanes
from .fading.block import Words, room_for_words
from .fading.continuous import TAP_ROW
from .fading.jakes import Tones, room_for_tones
from .fading.model import CONTINUOUS
from .transmissions import ChannelState, Span

OWN, UNWANTED, GROUPS = range(3)
"""The rows of `Receiver.work`. Each group has one, from `GROUPS` on."""
TRUE, MEASURED, ESTIMATED = range(3)
"""The true SINR; the same, while the recent mean of the interference is brought up to date; and
this slot's wanted signal over that mean."""
KEPT_SLOTS = 128


class Receiver(NamedTuple):
    totals: NDArray[np.float32]
    """(groups, elements): all that each group sends in the span."""
    work: NDArray[np.float32]
    gains: NDArray[np.float32]
    """Under continuous fading: room for three links, one antenna port, and the taps."""
    words: Words
    tones: Tones
    budget: int
    """How many values to receive at a time, so that they stay in the processor's cache."""


class Reception(NamedTuple):
    """What a cell asks for. The value of its u-th bearer on subchannel f in step s is at
    `offset` + u·`row` + s·`stride` + f."""

    cell: int
    kind: int
    first: int
    stop: int
    steps: int
    offset: int
    stride: int
    row: int
    kept: int
    """For how many slots continuous gains are worked out ahead, or 0."""


def receiver_for(channel: ChannelState) -> Receiver:
    size, groups = channel.sent.shape[1] + WIDTH, len(channel.population)
    slots = max(size // WIDTH, KEPT_SLOTS) if channel.fading.kind == CONTINUOUS else 0
    link = max(size, KEPT_SLOTS * whole_lanes(channel.power.shape[1])) if slots else 0
    tones = room_for_tones(slots)
    return Receiver(
        totals=aligned_zeros((groups, size)),
        work=aligned_zeros((GROUPS + groups, size)),
        gains=aligned_zeros(4 * link + len(tones.times) * TAP_ROW),
        words=room_for_words(size),
        tones=tones,
        budget=2**21 if slots else 2**16,
    )


@inlined
def row_for(elements: int) -> int:
    """An odd number of sets of lanes keeps the users' rows off the same lines of the cache."""
    return whole_lanes(elements) | WIDTH


@inlined
def reception_of(
    channel: ChannelState,
    receiver: Receiver,
    span: Span,
    asked: tuple[int, int, int],
    bearers: int,
    first: int,
) -> Reception:
    """From the slot `first` of a span on, for as long as there is room. `asked` is the cell, the
    kind and the offset."""
    (cell, kind, offset), each, steps, stop = asked, span.step_slots, 1, first + 1
    stride = span.width if span.packed else whole_lanes(span.width)
    kept = channel.kept_slots if 2 * (span.stop - span.first) < channel.kept_slots else 0
    if stop < span.stop:
        room = min(receiver.work.shape[1] - 2 * WIDTH, receiver.budget // bearers) // stride
        room = min(room, kept - first % kept) if kept else room
        steps = min(max(room, 1), (span.stop - 1) // each - first // each + 1)
        stop = min(span.stop, (first // each + steps) * each)
    return Reception(cell, kind, first, stop, steps, offset, stride, row_for(steps * stride), kept)
