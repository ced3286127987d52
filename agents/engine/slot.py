"""The steps of a slot, as every station takes them when it knows its users' SIR."""

from ...channels.air import Channel, Span, add_up
from ...channels.core.calling import as_matrix, call_python
from ...channels.core.compiled import inlined, kernel
from ...channels.sinr import receive
from ..access.picking import next_span, pick
from ..scheduling.choosing import allocate, allocate_none, ask_for_run, close_books, open_books
from ..scheduling.settling import settle, show_work, update_averages
from ..traffic.queues import UNLIMITED, admit, users_of
from .counting import count_outages, gather_feedback, meter, note_rates, read_picks
from .state import State
from .workspace import Desk, Shift


@inlined
def meet(shift: Shift) -> None:
    """Wait for the other threads."""
    if shift.threaded:
        call_python(shift.calls.meet, 0, 0, 0)


@inlined
def _serve(
    state: State, channel: Channel, desk: Desk, shift: Shift, span: Span, station: int
) -> None:
    record, users, first = state.stations[station], users_of(state, station), span.first
    batched = record.batched and record.needed >= UNLIMITED * len(users)
    listens = record.adaptive or not channel.silent[station] or (record.waiting and record.on)
    open_books(state, channel, desk, station, first)
    while first < span.stop and listens and span.width:
        got = receive(channel, desk.receiver, span, station, users, first)  # 3. SIR and rates.
        if batched:
            ask_for_run(channel, desk, shift, span, station, first, got)
        start, picks = first, 0
        for step in range(got.steps):
            sir = as_matrix(desk.receiver.sir, step * got.stride, len(users), got.row)
            rates = as_matrix(desk.receiver.rates, step * got.stride, len(users), got.row)
            each = span.step_slots
            slots = range(
                first, first + 1 if each == 1 else min((first // each + 1) * each, got.stop)
            )
            if step == 0 or not span.steady:
                picks = read_picks(channel, desk, span, station, first)
            count_outages(state, channel, desk, span, station, sir, slots, picks)
            if shift.lockstep:
                note_rates(state, channel, span, station, rates)
            for slot in slots:
                allocate_none(desk, span.width)
                if batched:
                    for at in range(span.width):
                        desk.allocation[at] = desk.answers[(slot - start) * span.width + at]
                elif picks:
                    allocate(state, desk, shift, station, slot, sir, rates)  # 4. Schedule.
                settle(state, channel, desk, shift, station, slot, sir, rates)  # 5. The books.
                show_work(state, desk, shift, station, slot, sir, rates)
                if record.adaptive:
                    gather_feedback(state, span.width, station, rates)
            state.work[station].accessed += picks * len(slots)
            first = slots.stop
    for _ in range(first, span.stop):
        update_averages(desk, len(users), record.window)
    state.work[station].allotted += span.width * (span.stop - span.first)
    close_books(state, desk, station, channel.tier[station])


@kernel
def serve_slots(
    state: State, channel: Channel, desk: Desk, shift: Shift, first: int, stop: int
) -> None:
    """Take a band's stations through some slots, as many at a time as need no feedback."""
    while first < stop:
        for station in shift.own:
            admit(state, channel, station, first)  # 1. Packets arrive.
        span = next_span(state, channel, shift, first, stop)
        pick(state, channel, desk, span, shift.own)  # 2. Stations pick subchannels.
        if state.units.metered:
            meter(state, channel, span, shift.own)
        meet(shift)
        add_up(channel, span, shift.stations, desk.receiver.totals)
        for station in shift.own:
            if state.stations[station].count:
                _serve(state, channel, desk, shift, span, station)  # 3, 4 and 5.
        meet(shift)
        first = span.stop
