"""Runs the slot loop on a drop's carriers, as late as it can."""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import simpy
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from ...channels.core.records import Records
from ...channels.fading.model import CONTINUOUS, fading_model, needs_line_of_sight, tap_responses
from ...channels.links import DOWNLINK, UPLINK, LinkTable
from ...channels.receiver import ESTIMATED, TRUE, row_for
from ...channels.service import ChannelService
from ...channels.sinr import receive_address
from ...channels.transmissions import Band
from ..errors import blame
from ..link_adaptation.state import handed_over, new_link_adaptation, outer_loop_factors
from .building import by_tier, new_state, set_doppler, with_members, with_pattern
from .carrier import Carrier
from .config import NetworkConfig, kind_in
from .slot import run_slots
from .state import bearers_of
from .workspace import (
    REPORTED,
    TRACE,
    Partition,
    Workspace,
    new_workspace,
    scheduler_scratch,
    with_room,
)

Numbers = NDArray[np.int64]


class Engine:
    """A carrier's slots are served when they must be: before anything on it is read or changed,
    or once enough of them have gathered."""

    def __init__(self, config: NetworkConfig) -> None:
        self.config, self.env = config, simpy.Environment()
        self.slot = 0
        """The first slot that a change can still affect."""
        self.in_slot = self.scheduling = False
        """Whether stations' processes are at work in that slot, and whether all have picked."""
        self.failure: BaseException | None = None
        self.on_served: Callable[[], None] | None = None
        self.trace: list[Records] = []
        self.workspaces: list[Workspace] = []
        self.has_cross_links = False
        users, uplink = len(config.measured_users), UPLINK in config.directions
        self.speeds_mps = np.full(users, config.speed_mps)
        """Each user's, for its Doppler. Call `cells_changed` after a change."""

        fading = fading_model(config.fading, config.fading_key)
        self._line_of_sight = needs_line_of_sight(fading)
        width = max(tier.carrier_subchannels for tier in config.tiers)
        grants_first = bool(uplink or config.link or any(tier.steers for tier in config.tiers))
        ports = by_tier(config, "ports")[config.tier]
        self.channel = ChannelService(
            self._links(), config.tier, ports, fading, config.rates, width, uplink, grants_first
        )
        places = config.surroundings
        self.state = with_members(new_state(config, self.channel), places.station, places.home)
        shape = (len(self.state.bearers), len(self.state.cells), width)
        self.link = None
        if grants_first:
            self.link = new_link_adaptation(config.link, users * uplink, shape, config.link_key)
            self.keep_csi()

        bands, carriers = by_tier(config, "band")[config.tier], dict[int, Carrier]()
        for number, tier in enumerate(config.tiers):
            if tier.band not in carriers:
                carriers[tier.band] = Carrier(np.flatnonzero(bands == tier.band), tier.subchannels)
            if tier.tdd_pattern:
                stations = np.flatnonzero(config.tier == number)
                self.state = with_pattern(self.state, stations, tier.tdd_pattern)
        self.tier_carriers = [carriers[tier.band] for tier in config.tiers]
        self.carriers = [carrier for carrier in carriers.values() if len(carrier.stations)]
        self._responses: dict[Carrier, NDArray[np.float32]] = {}
        self._unheard = [np.arange(users)]
        """The users of whom their stations have measured nothing yet."""
        self._relink, self._reorganise, self._new_patterns = uplink, True, True

    def carrier_of(self, station: int) -> Carrier:
        return self.tier_carriers[self.config.tier.item(station)]

    def users_of(self, station: int) -> Numbers:
        return bearers_of(self.state, station)

    def cells_of(self, station: int) -> list[int]:
        """One for each direction that is simulated."""
        return [station + way * len(self.config.tier) for way in self.config.directions]

    def bearers(self, users: Numbers) -> Numbers:
        """(directions, users)"""
        return users + len(self.speeds_mps) * np.array(self.config.directions)[:, None]

    def catch_up(self, station: int | None = None, to_change: bool = False) -> None:
        """Serve the slots that have passed: everywhere, or on the carrier of one station.

        A change that a scheduler makes holds from the next slot on.
        """
        stop = self.slot + (to_change and self.scheduling)
        for carrier in self.carriers if station is None else (self.carrier_of(station),):
            if carrier.served < stop:
                self.serve(carrier, stop)

    def cells_changed(self, patterns: bool = False) -> None:
        """Note a change to a carrier's subchannels, its users, their speeds or its TDD patterns."""
        self._reorganise |= not patterns
        self._new_patterns |= patterns

    def links_changed(self) -> None:
        """Note that the slow gains have changed. `catch_up` comes before."""
        self._relink = True

    def reassign(self, users: Numbers, stations: Numbers) -> None:
        """Move users to other stations, with their queues, their averages and their blocks."""
        config, places = self.config, self.config.surroundings
        self.catch_up()
        old, hz = places.station[users], by_tier(config, "subchannel_hz")[config.tier]
        places.reassign(users, stations)
        self.state = with_members(self.state, places.station, places.home)
        self.state.bearers["average"][self.bearers(users)] *= hz[old] / hz[stations]
        self._relink = self._reorganise = True
        if self.link is None:
            return
        self._unheard.append(users)
        if UPLINK in config.directions:
            self.link.power["offset"][users] = 1
        for user, left, joined in zip(users, old, stations, strict=True) if config.link else ():
            ends = zip(
                self.bearers(user)[:, 0], self.cells_of(left), self.cells_of(joined), strict=True
            )
            for move in ends:
                self.link = handed_over(self.link, *move, float(hz[left] / hz[joined]))

    def fresh_channel(self) -> ChannelService:
        """The channel, with the links that users have now."""
        if self._relink:
            self._relink = False
            self.channel.relink(self._links())
            if self.link is not None and UPLINK in self.config.directions:
                self._set_open_loop(self.link.power)
        return self.channel

    def keep_csi(self) -> None:
        """Make room for the CSI of all bearers, which must last while others schedule."""
        if not self.state.csi.size:
            size = (len(self.state.bearers) + 1) * row_for(self.channel.subchannels)
            self.state = self.state._replace(csi=np.zeros((2, size), np.float32))

    def organise(self) -> None:
        """Bring what the kernels are given up to date, before the next slot."""
        if self._new_patterns and not self.has_cross_links and self._patterns_differ():
            self.catch_up()
            self.has_cross_links = self._relink = self._reorganise = True
        self._new_patterns, channel = False, self.fresh_channel()
        if not self._reorganise:
            return
        self._reorganise, config, state = False, self.config, self.state
        counts, serving = state.cells["count"][: len(config.tier)], config.surroundings.station
        if not self.workspaces:
            self.workspaces = [
                new_workspace(channel.arrays, len(config.classes), config.has_queues)
                for _ in range(config.threads)
            ]
        self.workspaces = [with_room(space, int(counts.max())) for space in self.workspaces]
        channel.count_cells(counts > 0)
        set_doppler(config, channel, self.speeds_mps)
        span = channel.arrays.links.span[: len(serving)]
        load = np.bincount(serving, span[:, 1] - span[:, 0] + 1, len(counts))
        for carrier in self.carriers:
            whole = self._partition(carrier)
            carrier.organise(whole, channel.arrays, load, config.threads, config.traced)
        if self.link is not None and self._unheard:
            self._guess_csi(np.concatenate(self._unheard))
            self._unheard = []

    def serve(self, carrier: Carrier, stop: int) -> None:
        if self.failure:
            message = "the drop was stopped in mid-slot, and cannot go on"
            raise RuntimeError(message) from self.failure
        try:
            if carrier.takes_short_steps(stop - carrier.served):
                self.channel.expect_short_spans()
            carrier.serve(stop, self.run)
        except BaseException as error:
            self.failure = error
            raise
        if self.on_served:
            self.on_served()

    def run(self, number: int, part: Partition, slots: tuple[int, int], steps: int) -> int:
        """Call the slot loop, in the workspace of that number."""
        space = self.workspaces[number]
        if self.config.traced:
            rows = (slots[1] - slots[0]) * len(part.own) * part.band.width
            space, space.note["traced"] = space._replace(trace=np.empty(rows, TRACE)), 0
        try:
            stop = run_slots(self.state, self.channel.arrays, self.link, part, space, slots, steps)
        except (MemoryError, NumbaError):
            raise
        except Exception as error:  # Of all the kernels, only a scheduler's raises.
            self.blame("scheduler", space.note["cell"].item(), error, space.note["slot"].item())
        if self.config.traced:
            self.trace.append(space.trace[: space.note["traced"].item()].copy())
        return stop

    def blame(
        self, kind: str, cell: int, error: Exception, slot: int = -1, name: str = ""
    ) -> NoReturn:
        """Raise an error that says which strategy failed, where and when."""
        direction, station = divmod(cell, len(self.config.tier))
        kind, tier = kind_in(direction, kind), self.config.tier_of(station).name
        name = name or self.config.groups[self.config.group[station]][kind].name
        where = f"at {tier} station {station}, slot {self.slot if slot < 0 else slot}"
        blame(f"{kind.replace('_', ' ')} {name!r} {where}", error)

    def _links(self) -> LinkTable:
        return self.config.links.table(self.has_cross_links, self._line_of_sight)

    def _set_open_loop(self, power: Records) -> None:
        config = self.config
        most_dbm = by_tier(config, "max_user_power_dbm")[config.tier[config.surroundings.station]]
        nominal_dbm = np.minimum(open_dbm := config.links.open_loop_dbm(), most_dbm)
        power["nominal_mw"] = 10 ** (nominal_dbm / 10)
        power["open_loop"] = 10 ** (np.minimum(open_dbm - nominal_dbm, 1000) / 10)
        power["most"] = 10 ** ((most_dbm - nominal_dbm) / 10)

    def _patterns_differ(self) -> bool:
        """Whether some stations of a carrier may send in a slot in which others receive."""
        periods, patterns = self.state.cells["period"], self.state.patterns
        for stations in (carrier.stations for carrier in self.carriers):
            slots = np.arange(min(math.lcm(*np.unique(periods[stations]).tolist()), 10**4))
            active = patterns[stations[:, None], slots % periods[stations, None]]
            if (active != active[0]).any():
                return True
        return False

    def _partition(self, carrier: Carrier) -> Partition:
        config, arrays, subchannels = self.config, self.channel.arrays, carrier.subchannels
        tiers = [n for n, own in enumerate(self.tier_carriers) if own is carrier]
        tier, ways = config.tiers[tiers[0]], np.array(config.directions)
        cells = (carrier.stations[:, None] + ways * len(config.tier)).ravel()
        is_on = np.array([own is carrier for own in self.tier_carriers])[config.tier]
        bearers = self.bearers(is_on[config.surroundings.station].nonzero()[0]).ravel()
        steered = any(config.tiers[number].steers for number in tiers)
        csi = [ESTIMATED if steered or self.has_cross_links else TRUE, ESTIMATED]
        csi = [REPORTED if config.link else csi[way] for way in (ways[0], ways[-1])]
        holds = arrays.hold_slots[:, bearers]
        is_alike = arrays.fading.kind != CONTINUOUS and holds.size and holds.min() == holds.max()
        if carrier not in self._responses:
            grid = (tier.carrier_subchannels, tier.subchannel_hz)
            self._responses[carrier] = tap_responses(config.fading, *grid)
        band = Band(
            subchannels.start,
            len(subchannels),
            int(holds[0, 0]) if is_alike else 0,
            np.unique(arrays.group[cells]),
            self._responses[carrier],
            0,
        )
        general = bool(steered or arrays.fading.kind == CONTINUOUS or len(arrays.fading.tables))
        address = receive_address(arrays, band, self.workspaces[0].receiver, general)
        queued = bool(self.state.bearers["capacity"][bearers].any())
        return Partition(
            band._replace(receive=address),
            cells,
            cells,
            (csi[DOWNLINK], csi[UPLINK]),
            queued or any(csi),
            queued,
            steered,
            tier.subchannel_hz * config.accounting.slot_s,
            outer_loop_factors(self.link.target_bler if self.link else 0, tier.carrier_subchannels),
            *scheduler_scratch(subchannels),
        )

    def _guess_csi(self, users: Numbers) -> None:
        """Until it has measured anything, a station goes by the SINR with no fading."""
        assert self.link is not None
        channel, serving, width = (
            self.channel,
            self.config.surroundings.station,
            self.channel.subchannels,
        )
        for way, bearers in zip(self.config.directions, self.bearers(users), strict=True):
            if way == DOWNLINK:
                wanted = np.maximum(channel.arrays.power[serving[users], :width], 1e-30)
                unwanted = channel.mean_unwanted(users, serving[users])
            else:
                wanted, unwanted = 1, channel.mean_uplink_unwanted(bearers, serving)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                channel.arrays.recent[bearers, :width] = unwanted
                if self.link.reported:
                    self.link.reports[:, bearers, :width] = wanted / unwanted
