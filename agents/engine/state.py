"""A drop's books: averages and queues by user, and the tallies that results are made of."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

TIERS = ("macro", "femto")
INITIAL_AVERAGE = 1e-3

SIR_EDGES_DB = np.arange(-60.0, 101.0)
DELAY_EDGES_S = np.logspace(-9, 6, 1501)
"""Bin i of a histogram starts at edge i. The first and last bins also hold all beyond them."""


def record(whole: str = "", real: str = "", keys: str = "", flags: str = "") -> np.dtype:
    """The type of a record, from the names of its fields of each kind."""
    kinds = {"i8": whole, "f8": real, "u8": keys, "?": flags}
    return np.dtype([(name, kind) for kind in kinds for name in kinds[kind].split()], align=True)


ARRIVAL = record("due user", "time_s bits")
PACKET = np.dtype([("time_s", "f8"), ("bits", "f8"), ("tier", "i1")])
"""Its `tier` is the one that it was offered to."""
USER = record(
    whole="capacity ring head length next_arrival last_arrival heard_slots barren_slots",
    real="average backlog_bits sent_bits ahead_bits flying_bits usual_rate",
    flags="measured",
)
"""A user's queue is a ring of `capacity` packets from `ring` on, and has none on a full buffer.
`sent_bits` have left its first packet. `ahead_bits` of the backlog have been transmitted and wait
on a retransmission, and `flying_bits` of those need it themselves. `usual_rate` is its mean rate
of late. Of the `heard_slots` in which it was looked at, the last `barren_slots` gave it no rate on
any subchannel."""
TALLY = record(
    whole="assigned outages reports packets blocks block_errors",
    real="served_bits offered_bits lost_bits delay_sum_s download_sum_bps",
)
STATION = record(
    whole="first count access planned_from planned_to planned_rows needed decide",
    real="share empty_load window",
    keys="access_key scheduler_key",
    flags="on waiting adaptive batched",
)
"""A station has `count` users, from `first` on in the members. It is `waiting` if any has bits to
be sent, for which it has `needed` so many subchannels. `decide` is the address of its scheduler's
kernel, or 0 for one in plain Python."""
WORK = record("accessed allotted assigned outages reports", "served_bits radiated")
"""A station's tally. `radiated` is the sum of its power factors over subchannel-slots."""

Records = Any
"""A structured array, or one record of it. Kernels read the fields as attributes."""


class Units(NamedTuple):
    """What turns a rate into bits, and what is counted."""

    slot_s: float
    bits_per_rate: float
    """The bits that 1 b/s/Hz carries on one subchannel in one slot."""
    measure_from: int
    sample_shift: int
    """Every user's SINR is sampled in one random slot of each 2 ** this."""
    sample_key: np.uint64
    metered: bool
    """Whether to count what stations radiate."""


class State(NamedTuple):
    """The books as kernels take them."""

    users: Records
    tally: Records
    """(tiers, users): a user's figures count in the tier that served it at the time."""
    stations: Records
    work: Records
    members: NDArray[np.int64]
    """Each station's users, in order."""
    packets: Records
    arrivals: Records
    """The packets that have been drawn and not yet queued, by user and then by time."""
    numbers: NDArray[np.int64]
    """(stations, any): the state of each compiled scheduler."""
    plans: NDArray[np.bool_]
    """(stations, cells): what access strategies in plain Python have picked."""
    heard: NDArray[np.float64]
    """(users, band): the sum of each user's rates, for adaptive access."""
    achieved: NDArray[np.float64]
    """(stations, 2, band): likewise the sum of the rates sent, and the slots used."""
    units: Units


def new_state(
    measured: NDArray[np.bool_], serving: NDArray[np.int64], stations: int, units: Units
) -> State:
    """The books of a drop in which nothing has happened yet, with full buffers."""
    users, records = np.zeros(len(measured), USER), np.zeros(stations, STATION)
    users["average"], users["backlog_bits"], users["measured"] = INITIAL_AVERAGE, np.inf, measured
    counts = np.bincount(serving, minlength=stations)
    records["count"], records["first"], records["on"] = counts, counts.cumsum() - counts, True
    return State(
        users,
        tally=np.zeros((len(TIERS), len(users)), TALLY),
        stations=records,
        work=np.zeros(stations, WORK),
        members=np.argsort(serving, kind="stable"),
        packets=np.empty(0, PACKET),
        arrivals=np.empty(0, ARRIVAL),
        numbers=np.zeros((stations, 1), np.int64),
        plans=np.empty((0, 0), np.bool_),
        heard=np.empty((0, 0)),
        achieved=np.empty((0, 0, 0)),
        units=units,
    )


def queued_bits(users: Records) -> NDArray[np.float64]:
    """What has neither arrived nor been lost. Infinite on a full buffer."""
    return np.maximum(users["backlog_bits"] - users["ahead_bits"], 0) + users["flying_bits"]
