"""A drop's state as kernels take it: queues and averages by bearer, and the counters of results."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import viewing
from ...channels.core.records import Records, record
from ..traffic.queues import QUEUE_BITS, QUEUE_COUNTS

TIERS = ("macro", "femto")
"""The tiers that every scenario has."""
INITIAL_AVERAGE = 1e-3
UNLIMITED = 2**32
"""The subchannels that a user on a full buffer needs."""

SIR_EDGES_DB = np.arange(-60.0, 101.0)
"""Bin i of a histogram starts at edge i. The first and last bins also hold all beyond them."""

BEARER = record(
    whole=f"{QUEUE_COUNTS} heard_slots barren_slots user place user_class",
    real=f"{QUEUE_BITS} average usual_rate weight",
    flags="measured is_owner",
)
"""One direction of one user, at a `place` among its cell's. `user_class` is 0 for none.
`usual_rate` is its mean rate of late. Of the `heard_slots` in which it was looked at, the last
`barren_slots` gave it no rate on any subchannel."""
TALLY = record(
    whole="assigned outages reports packets offered_packets on_time blocks block_errors sending",
    real="served_bits offered_bits lost_bits delay_sum_s download_sum_bps sent_mw",
)
"""A bearer's counters. In the uplink, `sent_mw` is its power summed over its `sending` slots."""
STATION = record(
    whole="tier access planned_from planned_rows needed heard_slots",
    real="share empty_load",
    keys="access_key",
    flags="on",
)
"""`needed` is a number of subchannels in this slot. Adaptive access has `heard_slots` of CSI."""
CELL = record(
    whole="first count station direction decide period picks",
    real="window",
    keys="scheduler_key",
    flags="active waiting adaptive listens asked",
)
"""One direction of one station. It has `count` bearers, from `first` on in the members. `decide`
is the address of its scheduler's kernel, or 0 for one in plain Python. In this slot it is `active`
if its TDD pattern says so, `waiting` if it has bits to send, `listens` if it needs its CSI, and its
scheduler is `asked` if there is something to grant."""
WORK = record(
    "accessed allotted assigned outages reports sounded", "served_bits radiated over_noise"
)
"""A cell's counters. `radiated` is the sum of its power factors over subchannel-slots. In the
uplink, `over_noise` is that of noise and interference over noise, on those that were `sounded`."""


class Accounting(NamedTuple):
    """What is counted."""

    slot_s: float
    measure_from: int
    sample_shift: int
    """Every user's SINR is sampled in one random slot of each 2 ** this."""
    sample_key: np.uint64
    metered: bool
    """Whether to count what stations radiate."""


class State(NamedTuple):
    bearers: Records
    tally: Records
    """(tiers, bearers): a user's figures count in the tier that served it at the time."""
    stations: Records
    cells: Records
    work: Records
    members: NDArray[np.int64]
    """Each cell's bearers, in order."""
    patterns: NDArray[np.bool_]
    """(cells, any): in which slots of its `period` each is active."""
    picked: NDArray[np.bool_]
    """(cells, 2, band): this slot's picks, and those that retransmissions leave for the scheduler.
    Each is followed by a set of lanes that are false."""
    grants: NDArray[np.int32]
    """(cells, band): a bearer's place, or −1."""
    csi: NDArray[np.float32]
    """(2, any): SINRs and rates by member, where they must last from one step to the next."""
    numbers: NDArray[np.int64]
    """(cells, any): the state of each compiled scheduler."""
    packets: Records
    arrivals: Records
    """The packets that have been drawn and not yet queued, by bearer and then by time."""
    plans: NDArray[np.bool_]
    """The channel service's `picks`."""
    heard: NDArray[np.float64]
    """(bearers, band): the sum of each one's rates, for adaptive access."""
    achieved: NDArray[np.float64]
    """(stations, 2, band): likewise the sum of the rates sent, and the slots used."""
    accounting: Accounting


@viewing
def bearers_of(state: State, cell: int) -> NDArray[np.int64]:
    record = state.cells[cell]
    return state.members[record["first"] : record["first"] + record["count"]]
