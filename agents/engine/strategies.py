"""The strategies of all a network's stations: makes them, and tells them of changes."""

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ...channels.core.inspection import is_built_in
from ...channels.core.keyed import Purpose, Stream, derive
from ...channels.core.strategy import Strategy, may_read
from ..access.base import AdaptiveAccess
from ..errors import BadAnswer
from ..scheduling.base import Scheduler
from ..scheduling.compiled import compiled_form
from ..scheduling.metric import MetricScheduler, numbers_read
from ..strategy import StationStrategy
from ..traffic.base import PacketTraffic
from ..traffic.source import TrafficSource, draw_arrivals, open_queues
from .clock import SlotClock
from .config import Recipe, kind_in
from .engine import Engine
from .pickers import CompiledPicker, Picker
from .picking import COMPILED

Numbers = NDArray[np.int64]


class Strategies:
    """A strategy that is compiled, and has no state, has one instance for all its stations."""

    def __init__(self, engine: Engine, clock: SlotClock, station: Callable[[int], Any]) -> None:
        self._engine, self._config, self._clock, self._station = (
            engine,
            engine.config,
            clock,
            station,
        )
        self._stations = len(engine.config.tier)
        self.pickers: list[Any] = [None] * self._stations
        self.schedulers: dict[int, tuple[Scheduler, Stream]] = {}
        """By cell, unless the instance is shared."""
        self.sources: list[TrafficSource] = []
        self.in_python = np.zeros(self._stations, np.bool_)
        """The stations whose slots run plain Python, or depend on its state."""
        self.watchful = self.unsteady = False
        """Whether any strategy may read its station, and whether a compiled metric may."""
        self.changed = True
        """Whether the cells that need plain Python may have changed. Whoever looks resets it."""
        self._given: dict[int, Scheduler] = {}
        self._own_kernels: dict[int, tuple[Scheduler, Numbers]] = {}

    def appoint(self) -> None:
        """Give every station its access strategy, and those with users the others."""
        config, counts = self._config, self._engine.state.cells["count"]
        for group in np.unique(config.group).tolist():
            stations = np.flatnonzero(config.group == group)
            self._appoint_access(stations)
            for way in config.directions:
                self._appoint_scheduler(stations[counts[stations] > 0] + way * self._stations)
        self.appoint_traffic()

    def appoint_traffic(self) -> None:
        """Give users the traffic of their class, or else of the station that they have now."""
        engine, config, self.sources = self._engine, self._config, []
        if not config.has_queues:
            return
        queues = engine.state.bearers
        queues["capacity"], queues["backlog_bits"] = 0, np.inf
        owners = np.array([0, *(n for n, own in enumerate(config.classes, 1))])
        owners *= [False, *(own.traffic is not None for own in config.classes)]
        for cell in engine.state.cells["count"].nonzero()[0].tolist():
            (way, station), bearers = divmod(cell, self._stations), engine.users_of(cell)
            owner = owners[queues["user_class"][bearers]]
            for number in np.unique(owner).tolist() if way in config.directions else ():
                own = config.classes[number - 1] if number else None
                recipe = own.traffic if own and own.traffic else self._recipe("traffic", cell)
                if isinstance(traffic := self._build("traffic", cell, recipe), PacketTraffic):
                    path = [way] * way + ([2, zlib.crc32(own.name.encode())] if own else [])
                    stream = Stream(np.uint64(derive(config.key[station], Purpose.TRAFFIC, *path)))
                    source = (recipe.name, cell, traffic, bearers[owner == number], stream)
                    self.sources.append(TrafficSource(*source))
        engine.state = engine.state._replace(packets=open_queues(queues, self.sources))
        engine.cells_changed()

    def draw_arrivals(self, slot: int) -> None:
        def blame(source: TrafficSource, error: Exception) -> NoReturn:
            self._engine.blame("traffic", source.cell, error, slot, source.name)

        state, time = self._engine.state, (slot, self._config.accounting.slot_s)
        arrivals = draw_arrivals(state.bearers, state.arrivals, self.sources, time, blame)
        self._engine.state = state._replace(arrivals=arrivals)

    def reread(self) -> None:
        """Hand the kernels the numbers that users' own compiled schedulers have now."""
        for scheduler, cells in list(self._own_kernels.values()):
            self._enter(scheduler, cells)

    def replace_scheduler(self, cell: int, scheduler: Scheduler) -> None:
        """Give one cell this very object, and leave the others that shared its last."""
        self._own_kernels = {
            int(rest[0]): (shared, rest)
            for shared, served in self._own_kernels.values()
            if len(rest := served[served != cell])
        }
        self._given[cell] = scheduler
        self.schedulers.pop(cell, None)
        self._engine.state.cells["decide"][cell] = 0
        self._appoint_scheduler(np.array([cell]))
        self._clock.wake(cell % self._stations)

    def band_changed(self) -> None:
        """Every station picks again, and adaptive access starts afresh."""
        for station, picker in enumerate(self.pickers):
            if isinstance(picker, Picker):
                picker.until = 0
                self._clock.wake(station)
                if picker.has_picked:
                    picker.renew()

    def users_changed(self, station: int, joined: Numbers, left: Numbers) -> None:
        """Tell a station's strategies, or make afresh those that cannot be told."""
        if isinstance(picker := self.pickers[station], Picker):
            if not self._told("access", station, picker.strategy, joined, left):
                picker.renew()
            if isinstance(picker.strategy, AdaptiveAccess):
                picker.forget_feedback()
        for cell in self._engine.cells_of(station):
            scheduler, _ = self.schedulers.get(cell, (None, None))
            if scheduler is None and self._engine.state.cells["window"][cell]:
                continue
            if scheduler is None or not self._told("scheduler", cell, scheduler, joined, left):
                self._appoint_scheduler(np.array([cell]))
        if self.in_python[station]:
            self.changed = True
            self._clock.wake(station)

    def _appoint_access(self, stations: Numbers) -> None:
        engine, first = self._engine, self._build("access", stations[0])
        if self._config.fast_forward and type(first) in COMPILED:
            shared = CompiledPicker(COMPILED[type(first)])
            for station in stations.tolist():
                self.pickers[station] = shared
            return
        state, channel, self.in_python[stations] = engine.state, engine.channel, True
        self.watchful |= may_read(type(first), "station")
        if not len(channel.picks):
            channel.picks = np.zeros((self._stations, channel.picks.shape[1]), np.bool_)
        if isinstance(first, AdaptiveAccess):
            state.cells["adaptive"][stations + self._config.directions[0] * self._stations] = True
            heard = np.zeros((len(state.bearers), channel.subchannels))
            state = state._replace(
                heard=heard, achieved=np.zeros((self._stations, 2, heard.shape[1]))
            )
        engine.state = state._replace(plans=channel.picks)
        for station in stations.tolist():
            build = partial(self._build, "access", station)
            strategy = first if station == stations[0] else build()
            self.pickers[station] = Picker(engine, station, strategy, build)

    def _appoint_scheduler(self, cells: Numbers) -> None:
        engine, records, self.changed = self._engine, self._engine.state.cells, True
        for cell in cells.tolist():
            scheduler = self._build("scheduler", cell)
            cls = type(scheduler)
            is_own = not is_built_in(cls.__module__)
            follows = is_own and _has_changing_numbers(scheduler)
            shared = cls.__init__ is Strategy.__init__ and is_built_in(cls.users_changed.__module__)
            served = cells if shared and not follows else np.array([cell])
            try:
                if not (window := scheduler.averaging_slots()) >= 1:
                    raise BadAnswer(f"averaging_slots() gave {window!r}, below 1")
                compiled = self._config.fast_forward and self._enter(scheduler, served)
            except Exception as error:
                engine.blame("scheduler", cell, error)
            records["window"][served] = window
            self.in_python[served % self._stations] |= is_own or not compiled
            self.watchful |= may_read(cls, "station") and (follows or not compiled)
            self.unsteady |= follows
            if compiled and is_own and isinstance(scheduler, MetricScheduler):
                self._own_kernels[cell] = scheduler, served
            if compiled and served is cells:
                return
            _, stream = self.schedulers.get(cell, (None, Stream(records["scheduler_key"][cell])))
            self.schedulers[cell] = scheduler, stream

    def _enter(self, scheduler: Scheduler, cells: Numbers) -> bool:
        """Let the kernels call a scheduler at some cells, if it is compiled."""
        if (form := compiled_form(scheduler)) is None:
            return False
        engine, (address, numbers) = self._engine, form
        if (more := len(numbers) - engine.state.numbers.shape[1]) > 0:
            wider = np.zeros((len(engine.state.cells), more), np.int64)
            engine.state = engine.state._replace(numbers=np.hstack([engine.state.numbers, wider]))
        engine.state.numbers[cells, : len(numbers)] = numbers
        engine.state.cells["decide"][cells] = address
        return True

    def _told(self, kind: str, cell: int, strategy: StationStrategy, *users: Numbers) -> bool:
        # A user's subclass may keep state that the built-in class's hook knows nothing of.
        cls = type(strategy)
        if is_built_in(cls.users_changed.__module__) and not is_built_in(cls.__module__):
            return False
        try:
            strategy.users_changed(*(some.tolist() for some in users))
        except Exception as error:
            self._engine.blame(kind, cell, error)
        return True

    def _recipe(self, kind: str, cell: int) -> Recipe:
        way, station = divmod(cell, self._stations)
        return self._config.groups[self._config.group[station]][kind_in(way, kind)]

    def _build(self, kind: str, cell: int, recipe: Recipe | None = None) -> Any:
        recipe = recipe or self._recipe(kind, cell)
        try:
            strategy = (kind == "scheduler" and self._given.get(cell)) or recipe.build()
        except Exception as error:
            self._engine.blame(kind, cell, error, name=recipe.name)
        if not (is_built_in(type(strategy).__module__) or hasattr(strategy, "station")):
            vars(strategy)["station"] = self._station(cell % self._stations)
        return strategy


def _has_changing_numbers(scheduler: Scheduler) -> bool:
    """A compiled metric sees only numbers, so it can read its station only through a property."""
    if not (isinstance(scheduler, MetricScheduler) and hasattr(scheduler.metric, "__code__")):
        return False
    cls = type(scheduler)
    names = numbers_read(scheduler) if may_read(cls, "station") else ()
    return any(hasattr(getattr(cls, name, None), "__get__") for name in names)
