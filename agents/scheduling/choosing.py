"""Step 4 of a slot: the kernels that get an allocation from a station's scheduler."""

import math

import numpy as np

from ...channels.air import Channel, Span
from ...channels.core.calling import call_python
from ...channels.core.compiled import inlined
from ...channels.sinr import Reception
from ..engine.counting import Matrix, read_picks
from ..engine.state import State
from ..engine.workspace import (
    ASSIGNED,
    AVERAGE,
    BACKLOG,
    DELAY,
    GRANTED,
    MEASURED,
    UNSERVED,
    Desk,
    Shift,
)
from ..traffic.queues import packet_at, unsent_bits, users_of
from .compiled import Choices, call_decide

SIZE_BASE = 2**20
"""More than there can be subchannels."""


@inlined
def open_books(state: State, channel: Channel, desk: Desk, station: int, slot: int) -> None:
    """Lay the books of a station's users side by side on the desk."""
    books, slot_s = desk.books, state.units.slot_s
    for place, user in enumerate(users_of(state, station)):
        own, delay_s = state.users[user], 0.0
        books[AVERAGE, place], books[GRANTED, place] = own.average, 0.0
        books[ASSIGNED, place], books[MEASURED, place] = 0.0, own.measured
        books[BACKLOG, place] = unsent_bits(state, channel, user)
        if books[BACKLOG, place] > 0:
            delay_s = (
                (slot + 1) * slot_s - packet_at(state, own, 0).time_s if own.length else slot_s
            )
        books[DELAY, place] = delay_s


@inlined
def close_books(state: State, desk: Desk, station: int, tier: int) -> None:
    for place, user in enumerate(users_of(state, station)):
        state.users[user].average = desk.books[AVERAGE, place]
        state.tally[tier, user].assigned += np.int64(desk.books[ASSIGNED, place])
        state.work[station].assigned += np.int64(desk.books[ASSIGNED, place])


@inlined
def ask_for_run(
    channel: Channel, desk: Desk, shift: Shift, span: Span, station: int, first: int, got: Reception
) -> None:
    """Leave in `desk.answers` what a scheduler's `schedule_run` makes of a reception."""
    for slot in range(first, got.stop):
        read_picks(channel, desk, span, station, slot)
        for at in range(span.width):
            desk.answers[(slot - first) * span.width + at] = desk.picked[at]
    note = desk.note[0]
    note.slot, note.stride, note.row, note.step_slots = first, got.stride, got.row, span.step_slots
    call_python(shift.calls.schedule_run, station, first, got.stop)


@inlined
def _ask_python(
    desk: Desk, shift: Shift, station: int, slot: int, sir: Matrix, rates: Matrix
) -> None:
    """Show a scheduler the picked subchannels alone, and leave its answer in `desk.allocation`."""
    users, columns, view, count = len(rates), desk.answers, desk.shown, 0
    for at in range(shift.width):
        columns[count] = at
        count += desk.picked[at]
    for place in range(users):
        for values, row in ((rates, view[place * count :]), (sir, view[(users + place) * count :])):
            for column in range(count if count == shift.width else 0):
                row[column] = values[place, column]
            for column in range(count if count < shift.width else 0):
                row[column] = values[place, columns[column]]
        for book in (AVERAGE, BACKLOG, DELAY):
            view[users * (2 * count + book) + place] = desk.books[book, place]
    for column in range(count):
        number = np.int64(shift.lowest + columns[column]).view(np.float64)  # pyright: ignore
        view[users * (2 * count + 3) + column] = number
    call_python(shift.calls.schedule, station, slot, users * SIZE_BASE + count)
    count = 0
    for at in range(shift.width):
        if desk.picked[at]:
            if not -1 <= desk.answers[count] < users:
                call_python(shift.calls.refuse, station, slot, desk.answers[count])
            desk.allocation[at] = desk.answers[count]
            count += 1


@inlined
def _drop_empty_grants(desk: Desk, width: int, rates: Matrix, bits_per_rate: float) -> None:
    """Whatever the scheduler, a queue is not granted a subchannel that would carry nothing."""
    unserved_bits = desk.books[UNSERVED]
    for place in range(len(rates)):
        unserved_bits[place] = desk.books[BACKLOG, place]
    for at in range(width):
        place = desk.allocation[at]
        if place >= 0 and unserved_bits[place] < math.inf:
            if unserved_bits[place] > 0 and rates[place, at] > 0:
                unserved_bits[place] -= rates[place, at] * bits_per_rate
            else:
                desk.allocation[at] = -1


@inlined
def allocate_none(desk: Desk, width: int) -> None:
    for at in range(width):
        desk.allocation[at] = -1


@inlined
def allocate(
    state: State, desk: Desk, shift: Shift, station: int, slot: int, sir: Matrix, rates: Matrix
) -> None:
    """Write in `desk.allocation` a user's place, or −1, for each subchannel in `desk.picked`."""
    record, books, users, width = state.stations[station], desk.books, len(rates), shift.width
    note, bits_per_rate = desk.note[0], state.units.bits_per_rate
    note.station, note.slot = station, slot
    if record.decide:
        own = (books[AVERAGE, :users], books[BACKLOG, :users], books[DELAY, :users], bits_per_rate)
        picked, key = desk.picked[:width], np.uint64(record.scheduler_key)
        choices = Choices(slot, key, picked, rates, sir, *own, shift.room)
        call_decide(record.decide, (state.numbers[station], choices, desk.allocation[:width]))
    else:
        _ask_python(desk, shift, station, slot, sir, rates)
    if shift.lockstep:
        _drop_empty_grants(desk, width, rates, bits_per_rate)
