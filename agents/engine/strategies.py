"""The strategies of all a network's stations: makes them, calls them, and says which one failed."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from ...channels.core.keyed import Purpose, Stream, derive
from ...channels.core.strategy import Strategy, batched_form_applies, may_read
from ..access.asking import Picker
from ..access.base import AdaptiveAccess
from ..access.builtin import COMPILED
from ..access.picking import PLANNED
from ..errors import BadAnswer, StrategyError
from ..scheduling.asking import ask_for_run, ask_for_slot, no_such_user
from ..scheduling.base import Scheduler
from ..scheduling.compiled import compiled_form
from ..scheduling.metric import MetricScheduler, why_not_compiled
from ..strategy import StationStrategy
from ..traffic.base import PacketTraffic
from ..traffic.source import Source, with_arrivals, with_queues
from .state import TIERS

if TYPE_CHECKING:
    from .network import Network

Stations = NDArray[np.int64]


class Strategies:
    """A strategy that is compiled, and has no state, has one instance for all its stations."""

    def __init__(self, network: "Network") -> None:
        self._network, self._plan = network, network.config
        self.in_python = np.zeros(len(self._plan.tier), np.bool_)
        """The stations whose slots run code of the user's, or depend on its state."""
        self.watchful = False
        """Whether any strategy looks at its station, and so must find it up to date."""
        self.sources: list[Source] = []
        self._pickers: dict[int, Picker] = {}
        self._schedulers: dict[int, tuple[Scheduler, Stream]] = {}
        self._given: dict[tuple[str, int], Scheduler] = {}
        self._own_kernels: dict[int, tuple[Scheduler, Stations]] = {}

    def appoint(self) -> None:
        """Give every station its access strategy, and those with users the others."""
        plan, records = self._plan, self._network.state.stations
        keys = derive(plan.key[:, None], (Purpose.ACCESS, Purpose.SCHEDULER, Purpose.TRAFFIC))
        records["access_key"], records["scheduler_key"] = keys[:, 0], keys[:, 1]
        for group in range(len(plan.groups)):
            stations = np.flatnonzero(plan.group == group)
            if len(stations):
                self._appoint_access(stations)
            if len(stations := stations[records["count"][stations] > 0]):
                self._appoint_traffic(stations, keys[:, 2])
                self._appoint_scheduler(stations)
        if self.sources:
            self._network.state = with_queues(self._network.state, self.sources)

    def draw_arrivals(self, slot: int) -> None:
        def blame(station: int, error: Exception) -> NoReturn:
            self.blame("traffic", station, slot, error)

        self._network.state = with_arrivals(self._network.state, self.sources, slot, blame)

    def reread(self) -> None:
        """Hand the kernels the numbers that users' own compiled schedulers have now."""
        for scheduler, stations in list(self._own_kernels.values()):
            self._enter(scheduler, stations)

    def holds_the_lock(self, stations: Stations) -> bool:
        """Whether the kernels call Python at any of these stations, which threads cannot share."""
        records = self._network.state.stations
        plain = (records["window"] > 0) & (records["decide"] == 0)
        return bool((plain | (records["access"] == PLANNED))[stations].any())

    def replace_scheduler(self, station: int, scheduler: Scheduler) -> None:
        """Give one station this very object, and leave the others that shared its last."""
        own = self._own_kernels
        self._own_kernels = {
            int(rest[0]): (shared, rest)
            for shared, served in own.values()
            if len(rest := served[served != station])
        }
        self._given["scheduler", station] = scheduler
        self._schedulers.pop(station, None)
        record = self._network.state.stations[station]
        record["decide"] = record["batched"] = 0
        self._appoint_scheduler(np.array([station]))

    def band_changed(self) -> None:
        """Every station picks again, and adaptive access starts afresh."""
        self._network.state.stations["planned_to"] = 0
        for picker in self._pickers.values():
            if picker.has_picked:
                picker.renew()

    def users_changed(self, station: int, joined: Stations, left: Stations) -> None:
        """Tell a station's strategies, or make afresh those that cannot be told."""
        state, slot = self._network.state, self._network.slot
        record = state.stations[station]
        if picker := self._pickers.get(station):
            if not self._told("access", station, picker.strategy, joined, left):
                picker.renew()
                record["planned_to"] = 0
            if record["adaptive"]:
                picker.forget_feedback(state, slot)
        scheduler, _ = self._schedulers.get(station, (None, None))
        if scheduler is None and record["window"]:
            return
        if scheduler is None or not self._told("scheduler", station, scheduler, joined, left):
            self._appoint_scheduler(np.array([station]))

    def plan(self, station: int, slot: int, stop: int) -> None:
        picker, band = self._pickers[station], self._network.band_of(station)
        try:
            picker.plan(self._network.state, range(slot, stop), band.subchannels, band.lockstep)
        except Exception as error:
            self.blame("access", station, picker.slot, error)

    def schedule(self, station: int, slot: int, size: int) -> None:
        (scheduler, stream), network = self._schedulers[station], self._network
        try:
            ask_for_slot(scheduler, stream, network.desks[0], slot, size, network.bits_per_rate)
        except Exception as error:
            self.blame("scheduler", station, slot, error)

    def schedule_run(self, station: int, slot: int, stop: int) -> None:
        (scheduler, stream), network = self._schedulers[station], self._network
        users, band = len(network.association.users_of(station)), network.band_of(station)
        try:
            ask_for_run(
                scheduler, stream, network.desks[0], range(slot, stop), users, band.subchannels
            )
        except Exception as error:
            self.blame("scheduler", station, network.desks[0].note["slot"][0], error)

    def refuse(self, station: int, slot: int, user: int) -> NoReturn:
        users = len(self._network.association.users_of(station))
        self.blame("scheduler", station, slot, no_such_user("schedule", user, users))

    def blame(self, kind: str, station: int, slot: int, error: Exception) -> NoReturn:
        """Say which strategy failed, where and when."""
        if isinstance(error, StrategyError):
            raise error
        name, tier = self._recipe(kind, station).name, TIERS[self._plan.tier[station]]
        where = f"{kind} {name!r} at {tier} station {station}, slot {slot}"
        if isinstance(error, BadAnswer):
            raise StrategyError(f"{where}: {error}") from None
        raise StrategyError(f"{where}: {type(error).__name__}: {error}") from error

    def _appoint_access(self, stations: Stations) -> None:
        network, records = self._network, self._network.state.stations
        first = self._build("access", stations[0])
        records["access"][stations] = way = COMPILED.get(type(first), PLANNED)
        if way != PLANNED:
            return
        state, channel = network.state, network.channel.state
        if not len(state.plans):
            state = state._replace(plans=np.zeros(channel.air.shape, np.bool_))
        if isinstance(first, AdaptiveAccess) and not len(state.achieved):
            width = self._plan.subchannels
            heard, achieved = (
                np.zeros((len(state.users), width)),
                np.zeros((len(records), 2, width)),
            )
            state = state._replace(heard=heard, achieved=achieved)
        network.state, self.in_python[stations] = state, True
        records["adaptive"][stations] = isinstance(first, AdaptiveAccess)
        for station, key in zip(stations.tolist(), records["access_key"][stations], strict=True):
            build = partial(self._build, "access", station)
            strategy = first if station == stations[0] else build()
            self._pickers[station] = Picker(station, strategy, build, key, channel.power[station])

    def _appoint_traffic(self, stations: Stations, keys: NDArray[np.uint64]) -> None:
        for station in stations.tolist():
            if not isinstance(traffic := self._build("traffic", station), PacketTraffic):
                return
            users = self._network.association.users_of(station).copy()
            self.sources.append(
                Source(station, traffic, users, Stream(np.uint64(keys.item(station))))
            )

    def _appoint_scheduler(self, stations: Stations) -> None:
        records = self._network.state.stations
        for station in stations.tolist():
            scheduler = self._build("scheduler", station)
            cls = type(scheduler)
            shared = cls.__init__ is Strategy.__init__ and _is_ours(cls.users_changed)
            served = stations if shared and not _is_watchful(cls) else np.array([station])
            try:
                if not (window := scheduler.averaging_slots()) >= 1:
                    raise BadAnswer(f"averaging_slots() gave {window!r}, below 1")
                compiled = self._enter(scheduler, served)
            except NumbaError as error:
                self.blame("scheduler", station, 0, BadAnswer(why_not_compiled(scheduler, error)))
            except Exception as error:
                self.blame("scheduler", station, self._network.slot, error)
            records["window"][served] = window
            if not (compiled and _is_ours(cls)):
                self.in_python[served] = True
            if compiled and isinstance(scheduler, MetricScheduler) and not _is_ours(cls):
                self._own_kernels[station] = scheduler, served
            if compiled and served is stations:
                return
            _, stream = self._schedulers.get(
                station, (None, Stream(records["scheduler_key"][station]))
            )
            self._schedulers[station] = scheduler, stream
            batched = batched_form_applies(cls, Scheduler, "schedule", "schedule_run")
            records["batched"][station] = batched and not compiled

    def _enter(self, scheduler: Scheduler, stations: Stations) -> bool:
        """Let the kernels call a scheduler at some stations, if it is compiled."""
        if (form := compiled_form(scheduler)) is None:
            return False
        network, (address, numbers) = self._network, form
        if (more := len(numbers) - network.state.numbers.shape[1]) > 0:
            wider = np.hstack(
                [network.state.numbers, np.zeros((len(self.in_python), more), np.int64)]
            )
            network.state = network.state._replace(numbers=wider)
        network.state.numbers[stations, : len(numbers)] = numbers
        network.state.stations["decide"][stations] = address
        return True

    def _told(self, kind: str, station: int, strategy: StationStrategy, *users: Stations) -> bool:
        # A user's subclass may keep state that the built-in class's hook knows nothing of.
        cls = type(strategy)
        if _is_ours(cls.users_changed) and not _is_ours(cls):
            return False
        try:
            strategy.users_changed(*(some.tolist() for some in users))
        except Exception as error:
            self.blame(kind, station, self._network.slot, error)
        return True

    def _recipe(self, kind: str, station: int) -> Any:
        return self._plan.groups[self._plan.group[station]][kind]

    def _build(self, kind: str, station: int) -> Any:
        try:
            strategy = self._given.get((kind, station)) or self._recipe(kind, station).build()
        except Exception as error:
            self.blame(kind, station, self._network.slot, error)
        if not (_is_ours(type(strategy)) or hasattr(strategy, "station")):
            vars(strategy)["station"] = self._network.station(station)
            self.watchful |= kind != "traffic" and _is_watchful(type(strategy))
        return strategy


def _is_ours(code: Callable[..., Any]) -> bool:
    return code.__module__.startswith("twotier.agents.")


def _is_watchful(cls: type) -> bool:
    return may_read(cls, "station") and not issubclass(cls, MetricScheduler)
