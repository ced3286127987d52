"""The one slot loop: packets arrive; stations pick; they learn the channel and schedule; all
transmit; receivers decode, and bits are counted.

`link` is None where every scheduler knows the true SINR, and the compiler then leaves the rest out.
"""

from typing import Any

from ...channels.core.calling import as_matrix, reference_to
from ...channels.core.compiled import inlined, kernel
from ...channels.links import DOWNLINK, UPLINK
from ...channels.receiver import MEASURED, TRUE, reception_of
from ...channels.sinr import receive
from ...channels.transmissions import ChannelState, Span, add_up
from ..link_adaptation.cqi import recall_reports, take_reports
from .accounting import (
    count_bits,
    count_interference,
    count_outages,
    decode_blocks,
    gather_feedback,
    meter,
    note_rates,
    store_users,
    update_averages,
)
from .allocation import allocate, csi_offset, expect_powers, load_users, transmit_grants
from .picking import admit, next_span, pick, read_picks
from .state import State, bearers_of
from .workspace import REPORTED, Partition, Workspace

ARRIVE, PICK, SCHEDULE, TRANSMIT, DELIVER = STEPS = (1, 2, 4, 8, 16)
ALL_STEPS = sum(STEPS)
PAUSE = 32
"""Plain Python comes between `SCHEDULE` and `TRANSMIT`, so nothing is delivered early."""


@inlined
def _serve(
    state: State,
    channel: ChannelState,
    link: Any,
    part: Partition,
    space: Workspace,
    span: Span,
    shared: Any,
    turn: tuple[int, bool, bool],
) -> None:
    """One cell's part in `SCHEDULE`, in `DELIVER`, or in both."""
    cell, schedules, delivers = turn
    record, bearers, first = state.cells[cell], bearers_of(state, cell), span.first
    known, is_open = part.csi[record.direction], record.active and span.width > 0
    kind = known if schedules or known == TRUE else MEASURED
    if schedules:
        wants = record.waiting and state.stations[record.station].on
        record.listens, record.asked, record.picks = (
            is_open and (wants or record.adaptive),
            False,
            0,
        )
    listens, reports = record.listens, False
    if link is not None:
        if schedules and record.direction == UPLINK:
            expect_powers(state, channel, link, cell)
        if kind == MEASURED:
            # Under TDD the slot of a report may be the other direction's, so all are measured.
            reports = link.reported and (first % link.report_slots == 0 or record.period > 1)
            listens = record.picks > 0 or (is_open and (reports or record.direction == UPLINK))
            if reports and not listens:
                none = as_matrix(state.csi, 0, 0, 0)
                take_reports(channel, link, span, record.station, bearers, none)
    load_users(state, channel, space.users, cell, first)
    at_once = schedules and delivers
    csi, offset = (space.csi, 0) if at_once else (state.csi, csi_offset(state, cell))
    while first < span.stop and listens:
        got = reception_of(channel, space.receiver, span, (cell, kind, offset), len(bearers), first)
        if kind != REPORTED and (schedules or kind == MEASURED):
            receive(part.band, shared, span, got, bearers, csi)
        for step in range(got.steps):
            sinr = as_matrix(csi, offset + step * got.stride, len(bearers), got.row)
            rates = as_matrix(csi, csi.shape[1] + offset + step * got.stride, len(bearers), got.row)
            each, both = span.step_slots, (sinr, rates)
            slots = range(
                first, first + 1 if each == 1 else min((first // each + 1) * each, got.stop)
            )
            if schedules and (step == 0 or not span.steady):
                record.picks = read_picks(state, channel, span, cell, first)
            if record.picks and (kind == MEASURED or (kind == TRUE and schedules)):
                count_outages(state, channel, space, cell, sinr, slots, span.width)
            if link is not None:
                if kind == REPORTED:
                    factors = part.margin_factors
                    recall_reports(channel, link, span, record.station, bearers, both, factors)
                if kind == MEASURED and record.direction == UPLINK:
                    count_interference(state, channel, space, cell, span.width)
                if reports:
                    take_reports(channel, link, span, record.station, bearers, sinr)
                if kind == MEASURED and record.listens and link.reported:
                    decode_blocks(state, link, part, space, span, cell, both)
            if schedules and part.queued:
                note_rates(state, channel, span, cell, rates)
            for slot in slots:
                if schedules:
                    allocate(state, channel, link, part, space, span, cell, slot, both)
                    if record.adaptive:
                        gather_feedback(state, span.width, cell, rates)
                if delivers and record.listens:
                    count_bits(state, channel, link, part, space, cell, slot, both)
            first = slots.stop
    if delivers:
        for _ in range(first if listens and record.listens else span.first, span.stop):
            update_averages(space.users, len(bearers), record.window)
        state.work[cell].allotted += span.width * (span.stop - span.first) * record.active
        store_users(state, space.users, cell)


@kernel
def run_slots(
    state: State,
    channel: ChannelState,
    link: Any,
    part: Partition,
    space: Workspace,
    slots: tuple[int, int],
    steps: int,
) -> int:
    """Take some cells through all the steps of some slots, or through some steps of one span.

    A span is as many slots as need no feedback. The answer is the slot that is next.
    """
    (first, stop), shared = slots, reference_to((channel, part.band, space.receiver))
    while first < stop:
        if steps & ARRIVE:
            admit(state, channel, link, part, first)
        span = next_span(state, channel, part, first, stop)
        if steps & PICK:
            pick(state, channel, part, space, span)
        for step in (SCHEDULE, DELIVER):
            if step == DELIVER and steps & TRANSMIT:
                transmit_grants(state, channel, link, part, space, span)
                meter(state, channel, part, span)
            # The short cut: a scheduler that knows the true SINR delivers as it grants.
            is_true = (part.csi[DOWNLINK] == TRUE, part.csi[UPLINK] == TRUE)
            if steps & step and (is_true[DOWNLINK] if step == SCHEDULE else not is_true[UPLINK]):
                add_up(channel, part.band, span, part.cells, space.receiver.totals)
            for cell in part.own[: len(part.own) if steps & step else 0]:
                at_once = is_true[state.cells[cell].direction] and not steps & PAUSE
                if state.cells[cell].count and (step == SCHEDULE or not at_once):
                    turn = (cell, step == SCHEDULE, step == DELIVER or at_once)
                    _serve(state, channel, link, part, space, span, shared, turn)
        first = span.stop
        if steps != ALL_STEPS:
            break
    return first
