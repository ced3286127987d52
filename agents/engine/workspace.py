"""What one thread works with while it serves stations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.air import Channel
from ...channels.core.lanes import WIDTH, whole_lanes
from ...channels.sinr import Receiver, receiver_for
from .state import DELAY_EDGES_S, TIERS, Records, record

AVERAGE, BACKLOG, DELAY, GRANTED, UNSERVED, ASSIGNED, MEASURED = range(7)
SIR, SINR, DELAYS = range(3)
_TRACE = record("slot subchannel station user", "sir rate")
_NOTE = record("station slot traced stride row step_slots")
_TRACE_ROWS = 2**14


class Calls(NamedTuple):
    """The `id` of each Python function that the kernels call with a station, a slot and a count."""

    plan: int
    schedule: int
    schedule_run: int
    refuse: int
    flush_trace: int
    meet: int


class Desk(NamedTuple):
    """Room to work in. Only the histograms and the trace outlast a station's turn."""

    receiver: Receiver
    books: NDArray[np.float64]
    """(7, users): the books of the station at hand, side by side."""
    bits: NDArray[np.uint64]
    """Its picks, a bit for each subchannel."""
    picked: NDArray[np.bool_]
    """The same, followed by a set of lanes that are false."""
    allocation: NDArray[np.int32]
    shown: NDArray[np.float64]
    """What a scheduler in plain Python is shown."""
    answers: NDArray[np.int64]
    histograms: NDArray[np.int64]
    """(3, tiers, bins): the SIR of grants, the sampled SINR of all users, and delays."""
    trace: Records
    note: Records
    """One record, which tells Python where the kernel is."""


class Room(NamedTuple):
    """Arrays for a scheduler's kernel to work in. They may have more subchannels than there are."""

    unserved_bits: NDArray[np.float64]
    """(users,), or longer."""
    scores: NDArray[np.float64]
    """(2, subchannels)"""
    words: NDArray[np.uint32]
    """(3, subchannels). The last row is twice each subchannel's number, plus one."""


class Shift(NamedTuple):
    """One thread's part in serving a band."""

    stations: NDArray[np.int64]
    """All that transmit on the band."""
    own: NDArray[np.int64]
    """Those that this thread serves."""
    lowest: int
    width: int
    lockstep: bool
    """Whether what a station does in one slot depends on what it delivered in the last."""
    threaded: bool
    room: Room
    calls: Calls


def new_desk(channel: Channel, users: int, traced: bool) -> Desk:
    """For stations with up to that many users."""
    width = channel.power.shape[1]
    return Desk(
        receiver_for(channel, users),
        books=np.zeros((7, users)),
        bits=np.zeros(width // 64 + 1, np.uint64),
        picked=np.zeros(width + WIDTH, np.bool_),
        allocation=np.empty(width, np.int32),
        shown=np.empty(users * (2 * width + 3) + width),
        answers=np.empty(channel.air.shape[1], np.int64),
        histograms=np.zeros((3, len(TIERS), len(DELAY_EDGES_S)), np.int64),
        trace=np.empty(_TRACE_ROWS if traced else 0, _TRACE),
        note=np.zeros(1, _NOTE),
    )


def new_room(unserved_bits: NDArray[np.float64], subchannels: NDArray[np.int64]) -> Room:
    words = np.zeros((3, whole_lanes(len(subchannels))), np.uint32)
    words[-1, : len(subchannels)] = 2 * subchannels + 1
    return Room(unserved_bits, np.zeros((2, words.shape[1])), words)
