"""A base station: its SimPy process, and all that agents and strategies see of it."""

import math
import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import simpy
from numpy.typing import ArrayLike, NDArray

from ..channels.core.errors import InputError
from ..channels.core.keyed import Purpose, derive
from ..channels.links import UPLINK
from .engine.clock import Steps
from .engine.log import log_row
from .engine.network import Network
from .engine.reports import Reports, reports_of
from .mailbox import Mailbox
from .scheduling.base import Scheduler
from .site import Site
from .strategy import frozen
from .traffic.queues import queued_bits


class Station(Site):
    """A station in a drop. What is set at time t holds from the first slot at or after t.

    Its bits and backlogs are those of both directions together.
    """

    _mailbox: Mailbox | None = None
    _rng: np.random.Generator | None = None
    _process: simpy.Process

    def __init__(self, network: Network, index: int) -> None:
        process = simpy.Process(network.env, self._run())
        vars(self).update(_network=network, _index=index, _process=process)

    def _live(self) -> Steps:
        """The life of a station. In each slot, packets have arrived and agents have acted."""
        network, index = self._network, self._index
        channel, access = network.channel, network.strategies.pickers[index]
        schedulers, fast_forward = network.strategies.schedulers, network.config.fast_forward
        while True:
            subchannels = access.pick(network.horizon)  # 1. F-ALOHA, or any other access.
            cells = network.plain_cells.get(index, ())  # One for each direction.
            if fast_forward and not cells:  # The kernels do the rest, for as long as they can.
                yield network.follow(index, subchannels, access.until)
                continue
            csi = yield channel.state(index, subchannels)  # 2. SINRs and rates.
            for cell in cells:
                if slot := csi.slot(cell):
                    try:
                        grants = csi.checked(cell, schedulers[cell][0].schedule(slot))  # 3.
                    except Exception as error:
                        network.blame("scheduler", cell, error)
                    channel.send(cell, grants)  # 4. What arrives is counted.
            yield network.clock.next_slot

    def _run(self) -> Steps:
        """A station sends only while its process lives."""
        network, index = self._network, self._index
        try:
            yield network.clock.next_slot
            network.state.stations["access"][index] = network.strategies.pickers[index].access
            yield from self._live()
        except simpy.Interrupt:
            self._changing.controls.ended[index] = True
            network.controls.apply(index)
        except (Exception, KeyboardInterrupt) as error:
            network.failure = error
            raise

    def __repr__(self) -> str:
        state = "asleep" if self.asleep else "on" if self.on else "off"
        return (
            f"<{self.tier} station {self.index} at ({self.x_m:.0f}, {self.y_m:.0f}) m: {state}, "
            f"{self.power_dbm:g} dBm, {len(self.users)} users>"
        )

    @property
    def process(self) -> simpy.Process:
        """Its own SimPy process. Once that is interrupted, the station never sends again."""
        return self._process

    @property
    def slot_s(self) -> float:
        return self._network.state.accounting.slot_s

    @property
    def env(self) -> simpy.Environment:
        """Its time is in slots, from the start of the warm-up."""
        return self._network.env

    @property
    def rng(self) -> np.random.Generator:
        """The station's own generator for agents."""
        if self._rng is None:
            self._rng = np.random.default_rng(
                int(derive(self._network.config.key[self._index], Purpose.AGENTS))
            )
        return self._rng

    @property
    def band(self) -> range:
        """The subchannels of its tier."""
        return self._network.carrier_of(self._index).subchannels

    @property
    def users(self) -> NDArray[np.int64]:
        """Their numbers in the users table, in the order of a scheduler's rows."""
        self._network.association.update()
        return frozen(self._network.users_of(self._index).copy())

    @property
    def served_bits(self) -> float:
        """What it has delivered so far, counted afresh when the warm-up ends."""
        bits = self._current.state.work["served_bits"]
        return sum(map(bits.item, self._network.cells_of(self._index)))

    @property
    def total_bits(self) -> float:
        """The same with the warm-up included, so that it never falls."""
        bits = self._network.controls.uncounted_bits
        return self.served_bits + sum(map(bits.item, self._network.cells_of(self._index)))

    @property
    def backlog_bits(self) -> float:
        """What waits in its queues: infinite on a full buffer, and 0 with no users."""
        return self._waiting(self._current.bearers(self._network.users_of(self._index)))

    @property
    def uplink_backlog_bits(self) -> float:
        """The part of its backlog that waits at its users."""
        return self._waiting(self._current.bearers(self.users)[-1]) if self._has_uplink else 0.0

    @property
    def demand_bits(self) -> float:
        """Its backlog, and that of the users that `wake` would take from other stations."""
        network = self._network
        if len(users := network.association.demand(self._index)):
            network.catch_up()
        return self._waiting(network.bearers(users))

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
            self._changing.controls.on[self._index] = bool(on)
            self._network.controls.apply(self._index)

    @property
    def access_share(self) -> float:
        """ρ_f: the share of its band that the station picks."""
        return self._network.state.stations["share"].item(self._index)

    @access_share.setter
    def access_share(self, share: float) -> None:
        if _number("access_share", share, 0, 1) != self.access_share:
            self._changing.state.stations["share"][self._index] = share

    @property
    def power_dbm(self) -> float:
        """Spread over all F subchannels, however many it uses."""
        return self._network.controls.power_dbm.item(self._index)

    @power_dbm.setter
    def power_dbm(self, power_dbm: float) -> None:
        if _number("power_dbm", power_dbm, -math.inf, 100) != self.power_dbm:
            self._changing.controls.power_dbm[self._index] = power_dbm
            self._network.controls.apply(self._index)

    @property
    def power_mask(self) -> NDArray[np.float64]:
        """A factor on its power for each of the F subchannels. It never picks those with 0."""
        network = self._network
        mask = network.controls.masks.get(self._index)
        return frozen(np.ones(network.controls.spread[self._index])) if mask is None else mask[:]

    @power_mask.setter
    def power_mask(self, mask: ArrayLike) -> None:
        size = self._network.controls.spread.item(self._index)
        factors = _numbers("power_mask", mask, size, "subchannels")
        if not (valid := (factors >= 0) & (factors <= 1e6)).all():
            raise InputError(
                f"power_mask[{valid.argmin()}] = {factors[valid.argmin()]:g}: "
                "must be a factor ≥ 0 and ≤ 1,000,000, not decibels"
            )
        self._changing.controls.masks[self._index] = frozen(factors)
        self._network.controls.apply(self._index)

    @property
    def bias_db(self) -> float:
        """Added to its signal when users choose a station. Stationary users choose at once."""
        return self._network.controls.bias_db.item(self._index)

    @bias_db.setter
    def bias_db(self, bias_db: float) -> None:
        change_db, network = _number("bias_db", bias_db, -100, 100) - self.bias_db, self._network
        network.controls.bias_db[self._index] = bias_db
        if change_db and not self.asleep:
            network.association.request(self._index, "bias", change_db < 0, change_db > 0)

    @property
    def tilt_deg(self) -> float:
        """Its antenna's downtilt. NaN if it has no antenna."""
        return self._network.config.surroundings.tilt_deg(self._index)

    @tilt_deg.setter
    def tilt_deg(self, tilt_deg: float) -> None:
        if (tilt_deg := _number("tilt_deg", tilt_deg, -90, 90)) != self.tilt_deg:
            self._between_slots("tilt_deg cannot be set").catch_up()
            self._network.config.surroundings.set_tilt(self._index, tilt_deg)
            self._network.links_changed()

    @property
    def tdd_pattern(self) -> str | None:
        """A letter for each slot, repeated from slot 0. S counts as D. None without TDD."""
        usual = self._network.config.tier_of(self._index).tdd_pattern
        return self._network.controls.patterns.get(self._index, usual)

    @tdd_pattern.setter
    def tdd_pattern(self, pattern: str) -> None:
        if self.tdd_pattern is None:
            raise InputError('tdd_pattern can be set only with spectrum.duplex = "tdd"')
        if not (isinstance(pattern, str) and re.fullmatch("[DSU]{1,10000}", pattern)):
            raise InputError(f"tdd_pattern = {pattern!r}: must have only the letters D, S and U")
        if pattern != self.tdd_pattern:
            self._between_slots("tdd_pattern cannot be set")
            self._changing.controls.set_pattern(self._index, pattern)

    @property
    def uplink_offsets_db(self) -> NDArray[np.float64]:
        """For each of its `users`, what is added to the open loop. A handover resets it to 0."""
        link: Any = self._network.link
        factors = link.power["offset"][self.users] if self._has_uplink else self.users * 0 + 1
        return frozen(10 * np.log10(factors))

    @uplink_offsets_db.setter
    def uplink_offsets_db(self, offsets_db: ArrayLike) -> None:
        if not self._has_uplink:
            raise InputError("uplink_offsets_db needs an uplink: set spectrum.duplex")
        given = _numbers("uplink_offsets_db", offsets_db, len(self.users), "users")
        if not (np.abs(given) <= 100).all():
            raise InputError(f"uplink_offsets_db = {given}: each must be from -100 to 100")
        link: Any = self._changing.link
        link.power["offset"][self.users] = 10 ** (given / 10)

    def reports(self) -> Reports:
        """What it knows of its users."""
        self._network.association.update()
        return reports_of(self._network, self._network.controls, self._index)

    def use_scheduler(self, scheduler: Scheduler) -> None:
        """Schedule with this very object from now on: the downlink, if there is one.

        Its users keep their averages.
        """
        if not isinstance(scheduler, Scheduler):
            raise InputError(f"use_scheduler({scheduler!r}): must be an instance of a Scheduler")
        cell = self._between_slots("a scheduler cannot be replaced").cells_of(self._index)[0]
        self._changing.strategies.replace_scheduler(cell, scheduler)

    def sleep(self) -> None:
        """Fall silent, and hand each user to the best station that admits it, if there is one."""
        if not self.asleep:
            self._changing.controls.set_asleep(self._index, True)
            self._network.association.request(self._index, "sleep", True, False)

    def wake(self) -> None:
        """Stop sleeping, and take the users that prefer this station."""
        if self.asleep:
            self._changing.controls.set_asleep(self._index, False)
            self._network.association.request(self._index, "wake", False, True)

    def reassociate(self) -> None:
        """Let its stationary users choose again, and take those that now prefer this station."""
        self._network.association.request(self._index, "reassociate", True, True)

    def hand_over(self, user: int, to: "Station | int") -> None:
        """Give one of its `users`, with its queue and its average, to another station."""
        network, other = self._network, self._other("hand_over", to)
        if not isinstance(user, Integral) or user not in self.users:
            raise InputError(f"hand_over: user {user} is not one of station.users, {self.users}")
        if other is not self and not network.config.surroundings.admits(int(user), other.index):
            raise InputError(
                f"hand_over: {other.tier} station {other.index} does not admit user {user}. "
                "See its tier's admission and layout.users_in"
            )
        network.association.place(int(user), other.index)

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
    def _current(self) -> Network:
        """The network, with this station served up to now."""
        self._network.association.update()
        self._network.catch_up(self._index)
        return self._network

    @property
    def _changing(self) -> Network:
        """The network, with this station served up to where a change starts to hold."""
        self._network.catch_up(self._index, to_change=True)
        return self._network

    def _between_slots(self, refusal: str) -> Network:
        if self._network.in_slot:
            raise InputError(f"{refusal} within a slot: leave it to an agent")
        return self._network

    @property
    def _has_uplink(self) -> bool:
        return UPLINK in self._network.config.directions

    def _waiting(self, bearers: NDArray[np.int64]) -> float:
        return (
            float(queued_bits(self._network.state.bearers[bearers]).sum()) if bearers.size else 0.0
        )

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


def _numbers(name: str, given: ArrayLike, size: int, of: str) -> NDArray[np.float64]:
    try:
        return np.full(size, np.asarray(given, float))
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be a number, or one for each of the {size} {of}") from None
