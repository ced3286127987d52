"""The kernels that give what a station's users receive, from what is in the air."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .air import Channel, Span
from .core.compiled import inlined, kernel, subroutine
from .core.lanes import WIDTH, Lanes, floats, load, maximum, multiply_add, store, whole_lanes
from .fading.block import (
    BLOCK,
    JAKES,
    Words,
    block_fades,
    draw_words,
    is_held,
    negated_fades,
    room_for_words,
)
from .fading.jakes import Tones, draw_tones, jakes_fades, room_for_tones
from .links import Links
from .rates import rate

_FAINT, _DEAFENING = 1e-30, 1e30
_OWN, _PEERS, _OTHERS, _UNWANTED = range(4)


class Receiver(NamedTuple):
    """Room for one thread to receive in."""

    sir: NDArray[np.float32]
    """Linear, noise included. `Reception` says how it is laid out."""
    rates: NDArray[np.float32]
    """b/s/Hz."""
    totals: NDArray[np.float32]
    """(tiers, cells): all that each tier sends in the span."""
    work: NDArray[np.float32]
    fades: NDArray[np.float32]
    words: Words
    tones: Tones
    budget: int
    """How many values to receive at a time, so that they stay in the processor's cache."""


class Reception(NamedTuple):
    """User u's value on subchannel f in step s is at u·`row` + s·`stride` + f."""

    stop: int
    """The slot at which it ends."""
    steps: int
    stride: int
    row: int


def receiver_for(channel: Channel, users: int) -> Receiver:
    """Room for stations with up to that many users."""
    cells, kind = channel.air.shape[1] + WIDTH, channel.fading.kind
    budget = 2**21 if kind == JAKES else 2**16
    sir, rates = np.zeros((2, budget + users * (channel.power.shape[1] + 4 * WIDTH)), np.float32)
    totals, work = np.zeros((2, cells), np.float32), np.zeros((4, cells), np.float32)
    fades = np.zeros(cells, np.float32)
    tones = room_for_tones(cells // WIDTH if kind == JAKES else 0)
    return Receiver(sir, rates, totals, work, fades, room_for_words(cells), tones, budget)


@inlined
def _air_at(span: Span, slot: int) -> tuple[int, int]:
    """Where a slot lies in a row of the air, and how far on the next does."""
    if span.steady:
        return 0, span.width if span.packed else 0
    return (slot - span.first) * span.width, span.width


@inlined
def _lay_out(
    channel: Channel, receiver: Receiver, span: Span, station: int, first: int, got: Reception
) -> None:
    """What all a station's users share: its power, and all that each tier's others send."""
    work, totals, tier = receiver.work, receiver.totals, channel.tier[station]
    (start, onward), size = _air_at(span, first), work.shape[1]
    power = station * channel.power.shape[1] + span.lowest
    for step in range(got.steps):
        for lane in range(0, span.width, WIDTH):
            to, of = step * got.stride + lane, start + step * onward + lane
            peers = load(totals, tier * size + of)
            if not channel.silent[station]:
                peers = peers - load(channel.air, station * channel.air.shape[1] + of)
            store(work, _OWN * size + to, maximum(load(channel.power, power + lane), _FAINT))
            store(work, _PEERS * size + to, maximum(peers, 0.0))
            store(work, _OTHERS * size + to, load(totals, (1 - tier) * size + of))


@inlined
def _unfaded(channel: Channel, work: NDArray[np.float32], tier: int, user: int, cells: int) -> None:
    """Noise, and the weak interferers: their mean, times the mean power that their tier sends."""
    links, size = channel.links, work.shape[1]
    own = links.unfaded[user, tier] / max(channel.population[tier] - 1, 1)
    other = links.unfaded[user, 1 - tier] / max(channel.population[1 - tier], 1)
    noise = np.float32(_DEAFENING) if channel.cut_off[user] else links.noise[user]
    for at in range(0, cells, WIDTH):
        peers, others = load(work, _PEERS * size + at), load(work, _OTHERS * size + at)
        store(work, _UNWANTED * size + at, peers * own + others * other + noise)


@inlined
def _conclude(channel: Channel, receiver: Receiver, row: int, at: int, fades: Lanes) -> None:
    work, size = receiver.work, receiver.work.shape[1]
    sir = fades * load(work, _OWN * size + at) / load(work, _UNWANTED * size + at)
    store(receiver.sir, row + at, sir)
    store(receiver.rates, row + at, rate(channel.rates, sir))


@inlined
def _next_heard(channel: Channel, link: int, end: int) -> int:
    """The next link whose station is not silent, or else `end`."""
    for later in range(link + 1, end):
        if not channel.silent[np.uint64(channel.links.station[np.uint64(later)])]:
            return later
    return end


@inlined
def _hear(
    channel: Channel,
    receiver: Receiver,
    user: int,
    row: int,
    starts: tuple[int, int, int],
    cells: int,
    repeats: int,
    strides: tuple[int, int],
) -> None:
    """A user's SIR on some cells under block fading or none, whose fades hold `repeats` times.

    `starts` are in the words, the air and the reception, and `strides` in the last two.
    """
    links, faded, wanted = channel.links, channel.fading.kind == BLOCK, channel.links.span[user, 0]
    (words, air, first), work, size = starts, receiver.work, channel.air.shape[1]
    end, first_unwanted = links.span[user, 1], first + _UNWANTED * work.shape[1]
    one, power, sender = _next_heard(channel, wanted, end), links.power, links.station
    while one < end:
        # Three links at a time. Where they run out, the first stands in with no power.
        second = _next_heard(channel, one, end)
        third = _next_heard(channel, second, end)
        two, three = second if second < end else one, third if third < end else one
        trio = (np.uint64(one), np.uint64(two), np.uint64(three))
        minus = (np.float32(-1), -np.float32(second < end), -np.float32(third < end))
        powers = (minus[0] * power[trio[0]], minus[1] * power[trio[1]], minus[2] * power[trio[2]])
        keys = (links.key[trio[0]], links.key[trio[1]], links.key[trio[2]])
        rows = (sender[trio[0]] * size, sender[trio[1]] * size, sender[trio[2]] * size)
        for at in range(0, cells, WIDTH):
            fades = (floats(-1.0), floats(-1.0), floats(-1.0))
            if faded:
                fades = negated_fades(receiver.words, words + at, keys)
            for again in range(repeats):
                of, to = air + at + again * strides[0], first_unwanted + at + again * strides[1]
                unwanted = load(work, to)
                for each in range(3):
                    mean = powers[each] * load(channel.air, rows[each] + of)
                    unwanted = multiply_add(mean, fades[each], unwanted)
                store(work, to, unwanted)
        one = _next_heard(channel, third, end)
    key = links.key[int(wanted)]
    for at in range(0, cells, WIDTH):
        fades = block_fades(receiver.words, words + at, key) if faded else floats(1.0)
        for again in range(repeats):
            _conclude(channel, receiver, row, first + at + again * strides[1], fades)


@inlined
def _hear_jakes(
    channel: Channel, receiver: Receiver, span: Span, user: int, row: int, slots: range, kept: int
) -> None:
    """The same under Jakes fading. A link's weights cost as much as hundreds of its fades, so
    for a few slots they are taken from the `kept` that are worked out at a time."""
    links, tones, stride = channel.links, receiver.tones, whole_lanes(span.width)
    periods = channel.fading.periods_per_slot
    if len(channel.periods_per_slot):
        periods = channel.periods_per_slot[user]
    (air, onward), wanted, end = (
        _air_at(span, slots.start),
        links.span[user, 0],
        links.span[user, 1],
    )
    first = slots.start - slots.start % kept if kept else slots.start
    for turn in range(wanted + 1, end + 1):
        link = turn if turn < end else wanted
        if link != wanted and channel.silent[links.station[link]]:
            continue
        fades = channel.kept_fades[link] if kept else receiver.fades
        made_for = (np.int64(links.key[link]), first, span.lowest, span.width)
        if not (kept and is_held(channel.kept_for[link], made_for)):
            draw_tones(tones, first, first + kept if kept else slots.stop, periods)
            for lane in range(0, stride, WIDTH):
                jakes_fades(tones, receiver.words, lane, links.key[link], fades[lane:], stride)
        sent, skipped = (
            links.station[link] * channel.air.shape[1] + air,
            (slots.start - first) * stride,
        )
        for step in range(len(slots)):
            for lane in range(0, stride, WIDTH):
                at, gain = step * stride + lane, load(fades, skipped + step * stride + lane)
                if link == wanted:
                    _conclude(channel, receiver, row, at, gain)
                else:
                    mean = links.power[link] * load(channel.air, sent + step * onward + lane)
                    at += _UNWANTED * receiver.work.shape[1]
                    store(receiver.work, at, multiply_add(mean, gain, load(receiver.work, at)))


@subroutine
def receive(
    channel: Channel,
    receiver: Receiver,
    span: Span,
    station: int,
    users: NDArray[np.int64],
    first: int,
) -> Reception:
    """What a station's users receive on its whole band, whether or not it transmits, from the
    slot `first` of a span on, for as long as there is room."""
    fading, words, each = channel.fading, receiver.words, span.step_slots
    stride = span.width if span.packed else whole_lanes(span.width)
    band, steps, stop = range(span.lowest, span.lowest + span.width), 1, first + 1
    kept = channel.kept_slots if 2 * (span.stop - span.first) < channel.kept_slots else 0
    if stop < span.stop:
        room = min(len(receiver.fades) - 2 * WIDTH, receiver.budget // len(users)) // stride
        room = min(room, kept - first % kept) if kept else room
        steps = min(max(room, 1), (span.stop - 1) // each - first // each + 1)
        stop = min(span.stop, (first // each + steps) * each)
    # An odd number of sets keeps the users' rows from falling on the same lines of the cache.
    got = Reception(stop, steps, stride, whole_lanes(steps * stride) | WIDTH)
    _lay_out(channel, receiver, span, station, first, got)
    air, onward = _air_at(span, first)
    if fading.kind == JAKES:
        draw_words(words, fading.key, range(1), 1, band, stride)
    elif span.packed and fading.kind == BLOCK:
        rows = range(first // each, first // each + steps)
        draw_words(words, fading.key, rows, fading.hold_slots // each, band, stride)
    for place, user in enumerate(users):
        _unfaded(channel, receiver.work, channel.tier[station], user, steps * stride)
        row = place * got.row
        if fading.kind == JAKES:
            _hear_jakes(channel, receiver, span, user, row, range(first, stop), kept)
        elif span.packed:
            _hear(channel, receiver, user, row, (0, air, 0), steps * stride, 1, (0, 0))
        else:
            hold = int(channel.hold_slots[user]) if len(channel.hold_slots) else fading.hold_slots
            blocks = range(first // hold, (stop - 1) // hold + 1)
            draw_words(words, fading.key, blocks, 1, band, stride)
            for block in blocks:
                done = max(block * hold - first, 0)
                starts = ((block - blocks.start) * stride, air + done * onward, done * stride)
                repeats = min((block + 1) * hold, stop) - first - done
                _hear(channel, receiver, user, row, starts, stride, repeats, (onward, stride))
    return got


@kernel
def mean_unwanted(
    links: Links,
    users: NDArray[np.int64],
    levels: NDArray[np.float32],
    tier_levels: NDArray[np.float64],
    tiers: NDArray[np.int64],
    population: NDArray[np.int64],
    out: NDArray[np.float64],
) -> None:
    """Write (users, subchannels): noise and interference with no fading, when stations send at
    `levels`, whose sums are `tier_levels`."""
    for place, user in enumerate(users):
        serving = links.station[links.span[user, 0]]
        tier = tiers[serving]
        own = links.unfaded[user, tier] / max(population[tier] - 1, 1)
        other = links.unfaded[user, 1 - tier] / max(population[1 - tier], 1)
        for at in range(out.shape[1]):
            peers = max(tier_levels[tier, at] - levels[serving, at], 0.0)
            others = max(tier_levels[1 - tier, at], 0.0)
            out[place, at] = links.noise[user] + own * peers + other * others
        for link in range(links.span[user, 0] + 1, links.span[user, 1]):
            power, sender = np.float64(links.power[link]), links.station[link]
            for at in range(out.shape[1]):
                out[place, at] += power * levels[sender, at]
