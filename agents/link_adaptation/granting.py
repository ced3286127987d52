"""The kernels with which a station fills its subchannels with blocks, knowing only old reports."""

import numpy as np

from ...channels.air import Channel, Span, transmit
from ...channels.core.calling import as_matrix
from ...channels.core.compiled import inlined
from ...channels.core.lanes import WIDTH, load, store, whole_lanes
from ...channels.rates import RateModel, rate
from ..access.picking import fill, flip
from ..engine.counting import Matrix, gather_feedback, note_rates, read_picks
from ..engine.state import Records, State
from ..engine.workspace import BACKLOG, Desk, Shift
from ..scheduling.choosing import allocate, allocate_none, open_books
from ..traffic.queues import unsent_bits, users_of
from .state import Reported

_RECOVERY = 0.001
"""A margin that leaves a user no rate at all eases as if this share of its part of the band had
brought it successes. Otherwise it would never be tried again."""


@inlined
def waiting_block(link: Reported, station: int, place: int) -> Records:
    at = link.ring[station, 0] + place
    return link.waiting[station, at if at < link.waiting.shape[1] else at - link.waiting.shape[1]]


@inlined
def send_later(link: Reported, station: int, at: int, slot: int) -> None:
    """Put the block on a subchannel behind those that wait."""
    block, ring = link.sending[station, at], link.ring[station]
    block.at, block.due = at, slot + link.harq_slots
    link.waiting[station, (ring[0] + ring[1]) % link.waiting.shape[1]] = block
    ring[1] += 1


@inlined
def add_due_blocks(state: State, link: Reported, station: int, slot: int) -> None:
    """A retransmission is something to send, and needs a subchannel."""
    record, due = state.stations[station], 0
    while due < link.ring[station, 1] and waiting_block(link, station, due).due <= slot:
        due += 1
    record.needed, record.waiting = record.needed + due, record.waiting or due > 0


@inlined
def _recall(
    state: State,
    channel: Channel,
    link: Reported,
    span: Span,
    station: int,
    sir: Matrix,
    rates: Matrix,
) -> None:
    """Write the last usable reports, less each user's margin, and their rates."""
    reports = link.reports[(span.first - link.delay_slots) // link.report_slots % len(link.reports)]
    for place, user in enumerate(users_of(state, station)):
        peer = link.peers[user]
        for lane in range(0, span.width, WIDTH):
            known = load(reports, user * reports.shape[1] + span.lowest + lane) * peer.margin
            store(sir, place * sir.shape[1] + lane, known)
            store(rates, place * sir.shape[1] + lane, rate(channel.rates, known))
        starved = peer.margin < 1
        for at in range(span.width):
            if not starved:
                break
            starved = rates[place, at] == 0
        if starved:
            successes = _RECOVERY * span.width / len(sir)
            peer.margin *= 1 + successes * (link.after_success / link.after_error - 1)
    for at in range(span.width):
        for place in range(0 if channel.power[station, span.lowest + at] > 0 else len(sir)):
            sir[place, at] = rates[place, at] = 0  # The station knows its own mask.


@inlined
def _retransmit(
    channel: Channel, link: Reported, desk: Desk, span: Span, station: int, picks: int
) -> int:
    """Send the blocks that are due, where they were or else anywhere. Gives the picks left.

    One whose user cannot receive waits for another round. Its subchannel stays empty, since a new
    block there might find no room in the ring.
    """
    ring = link.ring[station]
    while picks and ring[1] and waiting_block(link, station, 0).due <= span.first:
        at = min(waiting_block(link, station, 0).at, span.width - 1)
        while not desk.picked[at]:
            at = at + 1 if at + 1 < span.width else 0
        link.sending[station, at], desk.picked[at] = waiting_block(link, station, 0), False
        ring[0] = ring[0] + 1 if ring[0] + 1 < link.waiting.shape[1] else 0
        ring[1], picks = ring[1] - 1, picks - 1
        if channel.cut_off[link.sending[station, at].user]:
            send_later(link, station, at, span.first)
            link.sending[station, at].user = -1
    return picks


@inlined
def _needed(model: RateModel, sir: np.float32) -> np.float32:
    """The least SINR that gives the same rate."""
    if model.shannon:
        return min(sir, model.thresholds[-1])
    reached = 0
    for level in range(1, len(model.thresholds)):
        reached += sir >= model.thresholds[level]
    return model.thresholds[reached]


@inlined
def grant(
    state: State,
    channel: Channel,
    desk: Desk,
    shift: Shift,
    link: Reported,
    span: Span,
    station: int,
) -> None:
    """Fill a station's picks with blocks, and leave only those in the air."""
    users, record, sending = (
        users_of(state, station),
        state.stations[station],
        link.sending[station],
    )
    row, bits_per_rate = whole_lanes(span.width) | WIDTH, state.units.bits_per_rate
    sir = as_matrix(desk.receiver.sir, 0, len(users), row)
    rates = as_matrix(desk.receiver.rates, 0, len(users), row)
    picks = read_picks(channel, desk, span, station, span.first)
    for at in range(span.width):
        link.picked[station, at], sending[at].user = desk.picked[at], -1
    if span.width == 0 or not (record.adaptive or (record.waiting and record.on)):
        return
    _recall(state, channel, link, span, station, sir, rates)
    if len(state.packets):
        note_rates(state, channel, span, station, rates)
    if record.adaptive:
        gather_feedback(state, span.width, station, rates)
    open_books(state, channel, desk, station, span.first)
    allocate_none(desk, span.width)
    picks = _retransmit(channel, link, desk, span, station, picks)
    if picks and desk.books[BACKLOG, : len(users)].sum():
        allocate(state, desk, shift, station, span.first, sir, rates)
    fill(desk.bits, span.width, False)
    sends = False
    for at in range(span.width):
        block, place = sending[at], desk.allocation[at]
        if place >= 0:
            block.user, block.attempts, block.combined = int(users[place]), 0, 0.0
            block.rate = block.carried = rates[place, at]
            block.needed, queue = _needed(channel.rates, sir[place, at]), state.users[users[place]]
            if queue.capacity:
                bits = min(block.rate * bits_per_rate, unsent_bits(state, channel, block.user))
                block.carried = bits / bits_per_rate
                block.start = link.peers[block.user].released_bits + queue.ahead_bits
                queue.ahead_bits += bits
        flip(desk.bits, at, block.user >= 0)
        sends |= block.user >= 0
    transmit(channel, span, station, 0, desk.bits)
    channel.silent[station] = not sends
