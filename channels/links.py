"""The slow gains that the channel service works from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .core.keyed import Keys

MACRO, FEMTO = 0, 1


class Links(NamedTuple):
    """Each user's faded links. Powers are relative to the mean of the user's wanted signal.

    User u has the links `span[u, 0]` up to `span[u, 1]`, and the first is the wanted one.
    There may be room between two users' links, where the power is 0.
    """

    span: NDArray[np.int64]
    station: NDArray[np.int32]
    power: NDArray[np.float32]
    key: Keys
    unfaded: NDArray[np.float32]
    """(users, tiers): all other interference from a tier when every station of it is on."""
    noise: NDArray[np.float32]


DOWNLINK, UPLINK = 0, 1
RANDOM_BEAMS = 64
"""A steered station with no users points at one of this many fixed random places."""


class LinkTable(NamedTuple):
    """Every link of a drop. A link is a pair of nodes: a transmitter and a receiver.

    With S stations and U users, station s is node s and user u is node S + u. A bearer is one
    direction of one user: bearer u is its downlink and, where there is an uplink, U + u is that.

    A link's power is the mean that arrives when the transmitter sends at its nominal power. All
    the powers of one receiver are in one unit, chosen so that they fit 32-bit floats.
    """

    wanted: NDArray[np.int64]
    """(bearers,): the link that carries it."""
    span: NDArray[np.int64]
    """(bearers, 2): where the links of its faded interferers start and end. The uplink bearers of
    one station have one receiver, so they share these, and their `unfaded` and `noise` are equal.
    A link of power 0 is padding."""
    sender: NDArray[np.int32]
    power: NDArray[np.float32]
    key: Keys
    unfaded: NDArray[np.float32]
    """(bearers, groups): the mean of all other interference, when every other cell sends on the
    subchannel at nominal power. With T tiers, group t is the stations of tier t. Where there is an
    uplink, group T + t is the users that they serve, who take equal turns within a cell."""
    noise: NDArray[np.float32]
    line_of_sight: NDArray[np.bool_] = np.empty(0, np.bool_)
    """For each link. Empty unless the fading depends on it."""
    beam_rows: NDArray[np.int32] = np.empty((0, 2), np.int32)
    """(links, 2): for the transmitter and for the receiver, where its row of `beam_gain` starts, or
    −1 if it does not steer. Empty where nothing steers. A wanted link has no rows."""
    beam_gain: NDArray[np.float32] = np.empty(0, np.float32)
    """Rows of factors on a link's power, with a mean of 1: one for each user that the station may
    point at, in the order of their numbers, or `RANDOM_BEAMS` if it has none. A spare set of lanes
    follows the last row."""
