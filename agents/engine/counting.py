"""The kernels that count what users hear and stations send, whoever is scheduled."""

import numpy as np
from numpy.typing import NDArray

from ...channels.air import Channel, Span
from ...channels.core.calling import call_python
from ...channels.core.compiled import inlined, subroutine
from ...channels.core.keyed import child
from ...channels.core.lanes import WIDTH, at_least, floats, load, multiply_add, total
from ..traffic.queues import users_of
from .state import SIR_EDGES_DB, State, Units
from .workspace import SINR, Desk, Shift

Matrix = NDArray[np.float32]
"""(users, subchannels). What lies beyond the end of the band means nothing."""

_SIR_BIN_ENDS = np.append(10 ** (SIR_EDGES_DB[1:] / 10), np.nan).astype(np.float32)
_MINOR_BITS = 20
_SIR_BIN_BY_BITS = np.searchsorted(
    _SIR_BIN_ENDS[:-1].view(np.uint32), np.arange(0, 2**32, 2**_MINOR_BITS), side="right"
).astype(np.uint8)
_RATE_MEMORY_SLOTS = 8
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)
_LEAST_POWER = 1e-35


@inlined
def sir_bin(sir: np.float32) -> np.uint64:
    """Without a logarithm: the leading bits of a float leave a choice of two bins."""
    lower = _SIR_BIN_BY_BITS[np.float32(sir).view(np.uint32) >> _MINOR_BITS]  # pyright: ignore
    return np.uint64(lower + (sir >= _SIR_BIN_ENDS[lower]))


@inlined
def is_sampled(units: Units, slot: int) -> bool:
    since, last = slot - units.measure_from, (1 << units.sample_shift) - 1
    chosen = child(units.sample_key, max(since, 0) >> units.sample_shift) & np.uint64(last)
    return since & last == np.int64(chosen)


@inlined
def read_picks(channel: Channel, desk: Desk, span: Span, station: int, slot: int) -> int:
    """Write where a station transmits in `desk.picked`, and say on how many subchannels."""
    row = channel.air[station, 0 if span.steady else (slot - span.first) * span.width :]
    count, picked, sends = 0, desk.picked, not channel.silent[station]
    for at in range(span.width):
        picked[at] = (row[at] > 0) & sends
        count += picked[at]
    for at in range(span.width, span.width + WIDTH):
        picked[at] = False
    return count


@inlined
def count_outages(
    state: State,
    channel: Channel,
    desk: Desk,
    span: Span,
    station: int,
    sir: Matrix,
    slots: range,
    picks: int,
) -> None:
    """Count each user's outages on the picked subchannels, and sample its SINR there."""
    users, work, tier = users_of(state, station), state.work[station], channel.tier[station]
    for place, user in enumerate(users):
        served = floats(0.0)
        for lane in range(0, span.width, WIDTH):
            enough = at_least(load(sir, place * sir.shape[1] + lane), channel.rates.thresholds[0])
            served = multiply_add(enough, load(desk.picked, lane), served)
        outages = (picks - np.int64(total(served))) * len(slots)
        state.tally[tier, user].outages += outages
        state.tally[tier, user].reports += picks * len(slots)
        work.outages += outages
    work.reports += picks * len(slots) * len(users)
    sampled = 0
    for slot in slots:
        sampled += is_sampled(state.units, slot)
    for place in range(len(users) if sampled else 0):
        counts, weight = desk.histograms[SINR, tier], sampled * state.users[users[place]].measured
        for at in range(span.width):
            counts[sir_bin(sir[place, at])] += weight * desk.picked[at]


@inlined
def count_unserved(
    state: State, channel: Channel, desk: Desk, station: int, slot: int, picks: int
) -> None:
    """Users who want data from a station that is off are in outage on all it would have picked."""
    work, tier = state.work[station], channel.tier[station]
    for user in users_of(state, station):
        if state.users[user].backlog_bits > 0:
            state.tally[tier, user].outages += picks
            state.tally[tier, user].reports += picks
            work.outages += picks
            work.reports += picks
            sampled = is_sampled(state.units, slot) and state.users[user].measured
            desk.histograms[SINR, tier, 0] += picks * sampled


@inlined
def note_rates(state: State, channel: Channel, span: Span, station: int, rates: Matrix) -> None:
    """Keep up each user's usual rate on the subchannels that the station may use."""
    power = station * channel.power.shape[1] + span.lowest
    for place, user in enumerate(users_of(state, station)):
        sums = counts = floats(0.0)
        for lane in range(0, span.width, WIDTH):
            allowed = at_least(load(channel.power, power + lane), _LEAST_POWER)
            allowed = allowed * at_least(span.width - 1 - lane, load(_LANE_NUMBERS, 0))
            sums = multiply_add(allowed, load(rates, place * rates.shape[1] + lane), sums)
            counts = counts + allowed
        books, rate = state.users[user], total(sums) / total(counts)
        if rate >= 0 and not channel.cut_off[user]:
            books.heard_slots += 1
            books.barren_slots = 0 if rate > 0 else books.barren_slots + 1
            books.usual_rate += (rate - books.usual_rate) / min(
                books.heard_slots, _RATE_MEMORY_SLOTS
            )
            books.usual_rate = max(books.usual_rate, 1e-30)


@inlined
def gather_feedback(state: State, width: int, station: int, rates: Matrix) -> None:
    """Add a slot to what an adaptive access strategy will hear of its users."""
    for place, user in enumerate(users_of(state, station)):
        for at in range(width):
            state.heard[user, at] += rates[place, at]


@subroutine
def meter(state: State, channel: Channel, span: Span, stations: NDArray[np.int64]) -> None:
    """Count what some stations radiate in a span."""
    for station in stations:
        radiated, row = 0.0, channel.air[station]
        for index in range(0 if channel.silent[station] else span.stop - span.first):
            if index == 0 or not span.steady:
                radiated = 0.0
                for at in range(index * span.width, (index + 1) * span.width):
                    radiated += row[at]
            state.work[station].radiated += radiated


@inlined
def add_to_trace(
    desk: Desk, shift: Shift, slot: int, at: int, station: int, user: int, sir: float, rate: float
) -> None:
    note = desk.note[0]
    if note.traced == len(desk.trace):
        call_python(shift.calls.flush_trace, station, slot, note.traced)
    row = desk.trace[note.traced]
    row.slot, row.subchannel, row.station, row.user = slot, shift.lowest + at, station, user
    row.sir, row.rate = sir, rate
    note.traced += 1
