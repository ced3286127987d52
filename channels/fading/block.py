"""Block Rayleigh fades: a unit-mean power gain that is a function of (link, subchannel, block)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.compiled import inlined, subroutine
from ..core.keyed import child
from ..core.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    braid,
    load,
    minimum,
    to_float,
    unbraid,
)
from ..core.polynomials import log

HALF = np.uint64(32)
_BELOW_ONE = 1 - 2.0**-24


class Words(NamedTuple):
    """What the fades of all links share. It is kept until other blocks are asked for."""

    values: NDArray[np.uint32]
    """A random word for each block and subchannel."""
    held: NDArray[np.int64]
    """What they were last drawn for."""


def room_for_words(cells: int) -> Words:
    return Words(aligned_zeros(cells + 2 * WIDTH, np.uint32), np.full(6, -1))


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
