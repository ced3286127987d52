"""Keyed random subsets of a band, as bits for the engine and as arrays for plain Python."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import allocating_kernel, inlined
from ...channels.core.keyed import child

Bits = NDArray[np.uint64]
_ONE, _HALF_WORD, _LOW_WORD = np.uint64(1), np.uint64(32), np.uint64(2**32 - 1)


@inlined
def is_set(bits: Bits, at: int) -> bool:
    return bool((bits[np.uint64(at >> 6)] >> np.uint64(at & 63)) & _ONE)


@inlined
def flip(bits: Bits, at: int, whether: bool) -> None:
    bits[np.uint64(at >> 6)] ^= np.uint64(whether) << np.uint64(at & 63)


@inlined
def fill(bits: Bits, size: int, value: bool) -> None:
    for word in range(size >> 6):
        bits[word] = np.uint64(0) - np.uint64(value)
    bits[size >> 6] = (np.uint64(value) << np.uint64(size & 63)) - np.uint64(value)


@inlined
def draw_subset(bits: Bits, key: np.uint64, slot: int, size: int, count: int, most: bool) -> None:
    """A uniform subset, by Floyd's algorithm on it or, with `most`, on its complement."""
    fill(bits, size, most)
    slot_key, word = child(key, slot), bits[0]
    for top in range(count if most else size - count, size):
        drawn: Any = np.int64(
            ((child(slot_key, top) & _LOW_WORD) * np.uint64(top + 1)) >> _HALF_WORD
        )
        if size <= 64:  # The same, in a register.
            fresh = bool((word >> np.uint64(drawn)) & _ONE) == most
            word ^= _ONE << np.uint64(drawn if fresh else top)
        else:
            flip(bits, drawn if is_set(bits, drawn) == most else top, True)
    if size <= 64:
        bits[0] = word


@allocating_kernel
def subset(key: np.uint64, slot: int, size: int, count: int, most: bool) -> NDArray[np.bool_]:
    """`draw_subset`, as true or false for each subchannel."""
    picked, bits = np.empty(size, np.bool_), np.empty(size // 64 + 1, np.uint64)
    draw_subset(bits, key, slot, size, count, most)
    for at in range(size):
        picked[at] = is_set(bits, at)
    return picked
