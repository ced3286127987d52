"""From a scenario to a deployment: the layout, each user's station, and the links to fade."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...channels.core.errors import InputError, ScenarioWarning
from ...channels.core.keyed import Keys
from ...channels.links import Links
from ...channels.propagation.gains import Propagation
from ...channels.propagation.own_gains import NO_PATH_DB, OwnGains
from ..scenario.model import Scenario
from ..sites import Sites
from . import selection
from .association import join, joinable_tiers
from .beams import Beams
from .interferers import interferers_of
from .layouts import place
from .neighbours import Neighbours
from .nodes import Layout, Stations, UserNodes
from .own_gains import check_own_gains
from .radio import Radio
from .received_power import KEPT_PAIRS, Listener, ReceivedPower, groups


class Candidates(NamedTuple):
    """(users, C): each tier's strongest stations in order, with the user's station and its own.

    Rows are padded with −1, 0 and false.
    """

    station: NDArray[np.int64]
    power_mw: NDArray[np.float64]
    """The mean on one subchannel, at the station's nominal power and with no bias."""
    admits: NDArray[np.bool_]


class Deployment:
    """Who stands where, who serves whom, and the slow gains between them.

    A gain is a function of a user, a station and their places, so it is worked out again when it
    is needed, and memory stays linear. `links` and `candidates()` give arrays that never change:
    after `reassign` or `move` they give new ones.
    """

    def __init__(self, scenario: Scenario, layout: Layout, radio: Radio) -> None:
        self.layout, self.radio, self._scenario = layout, radio, scenario
        self._steers, self._beams = bool(radio.steers.any()), None
        stations, users = layout.stations, layout.users
        self.station = np.zeros(len(users), np.int64)
        self.home = np.full(len(users), -1)
        """The small cell to whose household each user belongs, or −1."""
        self.own_station = np.full(len(users), -1)
        """The station that each belongs to whatever the signal, or −1: its home's small cell,
        or the strongest sector of a macro user's hexagon."""
        self._home_mw, self.wall = np.zeros(len(users)), users.entry_gain.copy()
        """The share of power that gets through to each user, in its home or building."""
        is_open = np.array([tier.admission == "open" for tier in scenario.tiers])
        self._has_homes = np.array([tier.has_homes for tier in scenario.tiers])
        self._admits_all = is_open[stations.tier] & layout.may_serve
        self._with_fallback = not layout.may_serve.all()
        """Whether the few macrocells that admit a user may not be among its strongest."""
        self._home_key = np.zeros(len(users), np.uint64)
        self.interferers = interferers_of(scenario, np.bincount(stations.tier, None, len(is_open)))
        self._links, self._width = _no_links(len(users), len(is_open)), 0
        self._fitted: set[bytes] = set()
        """The `bounds` for which each user has room for its links."""
        self._levels_mw = np.zeros((len(users), 2))
        self._thresholds = np.zeros((2, len(users), len(is_open)), np.int64)
        """Where each user's links and its candidates were last cut off."""
        self._candidates: Candidates | None = None
        self._stale, self._is_fresh = np.zeros(len(users), np.bool_), True
        self._neighbours: dict[int | None, Neighbours] = {}
        self._listener, self._latest = Listener(layout, radio), list[ReceivedPower]()
        """`_latest` is what the last users to move received, for those who are handed over."""
        for rows in groups(np.arange(len(users)), (users.cell << 32) + users.kind):
            tiers = self.interferers.sharing_bands(joinable_tiers(scenario, users[rows[:1]]))
            for heard in Listener(layout, radio).hear(rows, tiers):
                self._join(scenario, heard)
                if self._steers:  # Beams are known once every user has a station.
                    self._outdate(heard.rows)
                else:
                    self._write_links(heard, self._go_indoors(heard, self._home_mw))
        self.indoors = (self._home_mw > 0) | ~np.isnan(users.depth_m)
        """Whether each user is at home, or in another building. That never changes."""
        self._all_tiers = tuple(range(len(is_open)))
        self._public_tiers = self.interferers.sharing_bands(is_open.nonzero()[0].tolist())
        # Other tiers neither disturb nor admit these users, and would be most of a refresh.
        may_skip = scenario.layout.moves and self._public_tiers != self._all_tiers
        self._hears_only_public = ~self.indoors & (self.home < 0) & may_skip

    @property
    def links(self) -> Links:
        """Each user's faded links, as they now are."""
        self._refresh()
        return self._links

    @property
    def wanted_mw(self) -> NDArray[np.float64]:
        """The mean power that each user gets from its station, which `links` are relative to."""
        self._refresh()
        return self._levels_mw[:, 0].copy()

    @property
    def geometry_db(self) -> NDArray[np.float64]:
        """Each user's SINR with no fading and every co-channel station on."""
        self._refresh()
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self._levels_mw[:, 0] / self._levels_mw[:, 1])

    @property
    def coupling_loss_db(self) -> NDArray[np.float64]:
        """The loss from each user's station, with its antenna and any walls."""
        sent_mw = self.radio.sent_mw(self.layout.stations.power_dbm, self.layout.stations.tier)
        return 10 * np.log10(sent_mw[self.station] / self.wanted_mw)

    @property
    def beams(self) -> Beams | None:
        """Where stations now point, if any of them steers."""
        if self._steers and self._beams is None:
            self._beams = Beams(self._scenario, self.layout, self.radio, self.station)
        return self._beams

    def hear(
        self, users: NDArray[np.intp], tiers: tuple[int, ...], radio: Radio | None = None
    ) -> Iterator[tuple[ReceivedPower, NDArray[np.int64]]]:
        """What users receive behind their walls, and the column of each one's station."""
        layout, home_mw, radio = self.layout, self._home_mw, radio or self.radio
        listener = self._listener if radio is self.radio else Listener(layout, radio)
        if radio is not self.radio:
            home_mw, inside = home_mw.copy(), users[home_mw[users] > 0]
            home_mw[inside] = radio.at_home_mw(*self._home_links(inside))
        for heard in listener.hear_anywhere(users, tiers):
            if not np.count_nonzero(is_far := (serving := self._go_indoors(heard, home_mw)) < 0):
                yield heard, serving
                continue
            yield from self.hear(heard.rows[~is_far], tiers, radio)
            far = heard.rows[is_far]
            for rows in groups(far, (layout.users.cell[far] << 32) + self.station[far]):
                for again in listener.hear(rows, tiers, int(self.station[rows[0]])):
                    yield again, self._go_indoors(again, home_mw)

    def over_beams(self, heard: ReceivedPower, serving: NDArray[np.int64]) -> ReceivedPower:
        """What is heard, with all but the wanted links at the mean over their stations' beams."""
        return beams.spread(heard, serving) if (beams := self.beams) else heard

    def line_of_sight(self, heard: ReceivedPower) -> NDArray[np.bool_]:
        """Whether each link that is heard has one."""
        ask, users, parts = Propagation.line_of_sight, heard.users, []
        for tier, some in heard.tiers.items():
            site_keys = self.layout.keys(users, some, tier)[1]
            if some.numbers.size:
                parts.append(self.radio.outdoors(ask, tier, users, some, site_keys)())
        clear, is_home = np.concatenate(parts, axis=1), heard.numbers == self.home[heard.rows, None]
        row = np.flatnonzero(is_home.any(axis=1) & (self._home_mw[heard.rows] > 0))
        at_home = self.radio.at_home(ask, *self._home_links(heard.rows[row]))
        clear[row, is_home[row].argmax(axis=1)] = at_home
        return clear

    def candidates(self) -> Candidates:
        """The stations that each user might be handed to."""
        if self._candidates is None:
            tiers = np.count_nonzero(np.bincount(self.layout.stations.tier))
            shape = (len(self.station), selection.STRONGEST * tiers + 2 + self._with_fallback)
            kinds = (np.int64, np.float64, np.bool_)
            self._candidates = Candidates._make(np.zeros(shape, kind) for kind in kinds)
            self._outdate(np.arange(len(self.station)))
        self._refresh()
        return self._candidates

    def unwanted_mw(
        self, users: NDArray[np.intp], level: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Noise and interference with no fading, summed station by station, when each sends at a
        `level` of its nominal power."""
        tier, total_mw = self.layout.stations.tier, np.zeros(len(self.station))
        count = len(self._all_tiers)
        mean = np.bincount(tier, level, count) / np.maximum(np.bincount(tier, None, count), 1)
        for some in groups(users, tier[self.station[users]]):
            tiers = self.interferers.sharing_bands([tier[self.station[some[0]]]])
            for heard, serving in self.hear(some, tiers):
                rows, _, _, numbers, _, _, power, beyond, _ = self.over_beams(heard, serving)
                power[np.arange(power.shape[1]) == serving[:, None]] = 0
                total_mw[rows] = (power * level[numbers]).sum(axis=1) + beyond @ mean
        return total_mw[users] + self.radio.noise_mw[tier[self.station[users]]]

    def admits(self, user: int, station: int) -> bool:
        """Whether a station may serve a user after a handover, or while its own sleeps."""
        return bool(self._admits_all[station] or self.home[user] == station)

    def reassign(self, users: ArrayLike, stations: ArrayLike) -> None:
        """Let these stations serve these users, whether or not they would admit them."""
        users, stations = np.asarray(users, np.intp), np.asarray(stations, np.int64)
        if stations.size and not 0 <= stations.min() <= stations.max() < len(self._admits_all):
            raise InputError(f"stations are numbered from 0 to {len(self._admits_all) - 1}")
        self._outdate(users[self.station[users] != stations])
        self.station[users] = stations

    def move(self, users: ArrayLike, positions: ArrayLike) -> None:
        """Put users in new places. They keep their stations, and the walls that they are behind."""
        users, positions = np.asarray(users, np.intp), np.asarray(positions, complex)
        if not np.isfinite(positions).all():
            raise InputError("a user cannot move to a position that is not a finite number")
        self._gains_changed(self.layout.move(users, positions))

    def tilt_deg(self, station: int) -> float:
        """How far a station's antenna points below the horizon. NaN if it has none."""
        stations = self.layout.stations
        antenna, own_deg = self.radio.antennas[stations.tier[station]], stations.tilt_deg[station]
        if antenna is None or np.isnan(stations.azimuth_deg[station]):
            return math.nan
        return float(antenna.tilt_deg if np.isnan(own_deg) else own_deg)

    def set_tilt(self, station: int, tilt_deg: float) -> None:
        """Tilt a station's antenna. Users keep their stations."""
        if math.isnan(before_deg := self.tilt_deg(station)):
            tier = self._scenario.tier_names[self.layout.stations.tier[station]]
            raise InputError(
                f"station {station} has no antenna to tilt: set `antenna` in the {tier} tier"
            )
        if not -90 <= tilt_deg <= 90:
            raise InputError(f"tilt_deg = {tilt_deg}: must be a number from -90 to 90")
        if tilt_deg != before_deg:
            self.layout.set_tilt(station, tilt_deg)
            self._listener = Listener(self.layout, self.radio)
            self._gains_changed(np.arange(len(self.station)))

    def _gains_changed(self, moved: NDArray[np.intp]) -> None:
        self._outdate(moved)
        self._latest = []
        if np.count_nonzero(self._home_mw[moved]):
            moved = moved[self._home_mw[moved] > 0]
            self._home_mw[moved] = self.radio.at_home_mw(*self._home_links(moved))

    def _home_links(self, users: NDArray[np.intp]) -> tuple[UserNodes, np.ndarray, Stations, Keys]:
        inside, homes = self.layout.users[users], self.layout.stations[self.home[users]]
        away_m = self.layout.region.offset(inside.position, homes.position)
        homes = replace(homes, position=inside.position + away_m)
        return inside, self.home[users], homes, self._home_key[users]

    def neighbours(self, station: int, count: int, tier: int | None = None) -> NDArray[np.int64]:
        """The other stations nearest to one, the nearest first. There may be fewer than `count`."""
        if tier not in self._neighbours:
            self._neighbours[tier] = Neighbours(self.layout.stations, self.layout.region, tier)
        return self._neighbours[tier].of(int(station), count)

    def distance_m(self, a: ArrayLike, b: ArrayLike) -> NDArray[np.float64]:
        """Between positions, the short way round where the layout wraps. Arrays broadcast."""
        return np.abs(self.layout.region.offset(a, b))

    def _join(self, scenario: Scenario, heard: ReceivedPower) -> None:
        column, home_mw, own = join(scenario, self.radio, heard, self._admits_all)
        rows = heard.rows
        self.station[rows] = heard.numbers[column]
        if own is not None:
            self.own_station[rows] = heard.numbers[own]
        if heard.users.has_home[0]:
            tier = self.layout.stations.tier[self.station[rows]]
            self.home[rows] = np.where(self._has_homes[tier], self.station[rows], -1)
            self._home_mw[rows] = home_mw
            self._home_key[rows] = heard.keys[0, column]
            self.wall[rows[home_mw > 0]] = self.radio.wall[tier[home_mw > 0]]

    def _outdate(self, users: NDArray[np.intp]) -> None:
        if users.size:
            # A beam follows its user, and so changes what all the others receive.
            self._stale[slice(None) if self._steers else users] = True
            self._is_fresh, self._beams = False, None

    def _refresh(self) -> None:
        if self._is_fresh:
            return
        self._links = Links._make(part.copy() for part in self._links)
        if self._candidates is not None:
            self._candidates = Candidates._make(part.copy() for part in self._candidates)
        for heard in self._latest:
            if len(some := self._stale[heard.rows].nonzero()[0]):
                heard = heard.only(some)
                if (serving := self._serving_columns(heard, self._home_mw)).min() >= 0:
                    self._write_links(heard, serving)
                    self._stale[heard.rows] = False
        room = KEPT_PAIRS * (not (self._latest or self._steers or self._candidates is None))
        for rows, tiers in self._by_tiers_heard(self._stale.nonzero()[0]):
            for heard, serving in self.hear(rows, tiers):
                self._write_links(heard, serving)
                if (room := room - heard.power_mw.size) > 0 and not heard.has_far_station:
                    self._latest.append(heard)
        self._stale[:], self._is_fresh = False, True

    def _by_tiers_heard(self, users: NDArray[np.intp]) -> Iterator[tuple[Any, tuple[int, ...]]]:
        if self._candidates is None:
            tier = self.layout.stations.tier
            for rows in groups(users, self.interferers.band[tier[self.station[users]]]):
                yield rows, self.interferers.sharing_bands([tier[self.station[rows[0]]]])
        else:
            for rows in groups(users, self._hears_only_public[users]):
                yield (
                    rows,
                    self._public_tiers if self._hears_only_public[rows[0]] else self._all_tiers,
                )

    def _go_indoors(self, heard: ReceivedPower, home_mw: NDArray[np.float64]) -> NDArray[np.int64]:
        """Put users behind their walls. Gives the column of each one's station, or −1."""
        powers, homes = (heard.power_mw, heard.beyond_mw), (self.wall, self.home, home_mw)
        selection.go_indoors(*powers, _table(heard.numbers), heard.rows, *homes)
        return self._serving_columns(heard, home_mw)

    def _serving_columns(
        self, heard: ReceivedPower, home_mw: NDArray[np.float64]
    ) -> NDArray[np.int64]:
        serving, users = np.empty(len(heard.rows), np.int64), (self.station, self.home, home_mw)
        selection.find_serving(heard.power_mw, _table(heard.numbers), heard.rows, *users, serving)
        return serving

    def _write_links(self, heard: ReceivedPower, serving: NDArray[np.int64]) -> None:
        """Write the users' links and candidates."""
        rows, _, _, numbers, bounds, keys, power, beyond, _ = self.over_beams(heard, serving)
        numbers = _table(numbers)
        if (widths := bounds.tobytes()) not in self._fitted:
            self._make_room(1 + int(self.interferers.most_links(np.diff(bounds)).max()))
            self._fitted.add(widths)
        room = np.empty(2 * power.shape[1] + len(bounds) + 3 * selection.STRONGEST, np.int64)
        selection.pick_links(
            power, beyond, numbers, keys, bounds, rows, serving, self.layout.users.key,
            (*self.interferers, self.radio.noise_mw), room, self._thresholds[0], tuple(self._links),
            self._levels_mw,
        )  # fmt: skip
        if self._candidates is not None:
            selection.pick_candidates(
                heard.power_mw, numbers, bounds, rows, serving, self.own_station, self.home,
                self._home_mw, self._admits_all, self._with_fallback, room, self._thresholds[1],
                tuple(self._candidates),
            )  # fmt: skip

    def _make_room(self, width: int) -> None:
        """Let each user have that many links."""
        if width <= self._width:
            return
        span, *by_link, unfaded, noise = self._links
        wider = [np.zeros((len(span), width), part.dtype) for part in by_link]
        for new, old in zip(wider, by_link, strict=True) if self._width else ():
            new[:, : self._width] = old.reshape(len(span), -1)
        span = span + (np.arange(len(span)) * (width - self._width))[:, None]
        self._links = Links._make([span, *(part.ravel() for part in wider), unfaded, noise])
        self._width = width


def deploy(scenario: Scenario, key: Keys, sites: Sites | None, moving: bool = False) -> Deployment:
    """Place one drop's nodes, give each user a station, and work out the links.

    With `moving`, a path loss that has correlation distances of its own uses them.
    """
    radio = Radio(scenario, moving=moving)
    check_own_gains(scenario, layout := place(scenario, radio, key, sites), radio)
    deployment = Deployment(scenario, layout, radio)
    is_own = any(isinstance(links.pathloss, OwnGains) for links in radio.outdoor)
    if is_own and (deployment.coupling_loss_db > NO_PATH_DB - 1).any():
        warnings.warn(
            "the gains give some users no path to a station that they may join, so they are in "
            f"outage. Their coupling_loss_db is over {NO_PATH_DB:g}",
            ScenarioWarning,
            stacklevel=2,
        )
    return deployment


def _table(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    return numbers if numbers.ndim == 2 else numbers[None]


def _no_links(users: int, tiers: int) -> Links:
    return Links(
        np.zeros((users, 2), np.int64),
        np.empty(0, np.int32),
        np.empty(0, np.float32),
        np.empty(0, np.uint64),
        np.zeros((users, tiers), np.float32),
        np.zeros(users, np.float32),
    )
