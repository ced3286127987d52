"""The kernels in which the true SINR decides which blocks arrive."""

import math

import numpy as np

from ...channels.air import Channel, Span
from ...channels.core.calling import as_matrix
from ...channels.core.compiled import inlined
from ...channels.core.keyed import child, to_uniform
from ...channels.core.lanes import WIDTH
from ...channels.sinr import receive
from ..engine.counting import Matrix, add_to_trace, count_outages, sir_bin
from ..engine.state import Records, State
from ..engine.workspace import ASSIGNED, AVERAGE, DELAYS, GRANTED, SIR, UNSERVED, Desk, Shift
from ..scheduling.choosing import close_books
from ..scheduling.settling import update_averages
from ..traffic.queues import CRUMB_BITS, packet_at, release, users_of
from .granting import send_later, waiting_block
from .state import Reported

_ROUNDING = 1 + 1e-5
"""An SINR that equals its report must not fail by the rounding of a 32-bit float."""
_MOST_MARGIN = 100.0


@inlined
def _arrives(link: Reported, block: Records, slot: int, subchannel: int) -> bool:
    """On the waterfall the odds of an error are 1 to 9 at the threshold, and fall tenfold a dB."""
    excess = block.combined / block.needed
    if not link.waterfall:
        return excess * _ROUNDING >= 1
    chance = 1 / (1 + 9 * min(excess, 1e3) ** 10)
    return to_uniform(child(child(child(link.key, block.user), slot), subchannel)) >= chance


@inlined
def _lose(state: State, link: Reported, block: Records, tally: Records) -> None:
    """Give a block up, and mark the packets that it had a part of."""
    queue, bits = state.users[block.user], block.carried * state.units.bits_per_rate
    tally.lost_bits += bits
    start = block.start - link.peers[block.user].released_bits + queue.sent_bits
    for place in range(queue.length):
        packet = packet_at(state, queue, place)
        size = abs(packet.bits)
        if start + bits <= CRUMB_BITS:
            break
        if start < size - CRUMB_BITS:
            packet.bits = -size
        start -= size


@inlined
def _attempt(
    state: State, link: Reported, span: Span, station: int, at: int, tally: Records
) -> bool:
    """Decode a block. One that fails waits for its next attempt, or is lost."""
    block = link.sending[station, at]
    queue, peer = state.users[block.user], link.peers[block.user]
    arrived = _arrives(link, block, span.first, span.lowest + at)
    bits = block.carried * state.units.bits_per_rate if queue.capacity else 0.0
    if block.attempts == 0:
        tally.blocks += 1
        tally.block_errors += not arrived
        margin = peer.margin * (link.after_success if arrived else link.after_error)
        peer.margin = min(max(margin, 1 / _MOST_MARGIN), _MOST_MARGIN)
    else:
        queue.flying_bits -= bits
    block.attempts += 1
    if not arrived and block.attempts < link.attempts:
        send_later(link, station, at, span.first)
        queue.flying_bits += bits
    elif not arrived and queue.capacity:
        _lose(state, link, block, tally)
    return arrived


@inlined
def _release(state: State, desk: Desk, link: Reported, station: int, tier: int, slot: int) -> None:
    """Packets are delivered in order: each once no block of it, or before it, still waits."""
    users = users_of(state, station)
    for user in users:
        link.peers[user].resolved_bits = math.inf
    for place in range(link.ring[station, 1]):
        block = waiting_block(link, station, place)
        peer = link.peers[block.user]
        peer.resolved_bits = min(peer.resolved_bits, block.start - peer.released_bits)
    for place, user in enumerate(users):
        queue, peer, slot_bits = state.users[user], link.peers[user], desk.books[UNSERVED, place]
        if queue.capacity and slot_bits > 0:
            delays, tally = desk.histograms[DELAYS, tier], state.tally[tier, user]
            most_bits = min(peer.resolved_bits, queue.ahead_bits)
            bits = release(state, queue, tally, delays, slot, most_bits, slot_bits)
            queue.ahead_bits, peer.released_bits = (
                queue.ahead_bits - bits,
                peer.released_bits + bits,
            )
            if peer.resolved_bits == math.inf:
                queue.ahead_bits = queue.flying_bits = peer.released_bits = 0.0


@inlined
def _decode(
    state: State,
    desk: Desk,
    shift: Shift,
    link: Reported,
    span: Span,
    station: int,
    tier: int,
    sir: Matrix,
) -> None:
    work, slot = state.work[station], span.first
    traced = len(desk.trace) > 0 and slot >= state.units.measure_from
    for at in range(span.width):
        block = link.sending[station, at]
        if block.user < 0:
            continue
        place, tally = link.peers[block.user].place, state.tally[tier, block.user]
        block.combined += sir[place, at]
        desk.histograms[SIR, tier, sir_bin(sir[place, at])] += state.users[block.user].measured
        desk.books[ASSIGNED, place] += 1
        work.accessed += 1
        desk.books[UNSERVED, place] += block.rate * state.units.bits_per_rate
        arrived = block.rate > 0 and _attempt(state, link, span, station, at, tally)
        desk.books[GRANTED, place] += block.carried * arrived
        if state.stations[station].adaptive:
            state.achieved[station, 0, at] += block.rate * arrived
            state.achieved[station, 1, at] += 1
        if traced:
            heard, rate = np.float64(sir[place, at]), block.rate * arrived
            add_to_trace(desk, shift, slot, at, station, block.user, heard, rate)


@inlined
def _report(
    state: State, channel: Channel, link: Reported, span: Span, station: int, sir: Matrix
) -> None:
    """Where there is nothing to measure, behind a mask or in a handover, the last report holds."""
    number, depth = span.first // link.report_slots, len(link.reports)
    power = channel.power[station, span.lowest :]
    for place, user in enumerate(users_of(state, station)):
        report = link.reports[number % depth, user, span.lowest :]
        last, hears = (
            link.reports[(number - 1) % depth, user, span.lowest :],
            not channel.cut_off[user],
        )
        for at in range(span.width):
            report[at] = sir[place, at] if hears and power[at] > 0 else last[at]


@inlined
def deliver(
    state: State,
    channel: Channel,
    desk: Desk,
    shift: Shift,
    link: Reported,
    span: Span,
    station: int,
) -> None:
    """Receive a station's blocks, take its users' reports if it is time, and keep the books."""
    users, tier, slot, books = (
        users_of(state, station),
        channel.tier[station],
        span.first,
        desk.books,
    )
    for place, user in enumerate(users):
        books[AVERAGE, place] = state.users[user].average
        books[GRANTED, place] = books[UNSERVED, place] = books[ASSIGNED, place] = 0.0
        link.peers[user].place = place
    picks, reporting = 0, slot % link.report_slots == 0
    for at in range(span.width):
        desk.picked[at] = link.picked[station, at]
        picks += desk.picked[at]
    for at in range(span.width, span.width + WIDTH):
        desk.picked[at] = False
    if picks or (reporting and span.width):
        got = receive(channel, desk.receiver, span, station, users, slot)
        sir = as_matrix(desk.receiver.sir, 0, len(users), got.row)
        count_outages(state, channel, desk, span, station, sir, range(slot, slot + 1), picks)
        _decode(state, desk, shift, link, span, station, tier, sir)
        if reporting:
            _report(state, channel, link, span, station, sir)
    if len(state.packets):
        _release(state, desk, link, station, tier, slot)
    for place, user in enumerate(users):
        state.tally[tier, user].served_bits += books[GRANTED, place] * state.units.bits_per_rate
        state.work[station].served_bits += books[GRANTED, place] * state.units.bits_per_rate
    update_averages(desk, len(users), state.stations[station].window)
    state.work[station].allotted += span.width
    close_books(state, desk, station, tier)
