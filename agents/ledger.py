"""A station's books: its users' averages and queues, and the tallies that results are made of."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channels.compiled import inlined, kernel
from ..channels.service import Reception

INITIAL_AVERAGE = 1e-3
SMALLEST_AVERAGE = 1e-30
"""R̄ stops falling here, so that a long outage never gives 0 / 0."""

SIR_EDGES_DB = np.arange(-60.0, 101.0)
DELAY_EDGES_S = np.logspace(-9, 6, 1501)
"""Bin i of a histogram starts at edge i. The first and last bins also hold all beyond them."""
_SIR_BIN_ENDS = np.append(10 ** (SIR_EDGES_DB[1:] / 10), np.nan).astype(np.float32)
_MINOR_BITS = 20
_SIR_BIN_BY_BITS = np.searchsorted(
    _SIR_BIN_ENDS[:-1].view(np.uint32), np.arange(0, 2**32, 2**_MINOR_BITS), side="right"
).astype(np.uint8)

ARRIVAL = np.dtype([("due", "i8"), ("time_s", "f8"), ("user", "i8"), ("bits", "f8")])
_PACKET = np.dtype([("time_s", "f8"), ("bits", "f8")])
_QUEUE = np.dtype([("head", "i8"), ("length", "i8"), ("sent_bits", "f8")])
_COUNTS = ("assigned", "outages", "packets")
_SUMS = ("served_bits", "offered_bits", "lost_bits", "delay_sum_s", "download_sum_bps")
TALLY = np.dtype([(name, "i8") for name in _COUNTS] + [(name, "f8") for name in _SUMS])
_STATION = np.dtype(
    [("accessed", "i8"), ("allotted", "i8"), ("next_arrival", "i8"), ("slot", "i8")]
)
_CRUMB_BITS = 1e-6
"""What rounding may leave of a packet that has in fact been sent."""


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
    tally: np.ndarray
    queue: np.ndarray
    packets: np.ndarray
    """(users, capacity): a ring for each user. The capacity is 0 on a full buffer."""
    arrivals: np.ndarray
    """The packets that have been drawn, from `station.next_arrival` on not yet queued."""
    station: np.ndarray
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


def with_arrivals(ledger: Ledger, arrivals: np.ndarray) -> Ledger:
    """The same books, expecting more packets."""
    waiting = ledger.arrivals[ledger.station["next_arrival"][0] :]
    ledger.station["next_arrival"] = 0
    return ledger._replace(arrivals=np.concatenate([waiting, arrivals]))


def restart_tallies(ledger: Ledger) -> None:
    """Forget what has been counted. Bits that are still queued count as offered."""
    ledger.tally[:] = 0
    ledger.station["accessed"] = ledger.station["allotted"] = 0
    if ledger.packets.size:
        ledger.tally["offered_bits"] = ledger.backlog_bits


@inlined
def admit(ledger: Ledger, slot: int) -> None:
    """Step 1 of a slot: queue the packets that are due, and lose those that do not fit."""
    station, capacity = ledger.station[0], ledger.packets.shape[1]
    station.slot = slot
    if capacity == 0:
        return
    while station.next_arrival < len(ledger.arrivals):
        arrival = ledger.arrivals[station.next_arrival]
        if arrival.due > slot:
            break
        station.next_arrival += 1
        queue, tally = ledger.queue[arrival.user], ledger.tally[arrival.user]
        tally.offered_bits += arrival.bits
        if queue.length == capacity:
            tally.lost_bits += arrival.bits
            continue
        packet = ledger.packets[arrival.user, (queue.head + queue.length) % capacity]
        packet.time_s, packet.bits = arrival.time_s, arrival.bits
        queue.length += 1
        ledger.backlog_bits[arrival.user] += arrival.bits
    end_s = (slot + 1) * ledger.units.slot_s
    for user in range(len(ledger.queue)):
        queue = ledger.queue[user]
        waited_s = end_s - ledger.packets[user, queue.head].time_s
        ledger.delay_s[user] = waited_s if queue.length else 0.0


@kernel
def outlook(ledger: Ledger, slot: int, most_subchannels: int) -> tuple[bool, int]:
    """Admit the packets due in `slot`. Says whether the station then has something to send, and
    for how many slots that is sure to stay so."""
    admit(ledger, slot)
    backlog_bits = 0.0
    for bits in ledger.backlog_bits:
        backlog_bits += bits
    if backlog_bits > 0:
        most_bits = max(most_subchannels, 1) * ledger.units.top_rate * ledger.units.bits_per_rate
        return True, max(1, math.ceil(min(backlog_bits / most_bits, 1e9) - 1e-3))
    upcoming = ledger.arrivals[ledger.station[0].next_arrival :]
    return False, upcoming[0].due - slot if len(upcoming) else 10**9


@inlined
def _delay_bin(delay_s: float) -> int:
    return int(min(max(100 * (math.log10(delay_s) + 9), 0.0), len(DELAY_EDGES_S) - 1.0))


@inlined
def _sir_bin(sir: np.float32) -> int:
    """Without a logarithm: the leading bits of a float leave a choice of two bins."""
    lower = _SIR_BIN_BY_BITS[np.float32(sir).view(np.uint32) >> _MINOR_BITS]  # pyright: ignore
    return lower + (sir >= _SIR_BIN_ENDS[lower])


@inlined
def _send(ledger: Ledger, user: int, slot: int, room_bits: float) -> float:
    """Send from a user's queue, and give the bits sent. They leave evenly through the slot."""
    queue, tally, used_bits = ledger.queue[user], ledger.tally[user], 0.0
    while queue.length and used_bits < room_bits:
        packet = ledger.packets[user, queue.head]
        left_bits = packet.bits - queue.sent_bits
        if left_bits > room_bits - used_bits + _CRUMB_BITS:
            queue.sent_bits += room_bits - used_bits
            used_bits = room_bits
            break
        used_bits += left_bits
        delay_s = max((slot + used_bits / room_bits) * ledger.units.slot_s - packet.time_s, 1e-12)
        tally.packets += 1
        tally.delay_sum_s += delay_s
        tally.download_sum_bps += packet.bits / delay_s
        ledger.histograms.delay[_delay_bin(delay_s)] += ledger.measured[user]
        queue.length -= 1
        queue.head = (queue.head + 1) % ledger.packets.shape[1] if queue.length else 0
        queue.sent_bits = 0.0
    left_bits = max(ledger.backlog_bits[user] - used_bits, _CRUMB_BITS)
    ledger.backlog_bits[user] = left_bits if queue.length else 0.0
    return used_bits


@inlined
def settle(
    ledger: Ledger,
    slot: int,
    sir: NDArray[np.float32],
    rates: NDArray[np.float32],
    picks: NDArray[np.bool_],
    allocation: NDArray[np.int32],
) -> float:
    """Step 5 of a slot. Gives the bits that measured users received.

    Every user's average becomes R̄ ← (1 − 1/N)·R̄ + R/N, where R is the sum of its rates.
    """
    station, units, counts = ledger.station[0], ledger.units, ledger.histograms.sir
    station.allotted += len(picks)
    for subchannel in range(len(picks)):
        station.accessed += picks[subchannel]
        user = allocation[subchannel]
        if user >= 0:
            ledger.granted[user] += rates[user, subchannel]
            ledger.tally[user].assigned += 1
            counts[_sir_bin(sir[user, subchannel])] += ledger.measured[user]
    measured_bits = 0.0
    for user in range(len(ledger.granted) if ledger.packets.size else 0):
        if ledger.granted[user] > 0:
            sent_bits = _send(ledger, user, slot, ledger.granted[user] * units.bits_per_rate)
            ledger.granted[user] = sent_bits / units.bits_per_rate
    weight = 1 / ledger.window
    for user in range(len(ledger.average)):
        average = (1 - weight) * ledger.average[user] + weight * ledger.granted[user]
        ledger.average[user] = average if average > SMALLEST_AVERAGE else SMALLEST_AVERAGE
    for user in allocation:
        if user >= 0:
            bits = ledger.granted[user] * units.bits_per_rate
            ledger.tally[user].served_bits += bits
            measured_bits += bits * ledger.measured[user]
            ledger.granted[user] = 0.0
    return measured_bits


@kernel
def count_outages(ledger: Ledger, picks: NDArray[np.bool_], reception: Reception) -> None:
    """Count each user's outages on the picked subchannels, whoever was scheduled there."""
    first, step, threshold = 0, reception.step, np.float32(ledger.units.outage_sir)
    for end in range(1, len(step) + 1):
        if end == len(step) or step[end] != step[first]:
            picked, sir = picks[min(first, len(picks) - 1)], reception.sir[step[first]]
            for user in range(len(sir)):
                outages = np.int32(0)
                for subchannel in range(len(picked)):
                    outages = np.int32(
                        outages + (picked[subchannel] & (sir[user, subchannel] < threshold))
                    )
                ledger.tally[user].outages += outages * (end - first)
            first = end
