"""Keyed randomness: a random value is a function of what it belongs to, not of when it is drawn.

A key is a 64-bit word, and `derive` makes the keys below it: seed, then drop, then stream, then
station or link. The mixing function is SplitMix64's (Steele, Lea and Flood, 2014).
"""

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .compiled import inlined, kernel
from .gaussian import to_normal

Keys = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Purpose(IntEnum):
    """The separate streams below a drop, a station, a user or a link. Never renumber them."""

    MACRO_STATIONS = 0
    FEMTO_STATIONS = 1
    LISTED_STATIONS = 2
    USERS = 3
    LISTED_USERS = 4
    COUNT = 5
    POSITION = 6
    GROUP = 7
    LINE_OF_SIGHT = 8
    SHADOWING = 9
    FADING = 10
    ACCESS = 11
    SCHEDULER = 12
    TRAFFIC = 13
    PROCESSES = 14
    AGENTS = 15
    SAMPLING = 16
    BLOCK_ERRORS = 17
    MOBILITY = 18
    SECTORS = 19
    BUILDING = 20


@inlined
def child(key: Any, index: Any) -> Any:
    """The key numbered `index` below `key`. This is `derive` for kernels."""
    word = key + (np.uint64(index) + np.uint64(1)) * _STEP
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))


@inlined
def to_uniform(key: Any) -> Any:
    """A key as a number that is uniform on (0, 1)."""
    return ((key >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _children(keys: Keys, indices: Keys, out: Keys) -> None:
    """`child`, for two-dimensional arrays that broadcast."""
    for row in range(len(out)):
        above, numbers = keys[row % len(keys)], indices[row % len(indices)]
        for at in range(out.shape[1]):
            out[row, at] = child(above[min(at, len(above) - 1)], numbers[min(at, len(numbers) - 1)])


@kernel
def _same_child(keys: Keys, index: int, out: Keys) -> None:
    for at in range(len(out)):
        out[at] = child(keys[at], index)


def derive(key: ArrayLike, *path: ArrayLike) -> Keys:
    """The keys that `path` leads to from `key`. Arrays of up to two dimensions broadcast."""
    keys = np.asarray(key, np.uint64)
    for index in path:
        if isinstance(index, int) and 0 <= index < 2**63:  # The usual case, in a third of the time.
            below = np.empty(keys.shape, np.uint64)
            _same_child(keys.ravel(), int(index), below.ravel())
        else:
            indices = np.asarray(index, np.uint64)
            below = np.empty(np.broadcast(keys, indices).shape, np.uint64)
            _children(_table(keys), _table(indices), _table(below))
        keys = below
    return keys


def _table(keys: Keys) -> Keys:
    return np.array(keys, copy=None, order="C", ndmin=2)


def drop_key(seed: int, drop: int) -> Keys:
    """The key below which all of a drop's randomness lies."""
    return derive(0, seed, drop)


def uniform(key: ArrayLike, *path: ArrayLike) -> NDArray[np.float64]:
    """Values uniform on (0, 1)."""
    return to_uniform(derive(key, *path))


def normal(key: ArrayLike, *path: ArrayLike) -> NDArray[np.float64]:
    """Standard normal values."""
    values = np.array(uniform(key, *path))
    to_normal(values)
    return values[()]


def poisson(keys: Keys, mean: float) -> NDArray[np.int64]:
    """A Poisson count for each key. A larger mean never gives a key a smaller count."""
    draws = np.arange(int(mean + 10 * mean**0.5 + 20))
    arrivals = np.cumsum(-np.log(uniform(keys[:, None], draws)), axis=1)
    return (arrivals < mean).sum(axis=1)


class Stream:
    """One strategy's randomness: a key for kernels, and a NumPy generator made on first use."""

    def __init__(self, key: np.uint64) -> None:
        self.key = key

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(int(self.key))
