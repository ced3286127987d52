"""The kernels that give a cell's SINRs and rates, from what all nodes send.

`general` is None in the version that knows only block Rayleigh fading or none, and no beams. The
compiler then leaves the rest out.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from .core.calling import address_of, call_at, value_of
from .core.compiled import inlined, kernel
from .core.lanes import (
    WIDTH,
    Lanes,
    at_least,
    first_lanes,
    floats,
    load,
    maximum,
    multiply_add,
    store,
    store_where,
)
from .fading.block import block_fades, draw_words, negated_fades
from .fading.model import BLOCK, CONTINUOUS, by_law
from .gains import beam_gains, continuous_gains, law_of, port_key, store_of
from .rates import rate
from .receiver import ESTIMATED, GROUPS, MEASURED, OWN, UNWANTED, Receiver, Reception
from .transmissions import INTERFERING, WANTED, Band, ChannelState, Span

Floats, Numbers = NDArray[np.float32], NDArray[np.int64]

_FAINT, _DEAFENING = 1e-30, 1e30
_RECENT_SLOTS = 16
"""The memory of the recent mean interference, in slots in which it is measured."""


class _Stretch(NamedTuple):
    """Some elements whose block fades hold `repeats` times."""

    words: int
    """Where it starts in the random words, in a row of `sent`, and in the reception."""
    sent: int
    start: int
    size: int
    repeats: int
    sent_stride: int
    stride: int


@inlined
def _sent_at(span: Span, slot: int) -> tuple[int, int]:
    """Where a slot lies in a row of `sent`, and how far on the next does."""
    if span.steady:
        return 0, span.width if span.packed else 0
    return (slot - span.first) * span.width, span.width


@inlined
def _lay_out(
    channel: ChannelState, band: Band, receiver: Receiver, span: Span, got: Reception
) -> None:
    """What all a cell's bearers share: the station's power, and what each group's others send."""
    work, row, stations = receiver.work, channel.row[got.cell], len(channel.power)
    (start, onward), size = _sent_at(span, got.first), work.shape[1]
    power = got.cell % stations * channel.power.shape[1] + span.lowest
    for step in range(got.steps):
        for lane in range(0, span.width, WIDTH):
            to, of = step * got.stride + lane, start + step * onward + lane
            own = load(channel.power, power + lane)
            own = own if got.cell < stations else at_least(own, _FAINT)
            store(work, OWN * size + to, maximum(own, _FAINT))
            for group in band.groups:
                others = load(receiver.totals, group * size + of)
                if group == channel.group[got.cell] and not channel.silent[row]:
                    others = others - load(channel.sent, row * channel.sent.shape[1] + of)
                store(work, (GROUPS + group) * size + to, maximum(others, 0.0))


@inlined
def _unfaded(channel: ChannelState, band: Band, work: Floats, got: Reception, bearer: int) -> None:
    """Noise, and the weak interferers: their mean, times the mean power that their group sends."""
    size, population = work.shape[1], channel.population[channel.group[got.cell]]
    for turn, group in enumerate(band.groups):
        each = channel.links.unfaded[bearer, group] / population[group]
        noise = channel.links.noise[bearer] * np.float32(turn == len(band.groups) - 1)
        for at in range(0, got.steps * got.stride, WIDTH):
            unwanted = load(work, (GROUPS + group) * size + at) * each
            if turn:
                unwanted = unwanted + load(work, UNWANTED * size + at)
            store(work, UNWANTED * size + at, unwanted + noise)


@inlined
def _next_heard(channel: ChannelState, link: int, end: int) -> int:
    """The next link whose transmitter is not silent, or else `end`."""
    for later in range(link + 1, end):
        if not channel.silent[np.uint64(channel.links.sender[np.uint64(later)])]:
            return later
    return end


@inlined
def _other_fades(
    channel: ChannelState, link: Any, cell: int, at: int, negated: Lanes, general: Any
) -> Lanes:
    """Minus a link's gains under its own law and beams, from minus its Rayleigh fades."""
    if general is None:
        return negated
    if channel.fading.kind == BLOCK and len(channel.fading.tables):
        negated = 0.0 - by_law(channel.fading, law_of(channel, link, False), 0.0 - negated)
    if len(channel.links.beam_rows):
        negated = negated * beam_gains(channel, link, cell, at)
    return negated


@inlined
def _interfere(
    channel: ChannelState,
    band: Band,
    receiver: Receiver,
    got: Reception,
    bearer: int,
    run: _Stretch,
    general: Any,
) -> None:
    """Add the faded interferers to the unwanted power. This is the one sum of interference."""
    links, kind, work, size = (
        channel.links,
        channel.fading.kind,
        receiver.work,
        channel.sent.shape[1],
    )
    end, first_unwanted = links.span[bearer, 1], run.start + UNWANTED * work.shape[1]
    one, power, sender = (
        _next_heard(channel, links.span[bearer, 0] - 1, end),
        links.power,
        links.sender,
    )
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
        starts = (0, 0, 0)
        if general is not None and kind == CONTINUOUS:
            given, periods = (channel, band, receiver, got), channel.periods[INTERFERING, bearer]
            first = continuous_gains(*given, one, 0, periods, 0)
            starts = (
                first,
                continuous_gains(*given, two, 0, periods, 1) if second < end else first,
                continuous_gains(*given, three, 0, periods, 2) if third < end else first,
            )
        for at in range(0, run.size, WIDTH):
            fades = (floats(-1.0), floats(-1.0), floats(-1.0))
            if kind == BLOCK:
                fades = negated_fades(receiver.words, run.words + at, keys)
            fades = (
                _other_fades(channel, trio[0], got.cell, at, fades[0], general),
                _other_fades(channel, trio[1], got.cell, at, fades[1], general),
                _other_fades(channel, trio[2], got.cell, at, fades[2], general),
            )
            for again in range(run.repeats):
                of, to = run.sent + at + again * run.sent_stride, at + again * run.stride
                unwanted = load(work, first_unwanted + to)
                for each in range(3):
                    mean, fade = powers[each] * load(channel.sent, rows[each] + of), fades[each]
                    if general is not None and kind == CONTINUOUS:
                        fade = fade * load(store_of(channel, receiver, got), starts[each] + to)
                    unwanted = multiply_add(mean, fade, unwanted)
                store(work, first_unwanted + to, unwanted)
        one = _next_heard(channel, third, end)


@inlined
def _conclude(
    channel: ChannelState,
    band: Band,
    receiver: Receiver,
    got: Reception,
    bearer: int,
    run: _Stretch,
    out: tuple[Floats, int],
    general: Any,
) -> None:
    """Write the wanted power over the unwanted, and its rate. The ports' gains add up."""
    link, kind, ports = channel.links.wanted[bearer], channel.fading.kind, channel.ports[got.cell]
    (csi, row), work, size, start = out, receiver.work, receiver.work.shape[1], 0
    level, key = (
        channel.level[bearer] * channel.links.power[link],
        np.uint64(channel.links.key[link]),
    )
    deaf = np.float32(_DEAFENING) * np.float32(channel.cut_off[bearer])
    if general is not None and kind == CONTINUOUS:
        periods = channel.periods[WANTED, bearer]
        start = continuous_gains(channel, band, receiver, got, link, ports, periods, 0)
    for at in range(0, run.size, WIDTH):
        gain = floats(0.0 if kind == BLOCK else float(ports))
        for port in range(ports if kind == BLOCK else 0):
            fade = block_fades(receiver.words, run.words + at, port_key(key, port))
            if general is not None:
                fade = by_law(channel.fading, law_of(channel, link, True), fade)
            gain = gain + fade
        for again in range(run.repeats):
            to = run.start + at + again * run.stride
            if general is not None and kind == CONTINUOUS:
                gain = load(store_of(channel, receiver, got), start + to)
            wanted = gain * load(work, OWN * size + to) * level
            sinr = wanted / (load(work, UNWANTED * size + to) + deaf)
            store(csi, row + to, sinr)
            store(csi, csi.shape[1] + row + to, rate(channel.rates, sinr))


@inlined
def _blocks(
    channel: ChannelState, receiver: Receiver, span: Span, got: Reception, hold: int
) -> range:
    """The blocks of a reception, with their words drawn. A packed one is taken as one block."""
    if span.packed or channel.fading.kind == CONTINUOUS:
        return range(1)
    blocks = range(got.first // hold, (got.stop - 1) // hold + 1)
    band = range(span.lowest, span.lowest + span.width)
    draw_words(receiver.words, channel.fading.key, blocks, 1, band, got.stride)
    return blocks


@inlined
def _stretch(
    channel: ChannelState, span: Span, got: Reception, hold: int, blocks: range, block: int
) -> _Stretch:
    sent, onward = _sent_at(span, got.first)
    if span.packed:
        return _Stretch(0, sent, 0, got.steps * got.stride, 1, 0, 0)
    done, repeats = 0, got.stop - got.first
    if channel.fading.kind != CONTINUOUS:
        done = max(block * hold - got.first, 0)
        repeats = min((block + 1) * hold, got.stop) - got.first - done
    words, size = (block - blocks.start) * got.stride, got.stride
    return _Stretch(words, sent + done * onward, done * size, size, repeats, onward, size)


@inlined
def _remember(channel: ChannelState, span: Span, work: Floats, bearer: int, kind: int) -> None:
    """Recall the recent mean of the unwanted power, or else bring it up to date."""
    wanted = channel.links.power[channel.links.wanted[bearer]]
    row, unwanted = bearer * channel.recent.shape[1] + span.lowest, UNWANTED * work.shape[1]
    for lane in range(0, span.width, WIDTH):
        mean = load(channel.recent, row + lane)
        if kind == ESTIMATED:
            store(work, unwanted + lane, mean * wanted)
        else:
            mean = mean + (load(work, unwanted + lane) / wanted - mean) * (1 / _RECENT_SLOTS)
            store_where(channel.recent, row + lane, first_lanes(span.width - lane) > 0.0, mean)


@inlined
def _receive(shared: Any, asked: tuple[Span, Reception, Numbers, Floats], general: Any) -> None:
    (channel, band, receiver), (span, got, bearers, csi) = value_of(shared), asked
    _lay_out(channel, band, receiver, span, got)
    fading, each = channel.fading, span.step_slots
    subchannels = range(span.lowest, span.lowest + span.width)
    if fading.kind == CONTINUOUS or (span.packed and fading.kind == BLOCK):
        rows = range(got.first // each, got.first // each + got.steps) if span.packed else range(1)
        rows_per_block = max(band.hold_slots // each, 1)
        draw_words(receiver.words, fading.key, rows, rows_per_block, subchannels, got.stride)
    for place, bearer in enumerate(bearers):
        # In the uplink all the bearers have one receiver, and so one sum of interference.
        if got.kind != ESTIMATED and (place == 0 or got.cell < len(channel.power)):
            _unfaded(channel, band, receiver.work, got, bearer)
            hold = channel.hold_slots[INTERFERING, bearer]
            blocks = _blocks(channel, receiver, span, got, hold)
            for block in blocks:
                run = _stretch(channel, span, got, hold, blocks, block)
                _interfere(channel, band, receiver, got, bearer, run, general)
        if got.kind in (MEASURED, ESTIMATED):
            _remember(channel, span, receiver.work, bearer, got.kind)
        hold, out = channel.hold_slots[WANTED, bearer], (csi, got.offset + place * got.row)
        blocks = _blocks(channel, receiver, span, got, hold)
        for block in blocks:
            run = _stretch(channel, span, got, hold, blocks, block)
            _conclude(channel, band, receiver, got, bearer, run, out, general)


@kernel
def _receive_rayleigh(shared: Any, asked: Any) -> None:
    _receive(shared, asked, None)


@kernel
def _receive_general(shared: Any, asked: Any) -> None:
    _receive(shared, asked, True)


@inlined
def receive(
    band: Band, shared: Any, span: Span, got: Reception, bearers: Numbers, csi: Floats
) -> None:
    """Write the SINRs of a cell's bearers in the first row of `csi`, and their rates in the
    second, on the whole band and whether or not anything is sent to them.

    `shared` is a `reference_to` the channel, the band and the receiver.
    """
    call_at(band.receive, (shared, (span, got, bearers, csi)))


_addresses: dict[bool, int] = {}


def receive_address(channel: ChannelState, band: Band, receiver: Receiver, general: bool) -> int:
    """For `Band.receive`. A version is compiled when it is first needed."""
    if general not in _addresses:
        span, got = Span(0, 0, 0, 0, True, True, 0, 0), Reception(*[0] * len(Reception._fields))
        shared = numba.types.CPointer(numba.typeof((channel, band, receiver)))
        asked = numba.typeof((span, got, band.groups, receiver.work))
        version = _receive_general if general else _receive_rayleigh
        _addresses[general] = address_of(version, (shared, asked))
    return _addresses[general]
