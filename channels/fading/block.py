"""Fast fading: a unit-mean power gain that is a function of (link, subchannel, time).

Block fading is Rayleigh, drawn afresh for each coherence block. Jakes fading is in `jakes`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.compiled import inlined, subroutine
from ..core.keyed import child
from ..core.lanes import (
    WIDTH,
    Lanes,
    braid,
    load,
    minimum,
    to_float,
    unbraid,
)
from ..core.polynomials import log
from ..propagation.pathloss import SPEED_OF_LIGHT_MPS

NONE, BLOCK, JAKES = 0, 1, 2
_FOREVER = 2**62
HALF = np.uint64(32)
_BELOW_ONE = 1 - 2.0**-24


class Fading(NamedTuple):
    """A drop's fading model."""

    kind: int
    hold_slots: int
    periods_per_slot: float
    """The Doppler frequency f_d, times the length of a slot."""
    key: np.uint64


class Words(NamedTuple):
    """What the fades of all links share. It is kept until other blocks are asked for."""

    values: NDArray[np.uint32]
    """A random word for each block and subchannel."""
    held: NDArray[np.int64]
    """What they were last drawn for."""


def room_for_words(cells: int) -> Words:
    return Words(np.zeros(cells + 2 * WIDTH, np.uint32), np.full(6, -1))


def fading_model(
    name: str,
    speed_mps: float,
    carrier_hz: float,
    slot_s: float,
    hold_slots: int | None,
    key: np.uint64,
) -> Fading:
    """The model of that name. Unless `hold_slots` is given, a block lasts 0.4 / f_d."""
    periods = speed_mps * carrier_hz / SPEED_OF_LIGHT_MPS * slot_s
    if name == "none":
        return Fading(NONE, _FOREVER, periods, key)
    if name == "jakes":
        return Fading(JAKES, 1, periods, key)
    coherence = max(1, round(0.4 / periods)) if periods > 1 / _FOREVER else _FOREVER
    return Fading(BLOCK, hold_slots or coherence, periods, key)


@inlined
def scramble(words: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Random words that are unrelated to those of any other link, from the halves of its key."""
    words = (words ^ low) * 0x7FEB352D
    return ((words ^ (words >> 15)) + high) * 0x846CA68B


@inlined
def log_uniform(words: Lanes) -> Lanes:
    """The logarithms of values strictly between 0 and 1. They reach from −21.5 to −6e-8."""
    return log(minimum(to_float((words >> 1) | 1), _BELOW_ONE * 2.0**31), -31)


@inlined
def is_held(held: np.ndarray, wanted: tuple) -> bool:
    """Whether `held` has these values. Afterwards it does."""
    same = True
    for at in range(len(wanted)):
        same &= held[at] == wanted[at]
        held[at] = wanted[at]
    return same


@subroutine
def draw_words(
    words: Words, key: np.uint64, rows: range, rows_per_block: int, band: range, stride: int
) -> None:
    """The words of a band, row after row. Row i is of the block i // `rows_per_block`."""
    wanted = (rows.start, rows.stop, rows_per_block, band.start, band.stop, stride)
    if is_held(words.held, wanted):
        return
    for row in range(len(rows)):
        block_key = child(key, (rows.start + row) // rows_per_block)
        for lane in range(len(band)):
            words.values[row * stride + lane] = child(block_key, band.start + lane) >> np.uint64(32)


@inlined
def block_fades(words: Words, at: int, link: np.uint64) -> Lanes:
    """A link's power gains under block fading, from the words at an offset. None is zero."""
    return 0.0 - log_uniform(scramble(load(words.values, at), link, link >> HALF))


@inlined
def negated_fades(words: Words, at: int, links: tuple[Any, Any, Any]) -> tuple[Lanes, ...]:
    """Minus the `block_fades` of three links, in little more time than one takes."""
    high = braid((links[0] >> HALF, links[1] >> HALF, links[2] >> HALF))
    return unbraid(log_uniform(scramble(load(words.values, at), braid(links), high)))
