"""The air: the power that each station sends on each subchannel, over a span of slots.

A power here is a factor on the station's nominal power, at which its links are kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .core.compiled import inlined, subroutine
from .core.lanes import WIDTH, load, store, where_set
from .fading.block import JAKES, Fading
from .links import Links
from .rates import RateModel


class Channel(NamedTuple):
    """All that decides what users receive. Rows of subchannels end in a spare set of lanes."""

    links: Links
    fading: Fading
    rates: RateModel
    tier: NDArray[np.int64]
    population: NDArray[np.int64]
    """The number of stations in each tier."""
    power: NDArray[np.float32]
    """(stations, subchannels): what each station sends where it picks."""
    air: NDArray[np.float32]
    """(stations, cells): what it sends in a span, slot after slot of its band."""
    silent: NDArray[np.bool_]
    """Whether it sends nothing at all in the span."""
    cut_off: NDArray[np.bool_]
    """For each user: whether it can receive nothing, as during a handover."""
    hold_slots: NDArray[np.int64]
    """For each user, in place of the fading's own. Empty where they are all alike."""
    periods_per_slot: NDArray[np.float64]
    """Likewise."""
    kept_slots: int
    """Under Jakes fading, for how many slots each link's fades can be kept, or 0."""
    kept_fades: NDArray[np.float32]
    kept_for: NDArray[np.int64]
    """For each link: the key, the first slot and the band of the fades that are kept."""


class Span(NamedTuple):
    """Consecutive slots on one band."""

    first: int
    stop: int
    lowest: int
    """The band's first subchannel."""
    width: int
    steady: bool
    """Whether every station sends the same in all the slots."""
    packed: bool
    """Whether subchannels follow on from step to step, to fill the lanes."""
    step_slots: int
    """Slots in which neither fades nor transmissions change make one step."""
    rows: int
    """How many times the air holds the band."""


@inlined
def span_of(channel: Channel, slots: range, band: range, steady: bool) -> Span:
    """How the air is laid out for these slots."""
    fading = channel.fading
    alike = fading.kind != JAKES and len(channel.hold_slots) == 0
    packed = alike and (steady or fading.hold_slots == 1 or len(band) < 4)
    step_slots, rows = 1, 1 if steady and not packed else len(slots)
    if steady and packed and rows > 1:
        step_slots = fading.hold_slots
        rows = (slots.stop - 1) // step_slots - slots.start // step_slots + 1
    return Span(slots.start, slots.stop, band.start, len(band), steady, packed, step_slots, rows)


@inlined
def last_stop(channel: Channel, first: int, width: int) -> int:
    """Where the air is full. A span ends with a coherence block, if it holds one."""
    most, hold = (channel.air.shape[1] - WIDTH) // max(width, 1), channel.fading.hold_slots
    return (first + most) // hold * hold if hold <= most else first + most


@inlined
def transmit(
    channel: Channel, span: Span, station: int, row: int, picks: NDArray[np.uint64]
) -> None:
    """Enter a station's picks, a bit for each subchannel. Rows must be entered in order."""
    at = station * channel.air.shape[1] + row * span.width
    own = station * channel.power.shape[1] + span.lowest
    for lane in range(0, span.width, WIDTH):
        bits = picks[np.uint64(lane >> 6)] >> np.uint64(lane & 63)
        store(channel.air, at + lane, where_set(bits, load(channel.power, own + lane)))


@subroutine
def add_up(
    channel: Channel, span: Span, stations: NDArray[np.int64], totals: NDArray[np.float32]
) -> None:
    """Write what each tier sends in all, as (tiers, cells)."""
    cells = span.rows * span.width
    for tier in range(len(totals)):
        for cell in range(cells + WIDTH):
            totals[tier, cell] = 0
    for station in stations:
        if not channel.silent[station]:
            to, of = channel.tier[station] * totals.shape[1], station * channel.air.shape[1]
            for cell in range(0, cells, WIDTH):
                store(totals, to + cell, load(totals, to + cell) + load(channel.air, of + cell))
