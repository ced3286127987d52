"""The kernels that count: what users hear, what stations send, and the bits that arrive."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import inlined
from ...channels.core.keyed import child
from ...channels.core.lanes import WIDTH, at_least, first_lanes, floats, load, multiply_add, total
from ...channels.links import DOWNLINK
from ...channels.receiver import UNWANTED
from ...channels.transmissions import ChannelState, Span
from ..link_adaptation.harq import decode, note_released, resolve
from ..scheduling.compiled import AVERAGE
from ..traffic.queues import dequeue
from .allocation import Matrix
from .state import SIR_EDGES_DB, Accounting, State, bearers_of
from .workspace import (
    ASSIGNED,
    CARRIED,
    GRANTED,
    MEASURED,
    SENT,
    SINR,
    SIR,
    Partition,
    Workspace,
)

SMALLEST_AVERAGE = 1e-30
"""R̄ stops falling here, so that a long outage never gives 0 / 0."""

_SIR_BIN_ENDS = np.append(10 ** (SIR_EDGES_DB[1:] / 10), np.nan).astype(np.float32)
_MINOR_BITS = 20
_SIR_BIN_BY_BITS = np.searchsorted(
    _SIR_BIN_ENDS[:-1].view(np.uint32), np.arange(0, 2**32, 2**_MINOR_BITS), side="right"
).astype(np.uint8)
_RATE_MEMORY_SLOTS = 8
_LEAST_POWER = 1e-35


@inlined
def _sir_bin(sir: np.float32) -> np.uint64:
    """Without a logarithm: the leading bits of a float leave a choice of two bins."""
    lower = _SIR_BIN_BY_BITS[np.float32(sir).view(np.uint32) >> _MINOR_BITS]  # pyright: ignore
    return np.uint64(lower + (sir >= _SIR_BIN_ENDS[lower]))


@inlined
def _is_sampled(accounting: Accounting, slot: int) -> bool:
    since, last = slot - accounting.measure_from, (1 << accounting.sample_shift) - 1
    chosen = child(accounting.sample_key, max(since, 0) >> accounting.sample_shift)
    return since & last == np.int64(chosen & np.uint64(last))


@inlined
def tier_of(state: State, cell: int) -> int:
    return state.stations[state.cells[cell].station].tier


@inlined
def count_outages(
    state: State,
    channel: ChannelState,
    space: Workspace,
    cell: int,
    sinr: Matrix,
    slots: range,
    width: int,
) -> None:
    """Count each bearer's outages on the picked subchannels, and sample its SINR there."""
    bearers, work, picks = bearers_of(state, cell), state.work[cell], state.cells[cell].picks
    tallies, picked = state.tally[tier_of(state, cell)], state.picked[cell, 0]
    for place, bearer in enumerate(bearers):
        served = floats(0.0)
        for lane in range(0, width, WIDTH):
            enough = at_least(load(sinr, place * sinr.shape[1] + lane), channel.rates.thresholds[0])
            served = multiply_add(enough, load(picked, lane), served)
        outages = (picks - np.int64(total(served))) * len(slots)
        tallies[bearer].outages += outages
        tallies[bearer].reports += picks * len(slots)
        work.outages += outages
    work.reports += picks * len(slots) * len(bearers)
    sampled, counts = 0, space.sir_counts[SINR, channel.group[cell]]
    for slot in slots:
        sampled += _is_sampled(state.accounting, slot)
    for place in range(len(bearers) if sampled else 0):
        weight = sampled * state.bearers[bearers[place]].measured
        for at in range(width):
            counts[_sir_bin(sinr[place, at])] += weight * picked[at]


@inlined
def count_unserved(
    state: State, channel: ChannelState, space: Workspace, cell: int, slot: int, picks: int
) -> None:
    """Users who want data from a station that is off are in outage on all it would have picked."""
    work, tallies = state.work[cell], state.tally[tier_of(state, cell)]
    for bearer in bearers_of(state, cell):
        if state.bearers[bearer].backlog_bits > 0:
            tallies[bearer].outages += picks
            tallies[bearer].reports += picks
            work.outages += picks
            work.reports += picks
            sampled = _is_sampled(state.accounting, slot) and state.bearers[bearer].measured
            space.sir_counts[SINR, channel.group[cell], 0] += picks * sampled


@inlined
def count_interference(
    state: State, channel: ChannelState, space: Workspace, cell: int, width: int
) -> None:
    """Add what an uplink's receiver has just heard to its interference over thermal noise."""
    heard, noise = 0.0, channel.links.noise[bearers_of(state, cell)[0]]
    for at in range(width):
        heard += space.receiver.work[UNWANTED, at]
    state.work[cell].over_noise += heard / noise
    state.work[cell].sounded += width


@inlined
def note_rates(state: State, channel: ChannelState, span: Span, cell: int, rates: Matrix) -> None:
    """Keep up each bearer's usual rate on the subchannels that the station may use."""
    power = state.cells[cell].station * channel.power.shape[1] + span.lowest
    for place, bearer in enumerate(bearers_of(state, cell)):
        sums = counts = floats(0.0)
        for lane in range(0, span.width, WIDTH):
            allowed = at_least(load(channel.power, power + lane), _LEAST_POWER)
            allowed = allowed * first_lanes(span.width - lane)
            sums = multiply_add(allowed, load(rates, place * rates.shape[1] + lane), sums)
            counts = counts + allowed
        own, rate = state.bearers[bearer], total(sums) / total(counts)
        if rate >= 0 and not channel.cut_off[bearer]:
            own.heard_slots += 1
            own.barren_slots = 0 if rate > 0 else own.barren_slots + 1
            own.usual_rate += (rate - own.usual_rate) / min(own.heard_slots, _RATE_MEMORY_SLOTS)
            own.usual_rate = max(own.usual_rate, 1e-30)


@inlined
def gather_feedback(state: State, width: int, cell: int, rates: Matrix) -> None:
    """Add a slot to what an adaptive access strategy will hear of its users."""
    state.stations[state.cells[cell].station].heard_slots += 1
    for place, bearer in enumerate(bearers_of(state, cell)):
        for at in range(width):
            state.heard[bearer, at] += rates[place, at]


@inlined
def meter(state: State, channel: ChannelState, part: Partition, span: Span) -> None:
    """Count what stations radiate in a span."""
    for cell in part.own[: len(part.own) * state.accounting.metered]:
        radiated, sends = 0.0, cell < len(state.stations) and not channel.silent[cell]
        for turn in range(span.stop - span.first if sends else 0):
            if turn == 0 or not span.steady:
                radiated = 0.0
                for at in range(turn * span.width, (turn + 1) * span.width):
                    radiated += channel.sent[cell, at]
            state.work[cell].radiated += radiated


@inlined
def update_averages(users: NDArray[np.float64], count: int, window: float) -> None:
    """R̄ ← (1 − 1/N)·R̄ + R/N for every user, where R is the sum of the rates that it received."""
    averages, granted, weight = users[AVERAGE], users[GRANTED], 1 / window
    for place in range(count):
        average = (1 - weight) * averages[place] + weight * granted[place]
        averages[place] = average if average > SMALLEST_AVERAGE else SMALLEST_AVERAGE


@inlined
def store_users(state: State, users: NDArray[np.float64], cell: int) -> None:
    tallies = state.tally[tier_of(state, cell)]
    for place, bearer in enumerate(bearers_of(state, cell)):
        state.bearers[bearer].average = users[AVERAGE, place]
        tallies[bearer].assigned += np.int64(users[ASSIGNED, place])
        state.work[cell].assigned += np.int64(users[ASSIGNED, place])


@inlined
def decode_blocks(
    state: State,
    link: Any,
    part: Partition,
    space: Workspace,
    span: Span,
    cell: int,
    csi: tuple[Matrix, Matrix],
) -> None:
    """Let the true SINR decide which blocks arrive, and leave their rates in place of its own."""
    bearers, users, (sinr, rates) = bearers_of(state, cell), space.users, csi
    for place in range(len(bearers)):
        users[SENT, place] = users[CARRIED, place] = 0.0
    for at in range(span.width):
        place = state.grants[cell, at]
        if place >= 0:
            block, bearer = link.sending[cell, at], bearers[place]
            own = (state.packets, state.bearers[bearer], state.tally[tier_of(state, cell), bearer])
            block.combined += sinr[place, at]
            arrived = block.rate > 0 and decode(
                link, span, (cell, at), own, part.margin_factors, part.bits_per_rate
            )
            users[SENT, place] += block.rate * part.bits_per_rate
            users[CARRIED, place] += block.carried * arrived
            rates[place, at] = block.rate * arrived
    if part.queued:
        resolve(link, cell, bearers)


@inlined
def _empty_queues(
    state: State, link: Any, part: Partition, space: Workspace, cell: int, group: int, slot: int
) -> None:
    """Take what has arrived from the queues, and let only that count as granted."""
    granted, accounting = space.users[GRANTED], state.accounting
    time = (slot, accounting.slot_s, accounting.measure_from)
    for place, bearer in enumerate(bearers_of(state, cell)):
        queue, tally = state.bearers[bearer], state.tally[tier_of(state, cell), bearer]
        slot_bits = most_bits = granted[place] * part.bits_per_rate
        if link is not None and link.reported:
            slot_bits = space.users[SENT, place]
            most_bits = min(link.peers[bearer].resolved_bits, queue.ahead_bits)
        if slot_bits > 0 and queue.capacity:
            counts = space.packet_counts[group, queue.user_class]
            bits = dequeue(state.packets, queue, tally, counts, time, most_bits, slot_bits)
            granted[place] = bits / part.bits_per_rate
            if link is not None and link.reported:
                note_released(link.peers[bearer], queue, bits)
                granted[place] = space.users[CARRIED, place]


@inlined
def count_bits(
    state: State,
    channel: ChannelState,
    link: Any,
    part: Partition,
    space: Workspace,
    cell: int,
    slot: int,
    csi: tuple[Matrix, Matrix],
) -> None:
    """Deliver a cell's grants at their rates. This is the one place where bits are counted."""
    bearers, record, work, users = (
        bearers_of(state, cell),
        state.cells[cell],
        state.work[cell],
        space.users,
    )
    grants, group, (sinr, rates) = state.grants[cell, : part.band.width], channel.group[cell], csi
    granted, counts, tallies = (
        users[GRANTED],
        space.sir_counts[SIR, group],
        state.tally[tier_of(state, cell)],
    )
    count = 0
    for at in range(len(grants)):
        if grants[at] >= 0:
            own, count = np.uint64(grants[at]), count + 1
            granted[own] += rates[own, at]
            users[ASSIGNED, own] += 1
            counts[_sir_bin(sinr[own, at])] += users[MEASURED, own] > 0
    if part.queued:
        _empty_queues(state, link, part, space, cell, group, slot)
    update_averages(users, len(bearers), record.window)
    few = len(grants) < len(bearers)  # Go through the grants or the users, whichever are fewer.
    for at in range(len(grants) if few else len(bearers)):
        place = grants[at] if few else at
        if place >= 0:
            tallies[bearers[place]].served_bits += granted[place] * part.bits_per_rate
            work.served_bits += granted[place] * part.bits_per_rate
            granted[place] = 0.0
    # With ideal feedback a station transmits on all that it picked, granted or not.
    fills = record.direction == DOWNLINK
    if link is not None:
        fills &= not link.reported
    work.accessed += record.picks if fills else count
    traced = len(space.trace) > 0 and slot >= state.accounting.measure_from
    for at in range(len(grants) if traced or record.adaptive else 0):
        place, sends = grants[at], state.picked[cell, 0, at] if fills else grants[at] >= 0
        rate = rates[place, at] if place >= 0 else 0.0
        if sends and record.adaptive:
            state.achieved[record.station, 0, at] += rate
            state.achieved[record.station, 1, at] += 1
        if sends and traced:
            row = space.trace[space.note[0].traced]
            row.slot, row.subchannel, row.cell, row.rate = slot, part.band.lowest + at, cell, rate
            row.bearer = bearers[place] if place >= 0 else -1
            row.sir = sinr[place, at] if place >= 0 else math.nan
            space.note[0].traced += 1
