"""All the stations of a drop on one clock: which slots pass in the kernels, and which with them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from ..traffic.source import PERIOD_SLOTS
from .association import Association
from .clock import SlotClock, Steps
from .config import NetworkConfig
from .controls import Controls
from .csi import SlotCsi, room_for
from .engine import Engine
from .slot import ARRIVE, DELIVER, PAUSE, PICK, SCHEDULE, TRANSMIT
from .strategies import Strategies


class Network(Engine):
    """`station` makes the station of a number, and starts its process."""

    def __init__(self, config: NetworkConfig, station: Callable[[Any, int], Any]) -> None:
        super().__init__(config)
        self.log: list[dict[str, Any]] = []
        self.horizon = 0
        """The slot up to which stations may pick ahead."""
        self.plain_cells: dict[int, list[int]] = {}
        """For each station that must schedule in plain Python, the cells for which it does."""
        self.clock, self.channel.measured = SlotClock(self.env, self._step), self.env.event()
        self.stations = tuple(station(self, index) for index in range(len(config.tier)))
        self.controls = Controls(self)
        self.strategies = Strategies(self, self.clock, self.station)
        self.association = Association(self, self.controls, self.strategies)
        self.strategies.appoint()
        self._bands = [carrier.subchannels for carrier in self.carriers]
        """As access strategies know them. A split that is moved back within a slot never held."""
        self._arrivals_until = 0
        self._in_python: list[Any] = []
        self._pausing: dict[Any, tuple[np.ndarray, int]] = {}

    def station(self, index: int) -> Any:
        return self.stations[index]

    def follow(self, station: int, picks: Any, until: int) -> simpy.Event:
        """Let the kernels take a station through its slots, until its picks or its users change."""
        if picks is not None:
            self.channel.enter(station, picks)
        return self.clock.sleep(station, self.slot, until)

    def split_at(self, subchannel: int) -> None:
        """Give the macrocells the subchannels below this one, and the small cells the rest."""
        tiers = self.config.tiers
        if subchannel != self.tier_carriers[0].subchannels.stop:
            self.catch_up()
            bands = {0: range(subchannel), 1: range(subchannel, tiers[0].carrier_subchannels)}
            for tier, carrier in zip(tiers, self.tier_carriers, strict=True):
                carrier.subchannels = bands.get(tier.band, carrier.subchannels)
            self.cells_changed()

    def restart_tallies(self) -> None:
        """Forget what has been counted."""
        self.catch_up()
        self.association.restart_tallies()
        self.controls.restart_tallies()
        self.state.tally[:] = self.state.work[:] = 0
        for space in self.workspaces:
            space.sir_counts[:] = space.packet_counts[:] = 0

    def close(self) -> None:
        """Let go of everything, so that its memory is freed at once."""
        self.clock.stop()
        vars(self).clear()

    def _step(self, start: int) -> Steps:
        """Let one slot pass with the stations that are due, or as many as nobody is due in."""
        clock, strategies = self.clock, self.strategies
        stop = self._prepare(start)
        if clock.is_anyone_due(start):
            for carrier in self._in_python:
                if carrier.whole.lockstep:  # Access strategies see the packets of this slot.
                    self.run(0, carrier.whole, (start, start + 1), ARRIVE)
            is_brief = strategies.watchful or not self.config.fast_forward
            self.horizon, self.in_slot = start + 1 if is_brief else stop, True
            yield clock.start_slot()  # They pick.
            if self.channel.measured.callbacks and not self.failure:
                yield from self._schedule_in_python(start)
            self.in_slot = False
            if self.failure:  # A station's process has raised it.
                return start
        # No carrier runs far ahead of another, so that progress is even.
        longest = 1 if strategies.unsteady else min(carrier.longest for carrier in self.carriers)
        stop = min(stop, clock.next_event, clock.next_alarm(start), start + longest)
        self.slot = stop = max(stop, start + 1)
        for carrier in self.carriers:
            if stop - carrier.served >= (1 if carrier in self._in_python else carrier.patience):
                self.serve(carrier, stop)
        return stop

    def _prepare(self, start: int) -> int:
        """Take in what agents have changed. Gives the next slot in which they may act."""
        strategies, stop = self.strategies, self.clock.next_event
        if self.failure:
            self.serve(self.carriers[0], start)
        if strategies.sources:
            if start == self._arrivals_until:
                self.catch_up()
                strategies.draw_arrivals(start)
                self._arrivals_until += PERIOD_SLOTS
            stop = min(stop, self._arrivals_until)
        strategies.reread()
        if self._bands != (bands := [carrier.subchannels for carrier in self.carriers]):
            self._bands, strategies.changed = bands, True
            strategies.band_changed()
        self.organise()
        if strategies.changed:
            strategies.changed = False
            self._find_plain_cells()
        return stop

    def _find_plain_cells(self) -> None:
        cells, in_python = self.state.cells, self.strategies.in_python
        self._in_python = [one for one in self.carriers if in_python[one.stations].any()]
        self.plain_cells, self._pausing = {}, {}
        for carrier in self._in_python:
            self.catch_up(carrier.stations[0])
            own = carrier.whole.cells
            if len(own := own[(cells["decide"][own] == 0) & (cells["count"][own] > 0)]):
                self._pausing[carrier] = (
                    own,
                    room_for(cells["count"][own], len(carrier.subchannels)),
                )
            for cell in own.tolist():
                self.plain_cells.setdefault(cell % len(self.stations), []).append(cell)
        if self._pausing and not len(self.channel.grants):
            self.channel.grants = np.full(self.state.grants.shape, -1)
            self.keep_csi()

    def _schedule_in_python(self, start: int) -> Steps:
        """Work the slot out up to the schedulers, let them answer, and finish it."""
        slot, channel = (start, start + 1), self.channel
        channel.expect_short_spans()
        for carrier in self._pausing:
            self.run(0, carrier.whole, slot, ARRIVE | PICK | SCHEDULE | PAUSE)
            carrier.served = start + 1
        cells = [(carrier.whole, *own) for carrier, own in self._pausing.items()]
        csi, measured = SlotCsi(self, self.strategies.schedulers, cells), channel.measured
        channel.measured, self.scheduling = self.env.event(), True
        yield self.clock.trigger(measured, csi)
        self.scheduling = False
        if not self.failure:
            csi.take_grants()
            for carrier in self._pausing:
                self.run(0, carrier.whole, slot, TRANSMIT | DELIVER | PAUSE)
        if self.on_served:
            self.on_served()
