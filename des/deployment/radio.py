"""Each tier's links out of doors and in its homes, its antenna, its wall and its noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.core.strategy import may_read
from ...channels.geometry import Positions
from ...channels.links import MACRO, RANDOM_BEAMS
from ...channels.propagation.antennas import SectorAntenna
from ...channels.propagation.buildings import rooms
from ...channels.propagation.gains import Paths, Propagation
from ...channels.propagation.own_gains import OwnGains
from ...channels.propagation.pathloss import free_space_loss_db
from ...channels.propagation.shadowing import Field
from ..scenario.choice import Choice
from ..scenario.model import Scenario
from .nodes import Heard, Stations, UserNodes

_THERMAL_NOISE_DBM_HZ = -174.0
_LEAST_NOISE_MW = 1e-50
"""With a user's own gains. It is far below any signal, and far above a link with no path."""

Question = Callable[[Propagation, Paths, Field | None], np.ndarray]


class Radio:
    """Powers are in milliwatts on one subchannel. Unless `drawn`, there is no shadowing.

    With `paired_hz`, it is for the uplink's half of the main carrier.
    """

    def __init__(
        self, scenario: Scenario, drawn: bool = True, moving: bool = False, paired_hz: float = 0
    ) -> None:
        macro, channel, self.drawn, self.moving = scenario.macro, scenario.channel, drawn, moving
        self._carriers = carriers = [
            own._replace(carrier_hz=paired_hz) if paired_hz and not own.number else own
            for own in scenario.carriers
        ]
        self._layout, self._main_hz = scenario.layout, channel.carrier_hz
        is_own = [issubclass(tier.pathloss.strategy, OwnGains) for tier in scenario.tiers]
        self.antennas = [tier.antenna.build() if tier.antenna else None for tier in scenario.tiers]
        """By tier, as are `steers`, `outdoor`, `wall` and `noise_mw`."""
        if macro.has_sectors and not macro.antenna:
            self.antennas[MACRO] = SectorAntenna()
        self.antennas = [None if own else a for own, a in zip(is_own, self.antennas, strict=True)]
        self.steers = np.array([a is not None and a.steers() for a in self.antennas])

        def links(
            tier: int, pathloss: Choice, exponent: float, shadowing_db: float, *mast: Any
        ) -> Propagation:
            carrier_hz, reference_db = carriers[tier].carrier_hz, channel.reference_loss_db
            if reference_db is None:
                reference_db = free_space_loss_db(carrier_hz)
            common = (carrier_hz, reference_db, drawn, channel.shadowing_distance_m, moving)
            return Propagation(pathloss.build(), exponent, shadowing_db, *common, *mast)

        masts = [(antenna,) for antenna in self.antennas[1:]]
        masts = [(self.antennas[MACRO], macro.height_m or 0.0, not macro.is_plain), *masts]
        self.outdoor = [
            links(tier, own.pathloss, own.pathloss_exponent, own.shadowing_db, *masts[tier])
            for tier, own in enumerate(scenario.tiers)
        ]
        self.far_gain, self.far_factor = far = np.ones((2, len(carriers)))
        """The antenna's mean gain towards the horizon, and the share of it that steering leaves."""
        for tier, own in enumerate(scenario.tiers):
            if self.antennas[tier] is not None and self.outdoor[tier].far_antenna:
                places = random_places(
                    np.arange(RANDOM_BEAMS), 1 if tier else macro.sectors_per_site
                )
                far[:, tier] = self.outdoor[tier].on_horizon(own.radius_m * places)
        self._indoor = {
            tier: self.outdoor[tier]
            if is_own[tier]
            else links(
                tier, own.indoor_pathloss, own.indoor_pathloss_exponent, own.indoor_shadowing_db,
                *masts[tier],
            )
            for tier, own in scenario.small_tiers.items()
            if own.has_homes
        }  # fmt: skip
        self.wall = np.array([10 ** (-tier.wall_loss_db / 10) for tier in scenario.tiers])
        self.wall[is_own] = 1
        self._least_noise_mw = _LEAST_NOISE_MW * any(is_own)
        self.noise_mw = self.noise_with([channel.noise_figure_db] * len(carriers))
        self._sectors = [1] * len(carriers)
        """By tier, how many stations in a row may share one path."""
        if not may_read(macro.pathloss.strategy, "station"):
            self._sectors[MACRO] = macro.sectors_per_site
        self._subchannels = np.array([carrier.subchannels for carrier in carriers])
        self._may_correlate = moving or channel.shadowing_distance_m is not None
        self._outdoor_fields: dict[int, Field] = {}
        self._indoor_fields: dict[int, Field] = {}
        self._outdoors_mw = np.empty(0)

    def switch_on(self, stations: Stations) -> None:
        """Prepare what belongs to a drop's stations, once they are placed."""
        sent_mw = self.sent_mw(stations.power_dbm, stations.tier) * self.wall[stations.tier]
        self._outdoors_mw = np.append(sent_mw, 0)  # Station −1 is silent.
        if self._may_correlate:
            outdoor = [tier for tier, kind in enumerate(self.outdoor) if kind.needs_field]
            indoor = [tier for tier, kind in self._indoor.items() if kind.needs_field]
            if outdoor or indoor:
                field = Field(stations.site_key)
                self._outdoor_fields = dict.fromkeys(outdoor, field)
                self._indoor_fields = dict.fromkeys(indoor, field)

    def noise_with(self, figures_db: list[float | None]) -> NDArray[np.float64]:
        """Each tier's noise at a receiver with its noise figure. None stands for no noise."""
        density_mw_hz = 10 ** ((_THERMAL_NOISE_DBM_HZ + np.array(figures_db, float)) / 10)
        noise_mw = density_mw_hz * [carrier.subchannel_hz for carrier in self._carriers]
        return np.fmax(noise_mw, self._least_noise_mw)

    def sent_mw(self, power_dbm: NDArray[np.float64], tier: Any) -> NDArray[np.float64]:
        """A station spreads its power over all of its carrier, however much of that it uses."""
        return 10 ** (power_dbm / 10) / self._subchannels[tier]

    def entry_factor(self, tier: int, users: UserNodes) -> NDArray[np.float64] | None:
        """Each user's gain into its building on a tier's carrier, over that on the main one.

        None where that is 1 for all.
        """
        carrier, layout = self._carriers[tier], self._layout
        if carrier.carrier_hz == self._main_hz or not layout.indoor_share:
            return None
        loss_db = rooms(users.key, 1, layout.high_loss_share, carrier.carrier_hz).loss_db
        return np.where(np.isnan(users.depth_m), 1, 10 ** (-loss_db / 10) / users.entry_gain)

    def outdoors_mw(
        self, tier: int, users: UserNodes, heard: Heard, site_keys: Keys
    ) -> NDArray[np.float64]:
        """(users, stations): the mean power out of doors. It has crossed the tier's wall."""
        return self.follow_mw(tier, users, heard, site_keys)()

    def follow_mw(
        self, tier: int, users: UserNodes, heard: Heard, site_keys: Keys
    ) -> Callable[[], NDArray[np.float64]]:
        """A function that gives `outdoors_mw`, for whatever positions `users` have by then."""
        gains = self.outdoors(Propagation.gain, tier, users, heard, site_keys)
        sent_mw = self._outdoors_mw[heard.numbers]
        return lambda: np.multiply(gain := gains(), sent_mw, out=gain)

    def outdoors(
        self, ask: Question, tier: int, users: UserNodes, heard: Heard, site_keys: Keys
    ) -> Callable[[], np.ndarray]:
        """A function that gives (users, stations): the gain or the line of sight out of doors."""
        links, numbers = self.outdoor[tier], np.atleast_2d(heard.numbers)
        paths = _paths(links, users, as_column(users.depth_m), heard.stations, numbers, site_keys)
        field = self._outdoor_fields.get(tier)
        if not (by_site := _by_site(paths, sectors := self._sectors[tier])):
            return lambda: ask(links, replace(paths), field)

        def by_sector() -> np.ndarray:
            answer = ask(links, replace(by_site), field)
            out = np.empty((len(users), numbers.shape[1]), answer.dtype)
            for sector in range(sectors):
                out[:, sector::sectors] = answer[sector] if answer.ndim == 3 else answer
            return out

        return by_sector

    def at_home_mw(
        self, users: UserNodes, numbers: NDArray[np.int64], homes: Stations, keys: Keys
    ) -> NDArray[np.float64]:
        """The mean power that each user gets from the small cell in whose home it is."""
        gain = self.at_home(Propagation.gain, users, numbers, homes, keys)
        return gain * self.sent_mw(homes.power_dbm, homes.tier)

    def at_home(
        self,
        ask: Question,
        users: UserNodes,
        numbers: NDArray[np.int64],
        homes: Stations,
        keys: Keys,
    ) -> NDArray[np.float64]:
        """The gain or the line of sight of those indoor links."""
        answers, no_depth = np.full(len(users), np.nan), np.full((1, 1), np.nan)
        for tier, links in self._indoor.items():
            if np.count_nonzero(rows := homes.tier == tier):
                stations = homes[rows, None], numbers[rows, None], keys[rows, None]
                paths = _paths(links, users[rows], no_depth, *stations)
                answers[rows] = ask(links, paths, self._indoor_fields.get(tier))[:, 0]
        return answers

    def far_field_mw(
        self, tier: int, power_dbm: float, at: Positions, sides: tuple[Positions, Positions]
    ) -> NDArray[np.float64]:
        """What a station on each m² outside a polygon would give users out of doors."""
        sent_mw = self.sent_mw(np.array(power_dbm), tier) * self.wall[tier]
        return self.outdoor[tier].far_field(at, sides) * sent_mw


def random_places(number: NDArray[np.int64], sectors: Any) -> Positions:
    """Places for `RANDOM_BEAMS`, which evenly cover a sector of radius 1 that points east."""
    turn, area = ((step * number % RANDOM_BEAMS + 0.5) / RANDOM_BEAMS for step in (1, 39))
    return np.sqrt(area) * np.exp(2j * np.pi * (turn - 0.5) / sectors)


def _paths(
    links: Propagation,
    users: UserNodes,
    depth_m: np.ndarray,
    stations: Stations,
    *names: np.ndarray,
) -> Paths:
    """From stations, with their numbers and their sites' keys, to users as rows."""
    (numbers, site_keys), at = names, users.position[:, None]
    pointing = None if links.antenna is None else (stations.azimuth_deg, _few(stations.tilt_deg))
    heights_m = _few(stations.height_m), as_column(users.height_m)
    return Paths(
        stations.position, at, *heights_m, depth_m, users.key, site_keys, numbers, pointing,
        users.number[:, None],
    )  # fmt: skip


def _by_site(paths: Paths, sectors: int) -> Paths | None:
    """One path to each site, if every site is that many columns in a row."""

    def split(values: np.ndarray) -> np.ndarray:
        rows = np.atleast_2d(values)
        return rows if rows.size == 1 else np.stack([rows[:, n::sectors] for n in range(sectors)])

    if sectors == 1 or paths.stations.shape[1] % sectors or paths.pointing_deg is None:
        return None
    names = ("station_position", "station_height_m", "site_keys", "stations")
    parts = {name: split(getattr(paths, name)) for name in names}
    if any((parts[name] != parts[name][0]).any() for name in names[:-1]):
        return None
    pointing_deg = tuple(map(split, paths.pointing_deg))
    return replace(paths, pointing_deg=pointing_deg, **{n: part[0] for n, part in parts.items()})


def _few(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values, or one for all if they are alike: that saves work on every link."""
    first = values.ravel()[:1]
    return first if values.tobytes() == first.tobytes() * values.size else values


def as_column(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A value for each row, or one for all."""
    return _few(values)[:, None]
