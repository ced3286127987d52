"""What stations remember where they must grant before the SINR is known."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...channels.core.lanes import WIDTH
from ...channels.core.records import Records, record

BLOCK = record("bearer at due attempts", "rate carried needed combined start")
"""One grant of one subchannel, `at` in the band. It has `carried` b/s/Hz of data, from the bit
`start` of its queue on, and arrives once its `combined` SINR reaches what is `needed`."""
PEER = record("reported", "margin released_bits resolved_bits")
"""A bearer's `margin` is a factor on its reports, of which the last has the number `reported`.
`released_bits` have left its queue since it last had no block waiting, and the next
`resolved_bits` wait for none."""
POWER = record(real="nominal_mw open_loop most offset held")
"""A user's uplink power on one subchannel. `open_loop`, and `most` for all its subchannels, are
factors on `nominal_mw`, and `offset` on `open_loop`. `held` is its recent number of grants."""

_STEP_DB, _MOST_SLOT_DB = 0.5, 4.0


class ReportSettings(Protocol):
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


class LinkAdaptation(NamedTuple):
    """As kernels take it. With ideal feedback, only `power` is used."""

    power: Records
    reported: bool = False
    report_slots: int = 1
    delay_slots: int = 1
    waterfall: bool = False
    attempts: int = 1
    harq_slots: int = 1
    target_bler: float = 0.0
    key: np.uint64 = np.uint64(0)
    reports: NDArray[np.float32] = np.empty((0, 0, 0), np.float32)
    """(depth, bearers, subchannels): the last few SINRs that were reported, in a ring."""
    peers: Records = np.empty(0, PEER)
    sending: Records = np.empty((0, 0), BLOCK)
    """(cells, band): the blocks of this slot. The bearer is −1 where there is none."""
    waiting: Records = np.empty((0, 0), BLOCK)
    """(cells, any): a ring of the blocks that wait for a retransmission, oldest first."""
    ring: NDArray[np.int64] = np.empty((0, 2), np.int64)
    """(cells, 2): its head and its length."""


def outer_loop_step_db(subchannels: int) -> float:
    """How far one block moves a margin: so little that a whole band moves it by at most 4 dB."""
    return min(_STEP_DB, _MOST_SLOT_DB / subchannels)


def outer_loop_factors(target_bler: float, subchannels: int) -> tuple[float, float]:
    """On a margin, after a success and after an error."""
    step = 10 ** (outer_loop_step_db(subchannels) / 10) if target_bler else 1.0
    return step**target_bler, step ** (target_bler - 1)


def report_depth(link: ReportSettings) -> int:
    return link.delay_slots // link.report_slots + 3


def new_link_adaptation(
    link: ReportSettings | None, users: int, shape: tuple[int, int, int], key: np.uint64
) -> LinkAdaptation:
    """With no reports yet. `shape` is the numbers of bearers, cells and subchannels."""
    (bearers, cells, subchannels), power = shape, np.ones(users, POWER)
    if link is None:
        return LinkAdaptation(power)
    peers = np.zeros(bearers, PEER)
    peers["margin"], peers["reported"] = 1, -1
    room = subchannels * (link.harq_slots + 1) if link.harq_attempts > 1 else 1
    return LinkAdaptation(
        power,
        True,
        link.report_slots,
        link.delay_slots,
        link.errors == "waterfall",
        link.harq_attempts,
        link.harq_slots,
        link.target_bler or 0.0,
        key,
        reports=np.zeros((report_depth(link), bearers, subchannels + WIDTH), np.float32),
        peers=peers,
        sending=np.empty((cells, subchannels), BLOCK),
        waiting=np.empty((cells, room), BLOCK),
        ring=np.zeros((cells, 2), np.int64),
    )


def handed_over(
    link: LinkAdaptation, bearer: int, old: int, new: int, scale: float
) -> LinkAdaptation:
    """The state once a bearer's waiting blocks have gone with it to another cell. They are due at
    once, and what was heard of them is forgotten. `scale` turns old rates into new ones.

    The outer loop's margin is the user's, and so stays as it is.
    """
    blocks = _waiting_at(link, old)
    moved, kept = blocks[blocks["bearer"] == bearer], blocks[blocks["bearer"] != bearer]
    if not len(moved):
        return link
    moved["due"] = moved["combined"] = 0
    moved["carried"], moved["rate"] = moved["carried"] * scale, moved["rate"] * scale
    lists = {old: kept, new: np.concatenate([moved, _waiting_at(link, new)])}
    if len(lists[new]) > link.waiting.shape[1]:
        lists = {at: _waiting_at(link, at) for at in link.ring[:, 1].nonzero()[0].tolist()} | lists
        link = link._replace(waiting=np.empty((len(link.ring), 2 * len(lists[new])), BLOCK))
    for cell, blocks in lists.items():
        link.waiting[cell, : len(blocks)], link.ring[cell] = blocks, (0, len(blocks))
    return link


def _waiting_at(link: LinkAdaptation, cell: int) -> Records:
    head, length = link.ring[cell]
    return link.waiting[cell].take(head + np.arange(length), mode="wrap")
