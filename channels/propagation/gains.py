"""Slow gains: a path loss strategy with its line of sight and shadowing drawn, and an antenna."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from ..core.compiled import kernel
from ..core.elementwise import arctan2_deg, elementwise, exp10
from ..core.errors import InputError
from ..core.gaussian import to_normal
from ..core.keyed import Keys, Purpose, child, to_uniform
from ..geometry import Positions
from .antennas import Antenna, Beam
from .pathloss import Link, PathLoss
from .shadowing import Field

Floats = NDArray[np.float64]

_NEPERS_PER_DB = math.log(10) / 10
_LOG_RADII = np.linspace(0, math.log(1e9), 400)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_BEARINGS: Positions = np.exp(1j * np.radians(np.arange(-179, 180, 2.0)))[:, None]


@dataclass(frozen=True)
class Paths:
    """Links with a row for each user. What belongs to stations has one row, or a row for each."""

    station_position: Positions
    user_position: Positions
    station_height_m: Floats
    user_height_m: Floats
    depth_m: Floats
    user_keys: Keys
    site_keys: Keys
    stations: NDArray[np.int64]
    """Their numbers, in the stations table and in the `Field`."""
    pointing_deg: tuple[Floats, Floats] | None = None
    """Each station's azimuth and tilt. One with no azimuth has no antenna. With a first axis for
    the sectors that share each path, the gains have that axis too."""
    users: NDArray[np.int64] | int = -1

    @cached_property
    def offset_m(self) -> Positions:
        """From the station to the user."""
        return self.user_position - self.station_position

    @property
    def ground_distance_m(self) -> Floats:
        stations = np.array(self.station_position, copy=None, order="C", ndmin=2)
        out = np.empty((len(self.user_position), stations.shape[1]))
        _distances(stations.view(float), self.user_position.ravel(), out)
        return out


class Directions(NamedTuple):
    """Links as a station's `Antenna` is given them."""

    azimuth_deg: Floats
    zenith_deg: Floats
    tilt_deg: Floats


@dataclass(frozen=True)
class Propagation:
    """One kind of link. A gain is a linear power ratio."""

    pathloss: PathLoss
    exponent: float
    shadowing_db: float
    carrier_hz: float
    reference_loss_db: float
    drawn: bool = True
    """If not, the loss is its mean in decibels."""
    shadowing_distance_m: float | None = None
    moving: bool = False
    """Whether the path loss's own correlation distances apply where none is given."""
    antenna: Antenna | None = None
    station_height_m: float = 0.0
    """In the far field, as is `user_height_m`."""
    far_antenna: bool = True
    """Whether the stations of the far field have the antenna."""
    user_height_m: float = 0.0

    @property
    def needs_field(self) -> bool:
        """Whether anything is correlated over the plane."""
        link = self._link(np.ones(1), np.zeros(1), np.zeros(1))
        own = self.pathloss.shadowing_distance_m(link, np.ones(1, np.bool_)) is not None
        own |= self.pathloss.line_of_sight_distance_m is not None
        return self.drawn and (self.shadowing_distance_m is not None or (self.moving and own))

    def gain(self, paths: Paths, field: Field | None = None) -> Floats:
        """The gain of each link, with `field` if it `needs_field`."""
        link = self._link_along(paths)
        if self.drawn:
            loss_db = self._drawn_db(link, paths, field)
        else:
            loss_db = np.sum([chance * loss for chance, loss, _ in self._states(link)], axis=0)
        if paths.pointing_deg is not None:
            gain_db = self.antenna_db(self._directions(link, paths.offset_m, *paths.pointing_deg))
            loss_db = loss_db - np.where(np.isnan(paths.pointing_deg[0]), 0, gain_db)
        if math.isnan(loss_db.min(initial=0)):
            raise InputError(f"the path loss {self.pathloss!r} gave a loss that is not a number")
        return _to_gain(loss_db)

    def line_of_sight(self, paths: Paths, field: Field | None = None) -> NDArray[np.bool_]:
        """Whether each link has one, as `gain` draws it."""
        return self._line_of_sight(self._link_along(paths), paths, field)

    def heights_m(self, station_m: Floats, user_m: Floats) -> tuple[Floats, Floats]:
        """The heights of stations and of users, with the path loss's own where none is given."""
        return self.pathloss.heights_m(self._link(np.ones(1), station_m, user_m))

    def directions(
        self, offset_m: Positions, station_m: Floats, other_m: Floats, *pointing_deg: Floats
    ) -> Directions:
        """From stations with an azimuth and a tilt to other nodes."""
        link = self._link(np.abs(offset_m), station_m, other_m)
        return self._directions(link, offset_m, *pointing_deg)

    def antenna_db(self, towards: Directions, beam: Beam | None = None) -> Floats:
        """The antenna's gain with a `beam`, or else the gain that it would serve each with."""
        antenna = self.antenna
        assert antenna is not None
        gain_db = antenna.beam_gain_db(*towards, beam) if beam else antenna.gain_db(*towards)
        if np.isnan(gain_db := np.asarray(gain_db) * 1.0).any():
            raise InputError(f"the antenna {antenna!r} gave a gain that is not a number")
        return gain_db

    def beam_factor(self, towards: Directions, beam: Beam) -> NDArray[np.float32]:
        """The antenna's gain with a `beam`, over the gain that it would serve each with."""
        served_db = np.maximum(self.antenna_db(towards), -300)
        lost_db = np.clip(self.antenna_db(towards, beam) - served_db, -300, 300, dtype=np.float32)
        shape = np.broadcast_shapes(towards.azimuth_deg.shape, beam.azimuth_deg.shape)
        return np.exp(np.broadcast_to(lost_db, shape) * np.float32(_NEPERS_PER_DB))

    def on_horizon(self, places: Positions) -> tuple[float, float]:
        """The antenna's gain over all bearings, and the mean factor of beams on some `places`."""
        mast = np.full(1, self.station_height_m), np.zeros(1), np.zeros(1), np.full(1, np.nan)
        towards, factor = self.directions(_BEARINGS * (1e6 + 0j), *mast), 1.0
        served = np.exp(_NEPERS_PER_DB * self.antenna_db(towards)) * np.ones(_BEARINGS.shape)
        if self.antenna is not None and self.antenna.steers():
            factor = self.beam_factor(towards, Beam(*self.directions(places, *mast)[:2]))
        return float(served.mean()), float(np.mean(served * factor) / served.mean())

    def far_field(self, at: Positions, sides: tuple[Positions, Positions]) -> Floats:
        """The mean gain at points in a polygon, summed over a station for each m² outside it.

        The integral runs outward along each bearing, and then around the polygon's `sides`.
        """
        start, end = sides
        rays = (start + (end - start) * (_NODES[:, None] + 1) / 2) - at[:, None, None]
        turns = ((end - start) / rays).imag * _WEIGHTS[:, None] / 2
        beyond = np.exp(np.interp(np.log(np.abs(rays)), _LOG_RADII, self._log_beyond))
        return (turns * beyond).sum(axis=(1, 2))

    def _line_of_sight(self, link: Link, paths: Paths, field: Field | None) -> NDArray[np.bool_]:
        model, draws = self.pathloss, np.empty(link.ground_distance_m.shape)
        chance = np.asarray(model.line_of_sight_probability(link))
        if not chance.min(initial=1) < 1:
            return np.full(draws.shape, True)
        distance_m = model.line_of_sight_distance_m or self.shadowing_distance_m
        if field is None or distance_m is None:
            _uniforms(paths.user_keys, paths.site_keys, int(Purpose.LINE_OF_SIGHT), draws)
        else:
            ndtr(field.at(paths.stations, paths.offset_m, distance_m, 2), out=draws)
        return draws < chance

    def _drawn_db(self, link: Link, paths: Paths, field: Field | None) -> Floats:
        model, clear = self.pathloss, self._line_of_sight(link, paths, field)
        draws = np.empty(clear.shape)
        spread_db = np.asarray(model.shadowing_std_db(link, clear))
        if not np.count_nonzero(spread_db):
            draws[:] = model.loss_db(link, clear)
            return draws
        distance_m = None
        if field is not None:
            distance_m = self.shadowing_distance_m or model.shadowing_distance_m(link, clear)
        if field is None or distance_m is None:
            _uniforms(paths.user_keys, paths.site_keys, int(Purpose.SHADOWING), draws)
            to_normal(draws)
        else:
            draws = field.at(paths.stations, paths.offset_m, distance_m, clear)
        draws *= spread_db
        draws += np.asarray(model.loss_db(link, clear), float)
        return draws

    def _directions(self, link: Link, offset_m: Positions, *pointing_deg: Floats) -> Directions:
        assert self.antenna is not None
        azimuth_deg, tilt_deg = pointing_deg
        bearing_deg = _angle_deg(offset_m.imag, offset_m.real)
        tilt_deg = np.where(np.isnan(tilt_deg), self.antenna.tilt_deg, tilt_deg)
        station_m, user_m = self.pathloss.heights_m(link)
        down_deg = _angle_deg(station_m - user_m, link.ground_distance_m)
        # A station with no height is in a flat world, where only the bearing counts.
        zenith_deg = 90 + np.where(station_m == 0, 0, down_deg)
        tilt_deg = np.where(station_m == 0, 0, tilt_deg)
        return Directions(_turned_deg(bearing_deg, azimuth_deg), zenith_deg, tilt_deg)

    @cached_property
    def _log_beyond(self) -> Floats:
        """log ∫ g(r)·r dr from each radius outward, taking the mean gain g as a power law between
        radii, and the last of those laws on to infinity."""
        heights_m = np.array([[self.station_height_m], [self.user_height_m]])
        link = self._link(np.exp(_LOG_RADII), *heights_m)
        mean = sum(
            chance
            * np.exp(-_NEPERS_PER_DB * loss + (_NEPERS_PER_DB * spread * self.drawn) ** 2 / 2)
            for chance, loss, spread in self._states(link)
        )
        if self.antenna is not None and self.far_antenna:
            towards = self._directions(link, _BEARINGS, np.zeros(1), np.full(1, np.nan))
            gain_db = self.antenna_db(towards)
            mean = mean * np.atleast_2d(np.exp(_NEPERS_PER_DB * gain_db)).mean(axis=0)
        height = np.maximum(mean * link.ground_distance_m**2, 1e-300)
        step, falls = _LOG_RADII[1], -np.diff(np.log(height))
        if falls[-1] <= 0 and height[-1] > 1e-300:
            raise InputError(
                f"with the path loss {self.pathloss!r} the interference of Poisson stations has "
                "no bound: far away, the gain must fall faster than distance squared"
            )
        falls = np.where(falls == 0, 1e-12, falls)
        pieces = step * height * np.append(-np.expm1(-falls) / falls, 1 / falls[-1])
        return np.log(np.cumsum(pieces[::-1])[::-1])

    def _states(self, link: Link) -> list[tuple[Floats, Floats, Floats]]:
        """The chance, loss and shadowing with line of sight, and without."""
        shape = link.ground_distance_m.shape

        def full(values: ArrayLike) -> Floats:
            return np.broadcast_to(np.asarray(values, float), shape)

        clear = full(self.pathloss.line_of_sight_probability(link))
        return [
            (
                chance,
                full(self.pathloss.loss_db(link, np.full(shape, state))),
                full(self.pathloss.shadowing_std_db(link, np.full(shape, state))),
            )
            for state, chance in ((True, clear), (False, 1 - clear))
            if chance.any() or state
        ]

    def _link_along(self, paths: Paths) -> Link:
        ends = (paths.stations, paths.users, paths.station_position, paths.user_position)
        heights_m = (paths.station_height_m, paths.user_height_m)
        return Link(paths.ground_distance_m, *heights_m, *self._model, paths.depth_m, *ends)

    def _link(self, ground_m: Floats, station_m: Floats, user_m: Floats) -> Link:
        """Links that join no particular nodes: from a station at the origin to the east."""
        return Link(
            ground_m, station_m, user_m, *self._model, user_position=ground_m.astype(complex)
        )

    @property
    def _model(self) -> tuple[float, float, float, float]:
        return self.carrier_hz, self.reference_loss_db, self.exponent, self.shadowing_db


@kernel
def _uniforms(user_keys: Any, site_keys: Any, purpose: int, out: Any) -> None:
    """`uniform(user, site, purpose)` for each link."""
    for row in range(len(out)):
        user, sites, values = user_keys[row], site_keys[row % len(site_keys)], out[row]
        for column in range(len(values)):
            values[column] = to_uniform(child(child(user, sites[column]), purpose))


@kernel
def _distances(stations: Any, users: Any, out: Any) -> None:
    """A row of `stations` has each one's x and y in turn."""
    for row in range(len(out)):
        user, places, values = users[row], stations[row % len(stations)], out[row]
        for column in range(len(values)):
            east, north = user.real - places[2 * column], user.imag - places[2 * column + 1]
            values[column] = math.sqrt(east * east + north * north)


@elementwise
def _to_gain(loss_db: float) -> float:
    return exp10(min(max(loss_db, -1000.0), 1000.0) * -0.1)


@elementwise
def _angle_deg(y: float, x: float) -> float:
    return arctan2_deg(y, x)


@elementwise
def _turned_deg(bearing_deg: float, azimuth_deg: float) -> float:
    """A bearing as seen from an azimuth, which may be NaN for east."""
    apart_deg = bearing_deg - (0.0 if math.isnan(azimuth_deg) else azimuth_deg)
    return apart_deg - 360 * np.rint(apart_deg * (1 / 360))
