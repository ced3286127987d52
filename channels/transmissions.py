"""The power that each node sends on each subchannel, over a span of slots.

A power here is a factor on the node's nominal power, at which its links are kept. A cell is one
direction of one station: cell s is the downlink of station s, and S + s its uplink. An element is
one subchannel in one slot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .core.compiled import inlined, subroutine
from .core.lanes import WIDTH, load, store, where_set
from .fading.model import FadingModel
from .links import LinkTable
from .rates import RateModel

WANTED, INTERFERING = 0, 1


class ChannelState(NamedTuple):
    """All that decides what is received. Rows of subchannels end in a spare set of lanes."""

    links: LinkTable
    fading: FadingModel
    rates: RateModel
    row: NDArray[np.int64]
    """For each cell, its row of `sent`: the station's, or one for the sum of its users' rows."""
    group: NDArray[np.int64]
    """For each cell, its column of `links.unfaded`."""
    ports: NDArray[np.int64]
    """For each cell."""
    population: NDArray[np.int64]
    """(groups, groups): how many cells of the second can interfere with a cell of the first."""
    power: NDArray[np.float32]
    """(stations, subchannels): what each station sends where it picks."""
    sent: NDArray[np.float32]
    """(rows, elements): what is sent in a span, slot after slot. Each node has a row."""
    silent: NDArray[np.bool_]
    """For each row: whether nothing at all is sent in the span."""
    beam: NDArray[np.uint32]
    """(cells, band): whom a steered station points at, by the user's place among its users."""
    level: NDArray[np.float32]
    """For each bearer: the factor that power control sets. It is 1 in the downlink."""
    cut_off: NDArray[np.bool_]
    """For each bearer: whether it can carry nothing, as during a handover."""
    recent: NDArray[np.float32]
    """(bearers, subchannels): the recent mean of noise and interference, over the nominal wanted
    power. Empty where every scheduler knows the true SINR."""
    hold_slots: NDArray[np.int64]
    """(2, bearers): how long a block lasts, on the `WANTED` link and on `INTERFERING` ones."""
    periods: NDArray[np.float64]
    """Likewise the Doppler frequency, times the length of a slot."""
    kept_slots: int
    """Under continuous fading, for how many slots each link's gains can be kept, or 0."""
    kept_gains: NDArray[np.float32]
    kept_for: NDArray[np.int64]
    """For each link: the key, the first slot and the band of the gains that are kept."""


class Band(NamedTuple):
    """Subchannels on which some cells interfere with each other."""

    lowest: int
    width: int
    hold_slots: int
    """How long a block lasts on all its links, or 0 if they differ or fading is continuous."""
    groups: NDArray[np.int64]
    responses: NDArray[np.float32]
    """Those of the fading's taps."""
    receive: int
    """The address of the kernel that gives its SINRs."""


class Span(NamedTuple):
    """Consecutive slots on one band."""

    first: int
    stop: int
    lowest: int
    width: int
    steady: bool
    """Whether every node sends the same in all the slots."""
    packed: bool
    """Whether subchannels follow on from step to step, to fill the lanes."""
    step_slots: int
    """Slots in which neither fades nor transmissions change make one step."""
    rows: int
    """How many times a row of `sent` holds the band."""


@inlined
def span_of(band: Band, slots: range, steady: bool) -> Span:
    """How the transmissions of these slots are laid out."""
    packed = band.hold_slots > 0 and (steady or band.hold_slots == 1 or band.width < 4)
    step_slots, rows = 1, 1 if steady and not packed else len(slots)
    if steady and packed and rows > 1:
        step_slots = band.hold_slots
        rows = (slots.stop - 1) // step_slots - slots.start // step_slots + 1
    return Span(slots.start, slots.stop, band.lowest, band.width, steady, packed, step_slots, rows)


@inlined
def last_stop(channel: ChannelState, band: Band, first: int) -> int:
    """Where the rows of `sent` are full. A span ends with a coherence block, if it holds one."""
    most, hold = (channel.sent.shape[1] - WIDTH) // max(band.width, 1), max(band.hold_slots, 1)
    return (first + most) // hold * hold if hold <= most else first + most


@inlined
def transmit(
    channel: ChannelState, span: Span, station: int, row: int, turn: int, picks: NDArray[np.uint64]
) -> None:
    """Enter a station's picks, a bit for each subchannel. The turns of a span come in order."""
    at = row * channel.sent.shape[1] + turn * span.width
    own = station * channel.power.shape[1] + span.lowest
    for lane in range(0, span.width, WIDTH):
        bits = picks[np.uint64(lane >> 6)] >> np.uint64(lane & 63)
        store(channel.sent, at + lane, where_set(bits, load(channel.power, own + lane)))


@subroutine
def add_up(
    channel: ChannelState,
    band: Band,
    span: Span,
    cells: NDArray[np.int64],
    totals: NDArray[np.float32],
) -> None:
    """Write what each group sends in all, as (groups, elements)."""
    elements = span.rows * span.width
    for group in band.groups:
        for at in range(elements + WIDTH):
            totals[group, at] = 0
    for cell in cells:
        if not channel.silent[channel.row[cell]]:
            to, of = (
                channel.group[cell] * totals.shape[1],
                channel.row[cell] * channel.sent.shape[1],
            )
            for at in range(0, elements, WIDTH):
                store(totals, to + at, load(totals, to + at) + load(channel.sent, of + at))
