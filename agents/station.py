"""A macrocell or femtocell station, as agents, processes and strategies see it."""

import math
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import simpy
from numpy.typing import ArrayLike, NDArray

from ..channels.core.errors import InputError
from ..channels.core.keyed import Purpose, derive
from .engine.log import log_row
from .engine.reports import Reports, reports_of
from .engine.state import queued_bits
from .mailbox import Mailbox
from .scheduling.base import Scheduler
from .site import Site
from .strategy import frozen

if TYPE_CHECKING:
    from .engine.network import Network


class Station(Site):
    """A station in a drop. What is set at time t holds from the first slot at or after t."""

    _mailbox: Mailbox | None
    _rng: np.random.Generator | None

    def __init__(self, network: "Network", index: int) -> None:
        vars(self).update(_owner=network, _index=index, _mailbox=None, _rng=None)

    def __repr__(self) -> str:
        state = "asleep" if self.asleep else "on" if self.on else "off"
        return (
            f"<{self.tier} station {self.index} at ({self.x_m:.0f}, {self.y_m:.0f}) m: {state}, "
            f"{self.power_dbm:g} dBm, {len(self.users)} users>"
        )

    @property
    def slot_s(self) -> float:
        return self._owner.state.units.slot_s

    @property
    def env(self) -> simpy.Environment:
        """Its time is in slots, from the start of the warm-up."""
        return self._network.env

    @property
    def rng(self) -> np.random.Generator:
        """The station's own generator for agents."""
        if self._rng is None:
            self._rng = np.random.default_rng(
                int(derive(self._owner.config.key[self._index], Purpose.AGENTS))
            )
        return self._rng

    @property
    def band(self) -> range:
        """The subchannels of its tier."""
        return self._network.band_of(self._index).subchannels

    @property
    def users(self) -> NDArray[np.int64]:
        """Their numbers in the users table, in the order of a scheduler's rows."""
        return frozen(self._network.association.users_of(self._index).copy())

    @property
    def served_bits(self) -> float:
        """What it has delivered so far, counted afresh when the warm-up ends."""
        return self._current.state.work["served_bits"].item(self._index)

    @property
    def total_bits(self) -> float:
        """The same with the warm-up included, so that it never falls."""
        return self.served_bits + self._owner.controls.uncounted_bits.item(self._index)

    @property
    def backlog_bits(self) -> float:
        """What waits in its queues: infinite on a full buffer, and 0 with no users."""
        users = self._network.association.users_of(self._index)
        return float(queued_bits(self._current.state.users[users]).sum()) if len(users) else 0.0

    @property
    def demand_bits(self) -> float:
        """Its backlog, and that of the users that `wake` would take from other stations."""
        network = self._network
        if not len(network.association.hearers(self._index)):
            return self.backlog_bits
        network.catch_up()
        suitors = network.state.users[network.association.suitors(self._index)]
        return self.backlog_bits + float(queued_bits(suitors).sum())

    @property
    def asleep(self) -> bool:
        return self._network.controls.asleep.item(self._index)

    @property
    def on(self) -> bool:
        """A station that is off is silent, and its users stay with it."""
        return self._network.controls.on.item(self._index)

    @on.setter
    def on(self, on: bool) -> None:
        if isinstance(on, str):
            raise InputError(f"on = {on!r}: must be true or false")
        if bool(on) != self.on:
            self._current.controls.on[self._index] = bool(on)
            self._owner.controls.apply(self._index)

    @property
    def access_share(self) -> float:
        """ρ_f: the share of its band that the station picks."""
        return self._network.state.stations["share"].item(self._index)

    @access_share.setter
    def access_share(self, share: float) -> None:
        if _number("access_share", share, 0, 1) != self.access_share:
            self._current.state.stations["share"][self._index] = share

    @property
    def power_dbm(self) -> float:
        """Spread over all F subchannels, however many it uses."""
        return self._network.controls.power_dbm.item(self._index)

    @power_dbm.setter
    def power_dbm(self, power_dbm: float) -> None:
        if _number("power_dbm", power_dbm, -math.inf, 100) != self.power_dbm:
            self._current.controls.power_dbm[self._index] = power_dbm
            self._owner.controls.apply(self._index)

    @property
    def power_mask(self) -> NDArray[np.float64]:
        """A factor on its power for each of the F subchannels. It never picks those with 0."""
        network = self._network
        mask = network.controls.masks.get(self._index)
        return frozen(np.ones(network.config.subchannels)) if mask is None else mask[:]

    @power_mask.setter
    def power_mask(self, mask: ArrayLike) -> None:
        size = self._network.config.subchannels
        try:
            factors = np.full(size, np.asarray(mask, float))
        except (TypeError, ValueError):
            raise InputError(
                f"power_mask: must be a number, or one for each of the {size} subchannels"
            ) from None
        if not (valid := (factors >= 0) & (factors <= 1e6)).all():
            raise InputError(
                f"power_mask[{valid.argmin()}] = {factors[valid.argmin()]:g}: "
                "must be a factor ≥ 0 and ≤ 1,000,000, not decibels"
            )
        self._current.controls.masks[self._index] = frozen(factors)
        self._owner.controls.apply(self._index)

    @property
    def bias_db(self) -> float:
        """Added to its signal when users choose a station. Still users choose at once."""
        return self._network.controls.bias_db.item(self._index)

    @bias_db.setter
    def bias_db(self, bias_db: float) -> None:
        change_db, network = _number("bias_db", bias_db, -100, 100) - self.bias_db, self._owner
        network.controls.bias_db[self._index] = bias_db
        if change_db and not self.asleep:
            (network.association.attract if change_db > 0 else network.association.release)(
                self._index, "bias"
            )

    def reports(self) -> Reports:
        """What it knows of its users."""
        return reports_of(self._network, self._index)

    def use_scheduler(self, scheduler: Scheduler) -> None:
        """Schedule with this very object from now on. Its users keep their averages."""
        if not isinstance(scheduler, Scheduler):
            raise InputError(f"use_scheduler({scheduler!r}): must be an instance of a Scheduler")
        if self._network.serving:
            raise InputError("a scheduler cannot be replaced within a slot: leave it to an agent")
        self._current.strategies.replace_scheduler(self._index, scheduler)
        self._owner.crew_changed()

    def sleep(self) -> None:
        """Fall silent, and hand each user to the best station that admits it, if there is one."""
        if not self.asleep:
            self._current.controls.set_asleep(self._index, True)
            self._owner.association.release(self._index, "sleep")

    def wake(self) -> None:
        """Stop sleeping, and take the users that prefer this station."""
        if self.asleep:
            self._current.controls.set_asleep(self._index, False)
            self._owner.association.attract(self._index, "wake")

    def hand_over(self, user: int, to: "Station | int") -> None:
        """Give one of its `users`, with its queue and its average, to another station."""
        network, other = self._network, self._other("hand_over", to)
        if not isinstance(user, Integral) or user not in self.users:
            raise InputError(f"hand_over: user {user} is not one of station.users, {self.users}")
        if other is not self and not network.config.surroundings.admits(int(user), other.index):
            raise InputError(
                f"hand_over: {other.tier} station {other.index} does not admit user {user}. "
                "See femto.admission and layout.users_in"
            )
        network.association.hand_over(np.array([user], np.int64), np.array([other.index]), "agent")

    def send(self, to: "Station | int", message: Any, delay_slots: float = 0) -> None:
        """Put a message in another station's mailbox, after a delay."""
        self._other("send", to)._mail().post(message, _number("delay_slots", delay_slots, 0, 1e15))

    def receive(self) -> simpy.Event:
        """`message = yield station.receive()` waits for the oldest message."""
        return self._mail().receipt()

    def log(self, **values: float | bool | str | None) -> None:
        """Add a row to the result's log table."""
        network = self._network
        network.log.append(
            log_row(math.ceil(network.env.now), self.slot_s, self._index, self.tier, values)
        )

    @property
    def _current(self) -> "Network":
        """The network, with this station served up to now."""
        network = self._network
        network.catch_up(self._index)
        return network

    def _mail(self) -> Mailbox:
        if self._mailbox is None:
            self._mailbox = Mailbox(self.env)
        return self._mailbox

    def _other(self, method: str, given: "Station | int") -> "Station":
        return self._network.station(self._number_of(method, given))


def _number(name: str, value: Any, least: float, most: float) -> float:
    value = (
        value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    )
    if not (isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most):
        lower = f"≥ {least:g} and " if least > -math.inf else ""
        raise InputError(f"{name} = {value!r}: must be a number {lower}≤ {most:g}")
    return float(value)
