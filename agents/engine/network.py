"""All the stations of a drop, with their books and their channel."""

import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import simpy
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from ...channels.links import FEMTO, MACRO
from ...channels.service import ChannelService
from ..link_adaptation.slots import serve_on_reports
from ..link_adaptation.state import Reported, open_reported
from ..station import Station
from ..traffic.source import PERIOD_SLOTS
from .association import Association
from .carrier import Band
from .clock import SlotClock
from .config import NetworkConfig
from .controls import Controls
from .slot import serve_slots
from .state import Records, new_state
from .strategies import Strategies
from .workspace import Calls, Desk, Shift, new_desk


class Network:
    """The clock tells it how far time has come, and it serves those slots when it must: before
    anything is read or changed, or once enough of them have gathered."""

    def __init__(self, config: NetworkConfig) -> None:
        plan = self.config = config
        places, stations, users = plan.surroundings, len(plan.tier), len(plan.measured_users)
        self.env = simpy.Environment()
        self.slot = 0
        """The first slot that a change can still affect."""
        self.serving = False
        """Whether a kernel is at work, and has called a strategy."""
        self.looks = 0
        """How often stations have been read or set, to notice an agent that never yields."""
        self.on_served: Callable[[], None] | None = None
        self.log: list[dict[str, Any]] = []
        self.trace: list[Records] = []
        self.desks: list[Desk] = []
        self.bits_per_rate = plan.units.bits_per_rate
        self.channel = ChannelService(
            places.links, plan.tier, plan.fading, plan.rates, plan.subchannels
        )
        self.state = new_state(plan.measured_users, places.station, stations, plan.units)
        self.state.stations["share"] = np.array(plan.access_share)[plan.tier]
        self.state.stations["empty_load"] = np.array(plan.empty_load)[plan.tier]
        self.reported: Reported | None = None
        if plan.link:
            self.reported = open_reported(
                plan.link, users, stations, plan.subchannels, plan.link_key
            )
        self._unreported = [np.arange(users)]
        self._tier_bands = self._bands(plan)
        self.bands = [band for band in dict.fromkeys(self._tier_bands) if len(band.stations)]
        self._macro_band = self._tier_bands[MACRO].subchannels
        """As access strategies know it. A split that is moved back within a slot never held."""
        self._stations: dict[int, Station] = {}
        self._relink, self._reorganise, self._arrivals_until = False, True, 0
        self._failure: BaseException | None = None
        self.association, self.controls, self.strategies = (
            Association(self),
            Controls(self),
            Strategies(self),
        )
        self.strategies.appoint()
        self.clock = SlotClock(self.env, self._run)

    def station(self, index: int) -> Station:
        index = int(index)
        if index not in self._stations:
            self._stations[index] = Station(self, index)
        return self._stations[index]

    def band_of(self, station: int) -> Band:
        return self._tier_bands[self.config.tier[station]]

    def catch_up(self, station: int | None = None) -> None:
        """Serve the slots that have passed: everywhere, or on the band of one station."""
        for band in self.bands if station is None else (self.band_of(station),):
            if band.served < self.slot and not self.serving:
                self._serve(band)

    def split_at(self, subchannel: int) -> None:
        """Give the macrocells the subchannels below this one, and the femtocells the rest."""
        macro, femto = self._tier_bands
        if subchannel != macro.subchannels.stop:
            self.catch_up()
            macro.subchannels = range(subchannel)
            femto.subchannels = range(subchannel, self.config.subchannels)
            self._reorganise = True

    def crew_changed(self) -> None:
        """Note that a station has another strategy."""
        self._reorganise = True

    def links_changed(self, handed_over: NDArray[np.int64] | None = None) -> None:
        """Note that users have moved, or been handed over. `catch_up` comes before either."""
        self._relink = True
        if handed_over is not None:
            self._reorganise = True
            if self.reported:
                self._unreported.append(handed_over)

    def fresh_channel(self) -> ChannelService:
        """The channel, with the links that users have now."""
        if self._relink:
            self._relink = False
            self.channel.relink(self.config.surroundings.links)
        return self.channel

    def histograms(self) -> NDArray[np.int64]:
        """(3, tiers, bins), as on a desk."""
        return np.sum([desk.histograms for desk in self.desks], axis=0)

    def flush_trace(self, *_: int) -> None:
        """Take the rows off the desk. A traced drop has only one."""
        desk = self.desks[0]
        self.trace.append(desk.trace[: desk.note["traced"][0]].copy())
        desk.note["traced"] = 0

    def restart_tallies(self) -> None:
        """Forget what has been counted."""
        self.catch_up()
        self.association.restart_tallies()
        self.controls.restart_tallies()
        self.state.tally[:] = self.state.work[:] = 0
        for desk in self.desks:
            desk.histograms[:] = 0

    def close(self) -> None:
        """Let go of everything, so that its memory is freed at once."""
        self.clock.stop()
        vars(self).clear()

    @staticmethod
    def _bands(plan: NetworkConfig) -> tuple[Band, Band]:
        if plan.split is None:
            shared = Band(np.arange(len(plan.tier)), range(plan.subchannels))
            return shared, shared
        return (
            Band(np.flatnonzero(plan.tier == MACRO), range(plan.split)),
            Band(np.flatnonzero(plan.tier == FEMTO), range(plan.split, plan.subchannels)),
        )

    def _run(self, start: int, stop: int) -> int:
        """Let slots pass in which no world event falls. Says how far they got."""
        strategies = self.strategies
        if strategies.sources:
            if start == self._arrivals_until:
                self.catch_up()
                strategies.draw_arrivals(start)
                self._arrivals_until += PERIOD_SLOTS
            stop = min(stop, self._arrivals_until)
        strategies.reread()
        self.fresh_channel()
        if self._reorganise:
            self._organise()
        # No band runs far ahead of another, so that progress is even.
        longest = 1 if strategies.watchful else min(band.longest for band in self.bands)
        self.slot = min(stop, start + longest)
        for band in self.bands:
            if strategies.watchful or self.slot - band.served >= band.patience:
                self._serve(band)
        return self.slot

    def _organise(self) -> None:
        self._reorganise, plan, state = False, self.config, self.channel.state
        if self._macro_band != self._tier_bands[MACRO].subchannels:
            self._macro_band = self._tier_bands[MACRO].subchannels
            self.strategies.band_changed()
        most, threads = int(self.state.stations["count"].max()), 1 if plan.traced else plan.threads
        if not self.desks or most > self.desks[0].books.shape[1]:
            old, self.desks = (
                self.desks,
                [new_desk(state, most + most // 2 + 8, plan.traced) for _ in range(threads)],
            )
            for number, desk in enumerate(old):
                kept = {name: getattr(desk, name) for name in ("histograms", "trace", "note")}
                self.desks[number] = self.desks[number]._replace(**kept)
        calls, reported = Calls(*map(id, self._callbacks)), self.reported is not None
        for band in self.bands:
            desks = self.desks[:1] if self.strategies.holds_the_lock(band.stations) else self.desks
            in_python = bool(self.strategies.in_python[band.stations].any())
            band.organise(self.state, state, desks, calls, in_python, reported)
        if self.reported and self._unreported:
            # Until a user's first report, its station goes by the SINR with no fading.
            users, self._unreported = np.concatenate(self._unreported), []
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                power = state.power[plan.surroundings.station[users], : plan.subchannels]
                sinr = np.maximum(power, 1e-30) / self.channel.mean_unwanted(users)
                self.reported.reports[:, users, : plan.subchannels] = sinr

    @cached_property
    def _callbacks(self) -> tuple[Any, ...]:
        """What `Calls` names. The kernels hold only their addresses."""
        strategies, barrier = self.strategies, self._barrier
        asked = (
            strategies.plan,
            strategies.schedule,
            strategies.schedule_run,
            strategies.refuse,
            self.flush_trace,
        )
        return *asked, lambda *_: barrier.wait()

    @cached_property
    def _barrier(self) -> threading.Barrier:
        return threading.Barrier(len(self.desks))

    def _serve(self, band: Band) -> None:
        if self._failure:
            raise RuntimeError(
                "the drop was stopped in mid-slot, and cannot go on"
            ) from self._failure
        self.serving = True
        try:
            slots = range(band.served, self.slot)
            if band.takes_short_steps(len(slots)):
                self.channel.expect_short_spans()
            band.share_out(len(slots), partial(self._work, slots), self._barrier)
            band.served = slots.stop
        except BaseException as error:
            self._failure = error
            raise
        finally:
            self.serving = False
        if self.on_served:
            self.on_served()

    def _work(self, slots: range, number: int, shift: Shift) -> None:
        desk = self.desks[number]
        given = (self.state, self.channel.state, desk, shift, slots.start, slots.stop)
        try:
            serve_on_reports(*given, self.reported) if self.reported else serve_slots(*given)
        except (threading.BrokenBarrierError, MemoryError, NumbaError):
            raise
        except Exception as error:  # Of all the kernels, only a scheduler's raises.
            self.strategies.blame("scheduler", desk.note["station"][0], desk.note["slot"][0], error)
