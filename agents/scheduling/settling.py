"""Step 5 of a slot: the kernels that enter what was scheduled in the books."""

import math

import numpy as np

from ...channels.air import Channel
from ...channels.core.compiled import inlined
from ..engine.counting import Matrix, add_to_trace, sir_bin
from ..engine.state import State
from ..engine.workspace import ASSIGNED, AVERAGE, DELAYS, GRANTED, MEASURED, SIR, Desk, Shift
from ..traffic.queues import release, users_of

SMALLEST_AVERAGE = 1e-30
"""R̄ stops falling here, so that a long outage never gives 0 / 0."""


@inlined
def update_averages(desk: Desk, users: int, window: float) -> None:
    """R̄ ← (1 − 1/N)·R̄ + R/N for every user, where R is the sum of the rates that it received."""
    averages, granted, weight = desk.books[AVERAGE], desk.books[GRANTED], 1 / window
    for place in range(users):
        average = (1 - weight) * averages[place] + weight * granted[place]
        averages[place] = average if average > SMALLEST_AVERAGE else SMALLEST_AVERAGE


@inlined
def settle(
    state: State,
    channel: Channel,
    desk: Desk,
    shift: Shift,
    station: int,
    slot: int,
    sir: Matrix,
    rates: Matrix,
) -> None:
    """Deliver `desk.allocation`."""
    users, tier, work = users_of(state, station), channel.tier[station], state.work[station]
    granted, counts, tallies = desk.books[GRANTED], desk.histograms[SIR, tier], state.tally[tier]
    allocation, bits_per_rate = desk.allocation[: shift.width], state.units.bits_per_rate
    for at in range(len(allocation)):
        if allocation[at] >= 0:
            own = np.uint64(allocation[at])
            granted[own] += rates[own, at]
            desk.books[ASSIGNED, own] += 1
            counts[sir_bin(sir[own, at])] += desk.books[MEASURED, own] > 0
    for place in range(len(users) if shift.lockstep else 0):
        queue, room_bits = state.users[users[place]], granted[place] * bits_per_rate
        if room_bits > 0 and queue.capacity:
            delays, tally = desk.histograms[DELAYS, tier], tallies[users[place]]
            bits = release(state, queue, tally, delays, slot, room_bits, room_bits)
            granted[place] = bits / bits_per_rate
    update_averages(desk, len(users), state.stations[station].window)
    few = len(allocation) < len(users)  # Go through the grants or the users, whichever are fewer.
    for at in range(len(allocation) if few else len(users)):
        place = allocation[at] if few else at
        if place >= 0:
            tallies[users[place]].served_bits += granted[place] * bits_per_rate
            work.served_bits += granted[place] * bits_per_rate
            granted[place] = 0.0


@inlined
def show_work(
    state: State, desk: Desk, shift: Shift, station: int, slot: int, sir: Matrix, rates: Matrix
) -> None:
    """Tell the trace and adaptive access of each subchannel on which a station transmitted."""
    adaptive, users = state.stations[station].adaptive, users_of(state, station)
    traced = len(desk.trace) > 0 and slot >= state.units.measure_from
    for at in range(shift.width if traced or adaptive else 0):
        place = desk.allocation[at]
        rate = rates[place, at] if place >= 0 else 0.0
        if desk.picked[at] and adaptive:
            state.achieved[station, 0, at] += rate
            state.achieved[station, 1, at] += 1
        if desk.picked[at] and traced:
            user, heard = (int(users[place]), sir[place, at]) if place >= 0 else (-1, math.nan)
            add_to_trace(desk, shift, slot, at, station, user, heard, rate)
