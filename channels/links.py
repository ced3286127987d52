"""The slow gains that the channel service works from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .keyed import Keys

MACRO, FEMTO = 0, 1


class Links(NamedTuple):
    """Each user's faded links. Powers are relative to the mean of the user's wanted signal.

    User u has the links `span[u, 0]` up to `span[u, 1]`, and the first is the wanted one.
    """

    span: NDArray[np.int64]
    station: NDArray[np.int32]
    power: NDArray[np.float32]
    key: Keys
    unfaded: NDArray[np.float32]
    """(users, tiers): all other interference from a tier when every station of it is on."""
    noise: NDArray[np.float32]


def strongest(power: NDArray[np.float64], count: int) -> tuple[NDArray[np.intp], NDArray]:
    """The columns of each row's `count` largest powers, and the sum of the other powers."""
    rows, columns = power.shape
    if count >= columns:
        return np.broadcast_to(np.arange(columns), power.shape), np.zeros(rows)
    order = np.argpartition(power, columns - count - 1, axis=1)
    weak, strong = order[:, : columns - count], order[:, columns - count :]
    return np.sort(strong, axis=1), np.take_along_axis(power, weak, axis=1).sum(axis=1)


def as_float32(relative_power: NDArray[np.float64]) -> NDArray[np.float32]:
    """Powers within ±250 dB, which a fade can multiply without leaving the range of a float."""
    return np.minimum(np.maximum(relative_power, 1e-25 * (relative_power > 0)), 1e25).astype(
        np.float32
    )
