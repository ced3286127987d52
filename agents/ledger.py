"""A station's books: its users' averages and queues, and the tallies that results are made of."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

INITIAL_AVERAGE = 1e-3

SIR_EDGES_DB = np.arange(-60.0, 101.0)
DELAY_EDGES_S = np.logspace(-9, 6, 1501)
"""Bin i of a histogram starts at edge i. The first and last bins also hold all beyond them."""

ARRIVAL = np.dtype([("due", "i8"), ("time_s", "f8"), ("user", "i8"), ("bits", "f8")])
_PACKET = np.dtype([("time_s", "f8"), ("bits", "f8")])
_QUEUE = np.dtype([("head", "i8"), ("length", "i8"), ("sent_bits", "f8")])
_COUNTS = ("assigned", "outages", "packets")
_SUMS = ("served_bits", "offered_bits", "lost_bits", "delay_sum_s", "download_sum_bps")
TALLY = np.dtype([(name, "i8") for name in _COUNTS] + [(name, "f8") for name in _SUMS])
_STATION = np.dtype(
    [("accessed", "i8"), ("allotted", "i8"), ("next_arrival", "i8"), ("slot", "i8")]
)


Records = Any
"""A structured array. Kernels read its fields as attributes."""


class Units(NamedTuple):
    """What turns a rate into bits, and what counts as an outage."""

    slot_s: float
    bits_per_rate: float
    """The bits that 1 b/s/Hz carries on one subchannel in one slot."""
    outage_sir: float
    top_rate: float


class Histograms(NamedTuple):
    """Counts that all the stations of a tier add to."""

    sir: NDArray[np.int64]
    delay: NDArray[np.int64]


class Ledger(NamedTuple):
    """Unless said, an array has a value for each of the station's users."""

    average: NDArray[np.float64]
    backlog_bits: NDArray[np.float64]
    """Infinite on a full buffer."""
    delay_s: NDArray[np.float64]
    """How long the oldest packet will have waited when this slot ends."""
    granted: NDArray[np.float64]
    """The sum of the rates given in this slot. Zero between slots."""
    measured: NDArray[np.bool_]
    tally: Records
    queue: Records
    packets: Records
    """(users, capacity): a ring for each user. The capacity is 0 on a full buffer."""
    arrivals: Records
    """The packets that have been drawn, from `station.next_arrival` on not yet queued."""
    station: Records
    """One record. Its `slot` is the one being served."""
    histograms: Histograms
    units: Units
    window: float


def empty_histograms() -> Histograms:
    """Histograms with no counts."""
    return Histograms(np.zeros(len(SIR_EDGES_DB), np.int64), np.zeros(len(DELAY_EDGES_S), np.int64))


def open_ledger(
    measured: NDArray[np.bool_], capacity: int, window: float, units: Units, histograms: Histograms
) -> Ledger:
    """The books of a station that has done nothing yet."""
    users = len(measured)
    return Ledger(
        average=np.full(users, INITIAL_AVERAGE),
        backlog_bits=np.full(users, 0.0 if capacity else np.inf),
        delay_s=np.full(users, units.slot_s),
        granted=np.zeros(users),
        measured=measured,
        tally=np.zeros(users, TALLY),
        queue=np.zeros(users, _QUEUE),
        packets=np.empty((users, capacity), _PACKET),
        arrivals=np.empty(0, ARRIVAL),
        station=np.zeros(1, _STATION),
        histograms=histograms,
        units=units,
        window=float(window),
    )


def restart_tallies(ledger: Ledger) -> None:
    """Forget what has been counted. Bits that are still queued count as offered."""
    ledger.tally[:] = 0
    ledger.station["accessed"] = ledger.station["allotted"] = 0
    if ledger.packets.size:
        ledger.tally["offered_bits"] = ledger.backlog_bits
