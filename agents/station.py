"""A macrocell or femtocell station: a SimPy process that owns its strategies."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import simpy
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from ..channels.errors import InputError
from ..channels.keyed import Stream
from ..channels.service import ChannelService
from .access.picking import Picker
from .clock import SlotClock
from .errors import BadAnswer, StrategyError
from .ledger import Histograms, Ledger, Units, open_ledger, outlook, with_arrivals
from .scheduling.serving import Service, Span, serve
from .traffic.base import PacketTraffic
from .traffic.source import Source

SPAN_CELLS = 2**20
"""A station serves at most about this many user-subchannel-slots at one wake-up."""


class Recipe(Protocol):
    """A named way to make a strategy."""

    @property
    def name(self) -> str: ...

    def build(self) -> Any: ...


@dataclass(frozen=True)
class Network:
    """What all the stations of a tier are connected to."""

    tier: str
    tier_index: int
    clock: SlotClock
    channel: ChannelService
    units: Units
    histograms: Histograms
    watchers: list[Callable[["Station", Span, Service], None]]
    """Told of everything that a station has served."""


class Station:
    """A station in a drop. A process may read all its public attributes, and set `on` and
    `access_share`. One with no users transmits as if fully loaded."""

    def __init__(
        self,
        index: int,
        position: complex,
        users: NDArray[np.int64],
        measured: NDArray[np.bool_],
        access_share: float,
        recipes: Mapping[str, Recipe],
        streams: Mapping[str, Stream],
        network: Network,
    ) -> None:
        self.index, self.tier, self.users = index, network.tier, users
        self.x_m, self.y_m = position.real, position.imag
        self.on = True
        self.access_share = access_share
        self._recipes, self._streams, self._network = recipes, streams, network
        self._source: Source | None = None
        with self._blaming("access", lambda: 0):
            self._picker = Picker(recipes["access"].build, streams["access"], len(users))
        if len(users):
            self._open_books(measured)
        network.clock.env.process(self._live())

    @property
    def access_share(self) -> float:
        """ρ_f: the share of its band that the station picks."""
        return self._access_share

    @access_share.setter
    def access_share(self, share: float) -> None:
        if not 0 <= share <= 1:
            raise InputError(f"access_share = {share!r}: must be a number ≥ 0 and ≤ 1")
        self._access_share = float(share)

    @property
    def served_bits(self) -> float:
        """What its users have received so far, counted afresh when the warm-up ends."""
        return float(self._ledger.tally["served_bits"].sum()) if len(self.users) else 0.0

    @property
    def backlog_bits(self) -> float:
        """What waits in its queues: infinite on a full buffer, and 0 with no users."""
        return float(self._ledger.backlog_bits.sum()) if len(self.users) else 0.0

    def _live(self) -> Generator[simpy.Event, Any, None]:
        """The five steps of a slot, for as many slots at a time as need no feedback."""
        clock, channel = self._network.clock, self._network.channel
        while True:
            run = yield clock.next_run  # 1. World events have taken effect.
            band = channel.bands[self._network.tier_index]
            for slots, picks in self._spans(run, band):  # 2. Pick subchannels.
                channel.transmit(self.index, slots, picks)
                if len(self.users):
                    yield clock.all_have_picked(slots[-1])
                    reception = channel.measure(self.index, self.users, slots)  # 3. SIR and rates.
                    self._serve(Span(slots, band, picks, reception))  # 4. Schedule. 5. Update.

    def _spans(self, run: range, band: range) -> Iterator[tuple[range, NDArray[np.bool_]]]:
        """Cut a run where the access strategy wants feedback, or the queues may fill or empty."""
        slot, longest = run.start, max(1, SPAN_CELLS // max(1, len(self.users) * (len(band) + 15)))
        while slot < run.stop:
            with self._blaming("access", lambda: self._picker.slot):
                planned_to, plan = self._picker.plan(range(slot, run.stop), band, self.access_share)
            first, most = slot, plan.sum(axis=1).max() if self._source else 0
            while slot < planned_to:
                busy, sure_for = self._outlook(slot, most)
                stop = min(planned_to, slot + sure_for, slot + longest)
                if not (busy and self.on):
                    yield range(slot, stop), np.zeros((1, len(band)), np.bool_)
                else:
                    rows = slice(slot - first, stop - first) if len(plan) > 1 else slice(1)
                    yield range(slot, stop), plan[rows]
                slot = stop

    def _outlook(self, slot: int, most_subchannels: int) -> tuple[bool, int]:
        source = self._source
        if source is None:
            return True, SPAN_CELLS
        if slot >= source.known_until:
            with self._blaming("traffic", lambda: slot):
                self._ledger = with_arrivals(self._ledger, source.draw())
        busy, sure_for = outlook(self._ledger, slot, most_subchannels)
        return busy, min(sure_for, source.known_until - slot)

    def _serve(self, span: Span) -> None:
        with self._blaming("scheduler", lambda: self._ledger.station["slot"][0]):
            service = serve(self._scheduler, self._ledger, self._streams["scheduler"], span)
        self._picker.hear(span, service)
        for watcher in self._network.watchers:
            watcher(self, span, service)

    def _open_books(self, measured: NDArray[np.bool_]) -> None:
        network, capacity = self._network, 0
        with self._blaming("traffic", lambda: 0):
            traffic = self._recipes["traffic"].build()
            if isinstance(traffic, PacketTraffic):
                stream, capacity = self._streams["traffic"], traffic.queue_packets
                self._source = Source(traffic, len(measured), network.units.slot_s, stream)
        with self._blaming("scheduler", lambda: 0):
            self._scheduler = self._recipes["scheduler"].build()
            window = self._scheduler.averaging_slots()
            if not window >= 1:
                raise BadAnswer(f"averaging_slots() gave {window!r}, not a number ≥ 1")
        self._ledger = open_ledger(measured, capacity, window, network.units, network.histograms)

    @contextmanager
    def _blaming(self, kind: str, slot: Callable[[], int]) -> Iterator[None]:
        """Say which strategy failed, where and when."""
        try:
            yield
        except Exception as error:
            where = f"{kind} {self._recipes[kind].name!r} at {self.tier} station {self.index}"
            if isinstance(error, BadAnswer):
                raise StrategyError(f"{where}, slot {slot()}: {error}") from None
            what = f"{type(error).__name__}: {error}"
            if isinstance(error, NumbaError):
                what = "metric() cannot be compiled. Simplify it, or write schedule() instead"
            raise StrategyError(f"{where}, slot {slot()}: {what}") from error


def ledger_of(station: Station) -> Ledger:
    """The books of a station that has users."""
    return station._ledger
