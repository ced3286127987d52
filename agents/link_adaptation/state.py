"""What stations remember when they must schedule on reports."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...channels.core.lanes import WIDTH
from ..engine.state import Records, record

BLOCK = record("user at due attempts", "rate carried needed combined start")
"""One grant of one subchannel, `at` in the band. It has `carried` b/s/Hz of data, from the bit
`start` of its user's queue on, and arrives once its `combined` SINR reaches what is `needed`."""
PEER = record("place", "margin released_bits resolved_bits")
"""A user's `margin` is a factor on its reports. `released_bits` have left its queue since it last
had no block waiting, and the next `resolved_bits` wait for none."""

_STEP_DB, _MOST_SLOT_DB = 0.5, 4.0


class Settings(Protocol):
    """The keys of `[link]`."""

    @property
    def report_slots(self) -> int: ...
    @property
    def delay_slots(self) -> int: ...
    @property
    def errors(self) -> str: ...
    @property
    def target_bler(self) -> float | None: ...
    @property
    def harq_attempts(self) -> int: ...
    @property
    def harq_slots(self) -> int: ...


class Reported(NamedTuple):
    """The state of the links, as kernels take it."""

    report_slots: int
    delay_slots: int
    waterfall: bool
    attempts: int
    harq_slots: int
    after_error: float
    """The outer loop's factor on a margin."""
    after_success: float
    key: np.uint64
    reports: NDArray[np.float32]
    """(depth, users, subchannels): the last few SINRs that were reported, in a ring."""
    peers: Records
    picked: NDArray[np.bool_]
    """(stations, band), in this slot."""
    sending: Records
    """(stations, band): the blocks in the air. The user is −1 where there is none."""
    waiting: Records
    """(stations, any): a ring of the blocks that wait for a retransmission, oldest first."""
    ring: NDArray[np.int64]
    """(stations, 2): its head and its length."""


def outer_loop_step_db(subchannels: int) -> float:
    """How far one block moves a margin: so little that a whole band moves it by at most 4 dB."""
    return min(_STEP_DB, _MOST_SLOT_DB / subchannels)


def report_depth(link: Settings) -> int:
    return link.delay_slots // link.report_slots + 2


def open_reported(
    link: Settings, users: int, stations: int, subchannels: int, key: np.uint64
) -> Reported:
    """Links with no reports yet."""
    target = link.target_bler or 0.0
    step = 10 ** (outer_loop_step_db(subchannels) / 10) if target else 1.0
    peers = np.zeros(users, PEER)
    peers["margin"] = 1
    room = subchannels * (link.harq_slots + 1) if link.harq_attempts > 1 else 1
    return Reported(
        link.report_slots,
        link.delay_slots,
        link.errors == "waterfall",
        link.harq_attempts,
        link.harq_slots,
        after_error=step ** (target - 1),
        after_success=step**target,
        key=key,
        reports=np.zeros((report_depth(link), users, subchannels + WIDTH), np.float32),
        peers=peers,
        picked=np.zeros((stations, subchannels), np.bool_),
        sending=np.empty((stations, subchannels), BLOCK),
        waiting=np.empty((stations, room), BLOCK),
        ring=np.zeros((stations, 2), np.int64),
    )


def handed_over(state: Reported, user: int, old: int, new: int) -> Reported:
    """The state once a user's waiting blocks have gone with it. They are due at once, and what was
    heard of them is forgotten."""
    state.peers["margin"][user] = 1
    blocks = _waiting_at(state, old)
    moved, kept = blocks[blocks["user"] == user], blocks[blocks["user"] != user]
    if not len(moved):
        return state
    moved["due"] = moved["combined"] = 0
    lists = {old: kept, new: np.concatenate([moved, _waiting_at(state, new)])}
    if len(lists[new]) > state.waiting.shape[1]:
        lists = {
            at: _waiting_at(state, at) for at in state.ring[:, 1].nonzero()[0].tolist()
        } | lists
        state = state._replace(waiting=np.empty((len(state.ring), 2 * len(lists[new])), BLOCK))
    for station, blocks in lists.items():
        state.waiting[station, : len(blocks)], state.ring[station] = blocks, (0, len(blocks))
    return state


def _waiting_at(state: Reported, station: int) -> Records:
    head, length = state.ring[station]
    return state.waiting[station].take(head + np.arange(length), mode="wrap")
