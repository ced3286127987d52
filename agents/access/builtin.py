"""The access strategies that use no feedback."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...channels.core.registry import register
from .base import Access, Turn
from .subsets import subset

Picks = NDArray[np.bool_]


@register("full")
class FullBand(Access):
    """Every subchannel of the band, whatever the access share."""

    reads = ("band_size",)

    def pick(self, turn: Turn) -> Picks:
        return np.ones(turn.band_size, np.bool_)

    def pick_run(self, turn: Turn, slots: int) -> Picks:
        return FullBand.pick(self, turn)[None]


@register("f-aloha")
class FrequencyAloha(Access):
    """F-ALOHA: a fresh uniform subset of the band in every slot."""

    reads = ("index", "band_size", "share", "count")

    def pick(self, turn: Turn) -> Picks:
        return _uniform(turn, turn.count)

    def pick_run(self, turn: Turn, slots: int) -> Picks:
        turns = (_at(turn, turn.index + ahead) for ahead in range(slots))
        return np.array([FrequencyAloha.pick(self, later) for later in turns])


@register("fixed")
class FixedSubset(Access):
    """A uniform subset of the band, kept for the whole drop."""

    reads = ("band_size", "share", "count")

    def pick(self, turn: Turn) -> Picks:
        first = _at(turn, 0)
        return _uniform(first, first.count)

    def pick_run(self, turn: Turn, slots: int) -> Picks:
        return FixedSubset.pick(self, turn)[None]


@register("as-needed")
class AsNeeded(Access):
    """A fresh uniform subset that is only as large as the backlog needs, up to the access share."""

    reads = ("index", "allowed", "share", "count", "needed")

    def pick(self, turn: Turn) -> NDArray[np.intp]:
        allowed = np.flatnonzero(turn.allowed)
        within = replace(turn, band_size=len(allowed))
        return allowed[_uniform(within, min(within.count, within.needed))]


def _uniform(turn: Turn, count: int) -> Picks:
    """That many subchannels, drawn as a function of the station and the slot."""
    return subset(turn._stream.key, turn.index, turn.band_size, count, turn.share > 0.5)


def _at(turn: Turn, slot: int) -> Turn:
    return replace(turn, index=slot, _rounded_at=slot)
