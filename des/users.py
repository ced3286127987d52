"""All the users of a drop at once, as a process sees them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..agents.engine.network import Network
from ..agents.engine.reports import sinr_db
from ..agents.guarded import Guarded
from ..agents.strategy import frozen
from ..agents.traffic.queues import queued_bits
from ..channels.core.errors import InputError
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
        return frozen(self._updated.config.surroundings.station.copy())

    @property
    def measured(self) -> NDArray[np.bool_]:
        """Whether the results count it."""
        return frozen(self._network.config.measured_users.copy())

    @property
    def user_class(self) -> NDArray[np.str_]:
        """The name of its class, or "" for none."""
        names = np.array([*(own.name for own in self._network.config.classes), ""])
        return frozen(names[self._deployment.layout.users.user_class])

    @property
    def weight(self) -> Floats:
        """What schedulers see as its weight. It starts as its class's, and can be set."""
        return frozen(self._network.state.bearers["weight"][: len(self)].copy())

    @weight.setter
    def weight(self, weights: ArrayLike) -> None:
        given = np.asarray(weights)
        fits = given.shape in ((), (len(self),)) and given.dtype.kind in "fiu"
        if not (fits and ((given > 0) & (given < np.inf)).all()):
            raise InputError(f"weight: must be a number > 0, or one for each of {len(self)} users")
        bearers = self._current.state.bearers
        bearers["weight"] = np.resize(given, len(bearers))

    @property
    def served_bits(self) -> Floats:
        """From any station, counted afresh when the warm-up ends."""
        return self._of_users(self._current.state.tally["served_bits"].sum(axis=0))

    @property
    def backlog_bits(self) -> Floats:
        """Infinite on a full buffer."""
        return self._of_users(queued_bits(self._current.state.bearers))

    @property
    def throughput_bps(self) -> Floats:
        """The average over its scheduler's window."""
        config = self._network.config
        hz = np.array([tier.subchannel_hz for tier in config.tiers])[config.tier[self.station]]
        return frozen(self._of_users(self._current.state.bearers["average"]) * hz)

    def sinr_db(self, users: ArrayLike | slice = slice(None)) -> Floats:
        """(users, F): the SINR without fading of `station.reports()`, on each subchannel."""
        network, numbers = self._updated, np.arange(len(self))[users]  # pyright: ignore
        return sinr_db(network, network.controls, numbers, by_subchannel=True)

    def _of_users(self, by_bearer: Floats) -> Floats:
        """Both directions together."""
        return frozen(by_bearer[self._network.bearers(np.arange(len(self)))].sum(axis=0))

    @property
    def _updated(self) -> Network:
        self._network.association.update()
        return self._network

    @property
    def _current(self) -> Network:
        self._updated.catch_up()
        return self._network
