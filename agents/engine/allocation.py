"""The kernels that ask a cell's scheduler, and that transmit what it granted."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.calling import as_matrix, call_at
from ...channels.core.compiled import inlined, viewing
from ...channels.core.keyed import child
from ...channels.core.lanes import WIDTH, floats, store, whole_lanes
from ...channels.links import DOWNLINK, RANDOM_BEAMS, UPLINK
from ...channels.receiver import OWN, row_for
from ...channels.transmissions import ChannelState, Span
from ..link_adaptation.harq import retransmit, start_block
from ..link_adaptation.power_control import HELD_SLOTS, keep_the_best, level_for, rescale
from ..link_adaptation.state import LinkAdaptation
from ..scheduling.compiled import (
    AVERAGE,
    BACKLOG,
    CLASS,
    DELAY,
    ID,
    OWNER,
    UNSERVED,
    WEIGHT,
    SlotArrays,
)
from ..traffic.queues import packet_at, unsent_bits
from .state import State, bearers_of
from .workspace import ASSIGNED, GRANTED, MEASURED, SENT, Partition, Workspace

Matrix = NDArray[np.float32]
"""(users, subchannels). What lies beyond the end of the band means nothing."""
_ROUNDING = 1 + 1e-9
"""A user whose total power is its limit, but for rounding, has no grants to give back."""


@inlined
def load_users(
    state: State, channel: ChannelState, users: NDArray[np.float64], cell: int, slot: int
) -> None:
    """Lay the state of a cell's bearers side by side."""
    slot_s = state.accounting.slot_s
    for place, bearer in enumerate(bearers_of(state, cell)):
        own, delay_s = state.bearers[bearer], 0.0
        backlog_bits = unsent_bits(own, bool(channel.cut_off[bearer]))
        if backlog_bits > 0 and own.length:
            delay_s = (slot + 1) * slot_s - packet_at(state.packets, own, 0).time_s
        elif backlog_bits > 0:
            delay_s = slot_s
        users[AVERAGE, place], users[BACKLOG, place] = own.average, backlog_bits
        users[DELAY, place], users[WEIGHT, place], users[ID, place] = delay_s, own.weight, own.user
        users[OWNER, place], users[CLASS, place] = own.is_owner, own.user_class
        users[GRANTED, place], users[ASSIGNED, place], users[MEASURED, place] = 0, 0, own.measured


@inlined
def csi_offset(state: State, cell: int) -> int:
    """Where a cell's values start in `state.csi`."""
    return state.cells[cell].first * row_for(state.grants.shape[1])


@viewing
def kept_csi(state: State, cell: int, width: int, which: int) -> Matrix:
    """The SINRs (0) or the rates (1) that a cell's scheduler was given."""
    offset = which * state.csi.shape[1] + csi_offset(state, cell)
    return as_matrix(state.csi, offset, state.cells[cell].count, row_for(width))


@inlined
def drop_empty_grants(
    users: NDArray[np.float64], grants: NDArray[np.int32], rates: Matrix, bits_per_rate: float
) -> None:
    """Whatever the scheduler, a queue is not granted a subchannel that would carry nothing."""
    unserved_bits = users[UNSERVED]
    for place in range(len(rates)):
        unserved_bits[place] = users[BACKLOG, place]
    for at in range(len(grants)):
        place = grants[at]
        if place >= 0 and unserved_bits[place] < math.inf:
            if unserved_bits[place] > 0 and rates[place, at] > 0:
                unserved_bits[place] -= rates[place, at] * bits_per_rate
            else:
                grants[at] = -1


@inlined
def allocate(
    state: State,
    channel: ChannelState,
    link: Any,
    part: Partition,
    space: Workspace,
    span: Span,
    cell: int,
    slot: int,
    csi: tuple[Matrix, Matrix],
) -> None:
    """Let a compiled scheduler grant a cell's picks, after any retransmissions."""
    record, grants, (sinr, rates) = state.cells[cell], state.grants[cell, : span.width], csi
    for at in range(span.width):
        grants[at] = -1
    free, record.asked = state.picked[cell, 0], record.picks > 0
    if link is not None and link.reported:
        free = state.picked[cell, 1]
        for at in range(span.width):
            free[at] = state.picked[cell, 0, at]
        left = retransmit(channel, link, span, cell, free, record.picks)
        record.asked = left > 0 and space.users[BACKLOG, : len(rates)].sum() > 0
    if record.asked and record.decide:
        space.note[0].cell, space.note[0].slot = cell, slot
        key, scratch = np.uint64(record.scheduler_key), (part.scores, part.words)
        given = SlotArrays(
            slot, key, free[: span.width], rates, sinr, space.users, part.bits_per_rate, *scratch
        )
        call_at(record.decide, (state.numbers[cell], given, grants))
        if part.queued:
            drop_empty_grants(space.users, grants, rates, part.bits_per_rate)


@inlined
def expect_powers(state: State, channel: ChannelState, link: LinkAdaptation, cell: int) -> None:
    """An uplink scheduler sees each user at the power of as many subchannels as it usually gets."""
    for bearer in bearers_of(state, cell):
        power = link.power[state.bearers[bearer].user]
        channel.level[bearer] = level_for(power, power.held)


@inlined
def _control_power(
    state: State,
    channel: ChannelState,
    link: LinkAdaptation,
    space: Workspace,
    span: Span,
    cell: int,
) -> None:
    """Set each user's power by its number of grants, and take back those that would harm it."""
    grants, new, again = state.grants[cell, : span.width], space.users[GRANTED], space.users[SENT]
    sinr, rates = kept_csi(state, cell, span.width, 0), kept_csi(state, cell, span.width, 1)
    bearers, tier = bearers_of(state, cell), state.stations[state.cells[cell].station].tier
    for place in range(len(bearers)):
        new[place] = again[place] = 0
    for at in range(span.width):
        if grants[at] >= 0:
            new[grants[at]] += 1
        elif link.reported and link.sending[cell, at].bearer >= 0:
            again[state.bearers[link.sending[cell, at].bearer].place] += 1
    for place, bearer in enumerate(bearers):
        power, count = link.power[state.bearers[bearer].user], new[place] + again[place]
        power.held += (count - power.held) / HELD_SLOTS
        if count == 0:
            continue
        shown, scratch = float(channel.level[bearer]), (space.receiver.work[OWN], space.order)
        if new[place] > 1 and power.open_loop * power.offset * count > power.most * _ROUNDING:
            known = (sinr[place], np.float64(shown), int(again[place]))
            count = again[place] + keep_the_best(
                channel.rates, power, place, grants, known, scratch
            )
        channel.level[bearer] = level = level_for(power, count)
        if link.reported:
            rescale(channel.rates, sinr[place], rates[place], span.width, level / shown)
        state.tally[tier, bearer].sending += 1
        state.tally[tier, bearer].sent_mw += count * level * power.nominal_mw


@inlined
def _radiate(state: State, channel: ChannelState, span: Span, cell: int) -> None:
    """Leave only the granted subchannels in what a cell sends. In the uplink its users send."""
    bearers, row, stations = bearers_of(state, cell), channel.row[cell], len(state.stations)
    uplink, sent = state.cells[cell].direction == UPLINK, channel.sent
    for bearer in bearers[: len(bearers) * uplink]:
        node = stations + state.bearers[bearer].user
        channel.silent[node] = True
        for lane in range(0, span.width, WIDTH):
            store(sent, node * sent.shape[1] + lane, floats(0.0))
    channel.silent[row] = True
    for at in range(span.width if state.cells[cell].listens else 0):
        place = state.grants[cell, at]
        if place < 0:
            sent[row, at] = 0
            continue
        channel.silent[row] = False
        if uplink:
            node = stations + state.bearers[bearers[place]].user
            sent[node, at] = sent[row, at] = channel.level[bearers[place]]
            channel.silent[node] = False


@inlined
def _steer(state: State, channel: ChannelState, span: Span, cell: int) -> None:
    """A beam follows the user of each subchannel. Elsewhere it points at random."""
    record = state.cells[cell]
    key = child(child(record.scheduler_key, 2**62), span.first)
    beams = np.uint64(record.count if record.count else RANDOM_BEAMS)
    for at in range(whole_lanes(span.width)):
        place = state.grants[cell, at] if at < span.width and record.listens else -1
        if place < 0 and at < span.width:
            place = np.int32(
                (child(key, span.lowest + at) >> np.uint64(32)) * beams >> np.uint64(32)
            )
        channel.beam[cell, at] = max(place, 0)


@inlined
def transmit_grants(
    state: State, channel: ChannelState, link: Any, part: Partition, space: Workspace, span: Span
) -> None:
    """Where interference depends on the grants, turn them into powers, blocks and beams."""
    if link is None:
        return
    for cell in part.own:
        record, bearers = state.cells[cell], bearers_of(state, cell)
        record.listens &= record.count > 0
        if record.listens and record.direction == UPLINK:
            _control_power(state, channel, link, space, span, cell)
        for at in range(span.width if record.listens and link.reported else 0):
            block, place = link.sending[cell, at], state.grants[cell, at]
            if place >= 0:
                sinr, bearer = kept_csi(state, cell, span.width, 0), int(bearers[place])
                known = (sinr[place, at], kept_csi(state, cell, span.width, 1)[place, at])
                queue = state.bearers[bearer]
                start_block(channel, link, block, bearer, queue, known, part.bits_per_rate)
            elif block.bearer >= 0:
                state.grants[cell, at] = state.bearers[block.bearer].place
        if record.count and (link.reported or record.direction != DOWNLINK):
            _radiate(state, channel, span, cell)
        if part.steered:
            _steer(state, channel, span, cell)
