"""All the users of a drop at once, as a process sees them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..agents.engine.network import Network
from ..agents.engine.state import queued_bits
from ..agents.guarded import Guarded
from ..agents.strategy import frozen
from .deployment.link_table import Deployment

Floats = NDArray[np.float64]


class Users(Guarded):
    """Each reading is a new, read-only array by the users' numbers, of things as they stand now."""

    _called = "drop.users"

    def __init__(self, network: Network, deployment: Deployment) -> None:
        self._network, self._deployment = network, deployment

    def __len__(self) -> int:
        return len(self._deployment.station)

    @property
    def x_m(self) -> Floats:
        return frozen(self._deployment.layout.users.position.real.copy())

    @property
    def y_m(self) -> Floats:
        return frozen(self._deployment.layout.users.position.imag.copy())

    @property
    def station(self) -> NDArray[np.int64]:
        return frozen(self._deployment.station.copy())

    @property
    def measured(self) -> NDArray[np.bool_]:
        """Whether the results count it."""
        return frozen(self._network.config.measured_users.copy())

    @property
    def served_bits(self) -> Floats:
        """From any station, counted afresh when the warm-up ends."""
        return frozen(self._current.state.tally["served_bits"].sum(axis=0))

    @property
    def backlog_bits(self) -> Floats:
        """Infinite on a full buffer."""
        return frozen(queued_bits(self._current.state.users))

    @property
    def throughput_bps(self) -> Floats:
        """The average over its scheduler's window."""
        state = self._current.state
        return frozen(state.users["average"] * (state.units.bits_per_rate / state.units.slot_s))

    def sinr_db(self, users: ArrayLike | slice = slice(None)) -> Floats:
        """(users, F): with no fading, if its station sent at its nominal power, and every other
        that is on at its present power on all the subchannels that its mask allows."""
        numbers = np.arange(len(self))[users]  # pyright: ignore
        with np.errstate(divide="ignore"):
            return -10 * np.log10(self._network.fresh_channel().mean_unwanted(numbers))

    @property
    def _current(self) -> Network:
        self._network.catch_up()
        return self._network
