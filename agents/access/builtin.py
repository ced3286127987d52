"""The access strategies that use no feedback."""

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import allocating_kernel
from ...channels.core.registry import register
from .base import Access, Turn, rounded_count
from .picking import ALOHA, AS_NEEDED, FIXED, FULL, draw_subset, is_set


@register("full")
class FullBand(Access):
    """Every subchannel of the band, whatever the access share."""

    reads = ("band_size",)

    def pick(self, turn: Turn) -> NDArray[np.bool_]:
        return np.ones(turn.band_size, np.bool_)

    def pick_run(self, turn: Turn, slots: int) -> NDArray[np.bool_]:
        return np.ones((1, turn.band_size), np.bool_)


@register("f-aloha")
class FrequencyAloha(Access):
    """F-ALOHA: a fresh uniform subset of the band in every slot."""

    reads = ("index", "band_size", "share")

    def pick(self, turn: Turn) -> NDArray[np.bool_]:
        return _shares(turn, turn.index, 1)[0]

    def pick_run(self, turn: Turn, slots: int) -> NDArray[np.bool_]:
        rows = 1 if turn.share == 1 else slots
        return _shares(turn, turn.index, rows)


@register("fixed")
class FixedSubset(Access):
    """A uniform subset of the band, kept for the whole drop."""

    reads = ("band_size", "share")

    def pick(self, turn: Turn) -> NDArray[np.bool_]:
        return _shares(turn, 0, 1)[0]

    def pick_run(self, turn: Turn, slots: int) -> NDArray[np.bool_]:
        return _shares(turn, 0, 1)


@register("as-needed")
class AsNeeded(Access):
    """A fresh uniform subset that is only as large as the backlog needs, up to the access share."""

    reads = ("index", "allowed", "share", "needed")

    def pick(self, turn: Turn) -> NDArray[np.intp]:
        allowed = np.flatnonzero(turn.allowed)
        key, size = turn._stream.key, len(allowed)
        return allowed[_subsets(key, turn.index, 1, size, turn.share, turn.needed)[0]]


COMPILED = {FullBand: FULL, FrequencyAloha: ALOHA, FixedSubset: FIXED, AsNeeded: AS_NEEDED}
"""The engine gives the answers of these classes itself, without calling them."""


@allocating_kernel
def _subsets(
    key: np.uint64, first: int, slots: int, size: int, share: float, most: int
) -> NDArray[np.bool_]:
    subsets, bits = np.empty((slots, size), np.bool_), np.empty(size // 64 + 1, np.uint64)
    for row in range(slots):
        count = min(rounded_count(key, first + row, size, share), most)
        draw_subset(bits, key, first + row, size, count, share > 0.5)
        for at in range(size):
            subsets[row, at] = is_set(bits, at)
    return subsets


def _shares(turn: Turn, first: int, slots: int) -> NDArray[np.bool_]:
    return _subsets(turn._stream.key, first, slots, turn.band_size, turn.share, turn.band_size)
