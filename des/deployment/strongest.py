"""Each receiver's strongest links, which are faded, and the mean power of all the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.geometry import Positions
from .nodes import numbered

Floats, Numbers = NDArray[np.float64], NDArray[np.int64]

_SORTED_AT_ONCE = 100_000


class Pairs(NamedTuple):
    """Links between nodes, which are numbered as in a `LinkTable`."""

    receiver: Numbers
    sender: Numbers
    power_mw: Floats
    key: Keys
    line_of_sight: NDArray[np.bool_]
    offset_m: Positions
    """From the sender to the receiver."""

    def take(self, index: NDArray[np.intp]) -> "Pairs":
        return Pairs._make(part[index] for part in self)


def joined(parts: Sequence[Pairs]) -> Pairs:
    kinds = (np.int64, np.int64, np.float64, np.uint64, np.bool_, np.complex128)
    none = [np.empty(0, kind) for kind in kinds]
    return Pairs._make(np.concatenate(columns) for columns in zip(none, *parts, strict=True))


class Interference(NamedTuple):
    """What all nodes receive from some senders of one group."""

    group: int
    faded: Pairs
    unfaded_mw: Floats


class StrongestLinks:
    """Takes one group's links a block at a time, so that memory stays linear.

    A node keeps as many as its `room`. Each node sends on a `share` of its cell's subchannels.
    """

    def __init__(self, group: int, room: Floats, share: Floats) -> None:
        self._group, self._room, self._share = group, room, share
        self.unfaded_mw = np.zeros(len(room))
        self._least_mw = np.where(room > 0, 0, np.inf)
        self._parts: list[Pairs] = []
        self._size, self._limit = 0, _SORTED_AT_ONCE

    def sift(self, receiver: Numbers, sender: Numbers, power_mw: Floats) -> tuple[Numbers, ...]:
        """The rows and columns of the links to `add`. The others are counted as unfaded.

        The nodes broadcast against the powers.
        """
        is_strong = power_mw > self._least_mw[receiver]
        weak_mw = power_mw * self._share[sender]
        if receiver.shape[1] == 1 and 0 < (room := self._room[receiver].max()) < power_mw.shape[1]:
            is_strong &= power_mw >= np.partition(power_mw, -int(room))[:, [-int(room)]]
        weak_mw[is_strong] = 0
        alike = tuple(axis for axis in (0, 1) if receiver.shape[axis] == 1)
        np.add.at(self.unfaded_mw, receiver.ravel(), weak_mw.sum(axis=alike).ravel())
        return is_strong.nonzero()

    def add(self, links: Pairs) -> None:
        self._parts.append(links)
        self._size += len(links.key)
        if self._size > self._limit:
            self._prune()

    def result(self) -> Interference:
        return Interference(self._group, self._prune(), self.unfaded_mw)

    def _prune(self) -> Pairs:
        links = joined(self._parts)
        # Floats that are not negative are in the order of their bits.
        order = np.argsort((links.receiver << 40) - (links.power_mw.view(np.int64) >> 24))
        receiver, rank = numbered(np.bincount(links.receiver))
        room = self._room[receiver]
        weak, last = order[rank >= room], order[rank + 1 == room]
        weak_mw = links.power_mw[weak] * self._share[links.sender[weak]]
        np.add.at(self.unfaded_mw, links.receiver[weak], weak_mw)
        self._least_mw[links.receiver[last]] = links.power_mw[last]
        self._parts = [links := links.take(order[rank < room])]
        self._size, self._limit = len(links.key), 2 * len(links.key) + _SORTED_AT_ONCE
        return links
