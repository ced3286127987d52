"""What one thread works with while it serves the cells of a carrier."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.lanes import WIDTH, whole_lanes
from ...channels.core.records import Records, record
from ...channels.receiver import Receiver, receiver_for
from ...channels.transmissions import Band, ChannelState
from ..scheduling.compiled import UNSERVED
from ..traffic.queues import DELAY_EDGES_S
from .state import SIR_EDGES_DB

GRANTED, ASSIGNED, MEASURED, SENT, CARRIED, _FIELDS = range(UNSERVED + 1, UNSERVED + 7)
"""The rows of `Workspace.users` after those that a scheduler sees."""
SIR, SINR = range(2)
REPORTED = -1
"""A kind of CSI, beside the receiver's `TRUE` and `ESTIMATED`."""
TRACE = record("slot subchannel cell bearer", "sir rate")
_NOTE = record("cell slot traced")


class Workspace(NamedTuple):
    """Only the histograms and the trace outlast a cell's turn."""

    receiver: Receiver
    csi: NDArray[np.float32]
    """(2, any): the SINRs and rates of the cell at hand."""
    users: NDArray[np.float64]
    """(fields, users): its bearers' state, side by side."""
    bits: NDArray[np.uint64]
    """Its picks, a bit for each subchannel."""
    order: NDArray[np.int64]
    sir_counts: NDArray[np.int64]
    """(2, groups, bins): the `SIR` of grants, and the sampled `SINR` of all users."""
    packet_counts: NDArray[np.int64]
    """(groups, classes + 1, 2, bins): packets' delays and download rates."""
    trace: Records
    note: Records
    """One record, which tells Python where the kernel is."""


class Partition(NamedTuple):
    """One thread's part in serving a carrier."""

    band: Band
    cells: NDArray[np.int64]
    """All those of the carrier."""
    own: NDArray[np.int64]
    """Those that this thread serves. A station's cells are side by side."""
    csi: tuple[int, int]
    """What a scheduler knows, in the downlink and in the uplink."""
    lockstep: bool
    """Whether what a cell does in one slot depends on what it delivered in the last."""
    queued: bool
    """Whether any bearer has a queue."""
    steered: bool
    bits_per_rate: float
    """The bits that 1 b/s/Hz carries on one subchannel in one slot."""
    margin_factors: tuple[float, float]
    scores: NDArray[np.float64]
    """For a scheduler's kernel, as is the next."""
    words: NDArray[np.uint32]


def new_workspace(channel: ChannelState, classes: int, queues: bool) -> Workspace:
    """It has no room for users yet."""
    width, groups = channel.power.shape[1], len(channel.population)
    return Workspace(
        receiver_for(channel),
        csi=np.zeros((2, 0), np.float32),
        users=np.zeros((_FIELDS, 0)),
        bits=np.zeros(width // 64 + 1, np.uint64),
        order=np.empty(width, np.int64),
        sir_counts=np.zeros((2, groups, len(SIR_EDGES_DB)), np.int64),
        packet_counts=np.zeros((groups, classes + 1, 2, len(DELAY_EDGES_S) * queues), np.int64),
        trace=np.empty(0, TRACE),
        note=np.zeros(1, _NOTE),
    )


def with_room(space: Workspace, users: int) -> Workspace:
    """For cells with up to that many users."""
    if users <= space.users.shape[1]:
        return space
    users += users // 2 + 8
    csi = np.zeros((2, space.receiver.budget + users * (len(space.order) + 4 * WIDTH)), np.float32)
    return space._replace(csi=csi, users=np.zeros((_FIELDS, users)))


def scheduler_scratch(subchannels: range) -> tuple[NDArray[np.float64], NDArray[np.uint32]]:
    """The `scores` and `words` of a partition."""
    words = np.zeros((3, whole_lanes(len(subchannels))), np.uint32)
    words[-1, : len(subchannels)] = np.arange(2 * subchannels.start + 1, 2 * subchannels.stop, 2)
    return np.zeros((2, words.shape[1])), words
