"""Path loss, line of sight and shadowing after 3GPP TR 38.901, Tables 7.4.1-1 and 7.4.2-1.

The correlation distances, and the shadowing of users in buildings, are from Tables 7.5-6 and
7.6.3.1-2. Links between two stations or two users follow TR 38.858.
"""

import math
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ..core.compiled import inlined
from ..core.elementwise import elementwise, exp10
from ..core.registry import register
from ..core.strategy import instantiate, options_of
from .pathloss import Link, PathLoss, log_distance

Floats = NDArray[np.float64]

UPLINK_SETTINGS = {
    "urban": {"target_dbm": -80, "compensation": 0.8},
    "indoor": {"target_dbm": -60, "compensation": 0.6},
}
"""TR 38.858's power control, which the presets carry whether or not the uplink is on."""

_LIGHT_MPS = 3e8
"""The standard's own rounding."""
_ENVIRONMENT_HEIGHT_M = 1.0
_LOWEST_M = 1.5
_NEIGHBOURS_IN_SIGHT = 0.75
_READS = ("ground_distance_m", "station_height_m", "user_height_m", "carrier_hz", "depth_m")
_BUILDING_SHADOWING_DB, _BUILDING_DISTANCE_M = 7.0, 7.0
_LOG10_E = math.log10(math.e)


@elementwise
def _loss_db(
    ground_m: float,
    rise_m: float,
    is_clear: float,
    log_breakpoint: float,
    blocked_at_1_m_db: float,
    clear_at_1_m_db: float,
    clear_slope: float,
    blocked_slope: float,
) -> float:
    """PL_LOS grows by 40 dB a decade past the breakpoint. PL_NLOS is never below it."""
    decades = log_distance(ground_m, rise_m)
    beyond_db = (40 - clear_slope) * max(decades - log_breakpoint, 0.0)
    clear_db = clear_at_1_m_db + clear_slope * decades + beyond_db
    return clear_db if is_clear else max(clear_db, blocked_at_1_m_db + blocked_slope * decades)


@inlined
def _decay(distance_m: float, scale_m: float) -> float:
    return exp10(distance_m * (-_LOG10_E / scale_m))


@elementwise
def _street_probability(ground_m: float, height_term: float, decay_m: float) -> float:
    near, hundreds = 18 / max(ground_m, 18.0), ground_m / 100
    distance_term = 1.25 * hundreds * hundreds * hundreds * _decay(ground_m, 150)
    return (near + _decay(ground_m, decay_m) * (1 - near)) * (1 + height_term * distance_term)


class _StandardModel(PathLoss):
    """What the models share. The height options stand in for a link's heights of 0."""

    station_height_m: float
    user_height_m: float
    line_of_sight: Literal["random", "always", "never"] = "random"
    shadowing: bool = True

    _clear_db: ClassVar[tuple[float, float, float]]
    """PL_LOS at 1 m and 1 GHz, and its growth in a decade of distance and of frequency."""
    _blocked_db: ClassVar[tuple[float, float, float]]
    """The same of PL'_NLOS."""
    _clear_shadowing_db: ClassVar[float]
    _blocked_shadowing_db: ClassVar[float]
    _clear_distance_m: ClassVar[float]
    _blocked_distance_m: ClassVar[float]

    def loss_db(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        station_m, user_m = self.heights_m(link)
        log_ghz, clear, blocked = (
            math.log10(link.carrier_hz / 1e9),
            self._clear_db,
            self._blocked_db,
        )
        return _loss_db(
            link.ground_distance_m,
            station_m - user_m,
            line_of_sight,
            self._log_breakpoint(link),
            blocked[0] + blocked[2] * log_ghz - self._height_gain_db(link),
            options=(clear[0] + clear[2] * log_ghz, clear[1], blocked[1]),
        )

    def line_of_sight_probability(self, link: Link) -> ArrayLike:
        if self.line_of_sight == "random":
            return np.minimum(self._clear_probability(link), 1.0)
        return float(self.line_of_sight == "always")

    def shadowing_std_db(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        spread_db = np.where(line_of_sight, self._clear_shadowing_db, self._blocked_shadowing_db)
        return self._unless_in_building(link, spread_db, _BUILDING_SHADOWING_DB) * self.shadowing

    def shadowing_distance_m(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        distance_m = np.where(line_of_sight, self._clear_distance_m, self._blocked_distance_m)
        return self._unless_in_building(link, distance_m, _BUILDING_DISTANCE_M)

    def heights_m(self, link: Link) -> tuple[Floats, Floats]:
        return (
            np.where(link.station_height_m == 0, self.station_height_m, link.station_height_m),
            np.where(link.user_height_m == 0, self.user_height_m, link.user_height_m),
        )

    def _unless_in_building(self, link: Link, values: Floats, inside: float) -> Floats:
        return values

    def _log_breakpoint(self, link: Link) -> Floats | float:
        """log10 of the 3D distance at the breakpoint d'_BP."""
        return math.inf

    def _height_gain_db(self, link: Link) -> Floats | float:
        """What a user's height takes from PL'_NLOS."""
        return 0.0

    def _clear_probability(self, link: Link) -> Floats:
        """Pr_LOS."""
        raise NotImplementedError


class _UrbanModel(_StandardModel):
    """The outdoor models."""

    line_of_sight_distance_m = 50.0
    _highest_user_m: ClassVar[float] = 22.5
    _height_db_per_m: ClassVar[float]

    def between_users(self) -> PathLoss:
        return instantiate(UrbanMicro, options_of(self) | {"station_height_m": self.user_height_m})

    def _unless_in_building(self, link: Link, values: Floats, inside: float) -> Floats:
        return np.where(np.isnan(link.depth_m), values, inside)

    def _user_height_in_range_m(self, link: Link) -> Floats:
        return np.minimum(np.maximum(self.heights_m(link)[1], _LOWEST_M), self._highest_user_m)

    def _height_gain_db(self, link: Link) -> Floats:
        return self._height_db_per_m * (self._user_height_in_range_m(link) - _LOWEST_M)

    def _log_breakpoint(self, link: Link) -> Floats:
        station_m, user_m = self.heights_m(link)
        station_above_m = np.maximum(station_m, _LOWEST_M) - _ENVIRONMENT_HEIGHT_M
        user_above_m = self._user_height_in_range_m(link) - _ENVIRONMENT_HEIGHT_M
        breakpoint_m = 4 * station_above_m * user_above_m * (link.carrier_hz / _LIGHT_MPS)
        return np.log10(np.hypot(breakpoint_m, station_m - user_m))


@register("3gpp-uma")
class UrbanMacro(_UrbanModel):
    """3GPP TR 38.901 urban macrocell (UMa): a station above the rooftops.

    The environment height h_E is always 1 m. The standard sometimes draws a greater one for
    users above 13 m.
    """

    station_height_m: float = Field(25.0, gt=0, le=1e4)
    user_height_m: float = Field(1.5, gt=0, le=1e4)

    reads = _READS
    _clear_db = 28, 22, 20
    _blocked_db = 13.54, 39.08, 20
    _height_db_per_m = 0.6
    _clear_shadowing_db = 4.0
    _blocked_shadowing_db = 6.0
    _clear_distance_m = 37.0
    _blocked_distance_m = 50.0

    def between_stations(self, spacing_m: float) -> PathLoss:
        return _BetweenMasts(**options_of(self), spacing_m=spacing_m)

    def _clear_probability(self, link: Link) -> Floats:
        height_term = (np.maximum(self._user_height_in_range_m(link) - 13, 0) / 10) ** 1.5
        return _street_probability(link.outdoor_distance_m, height_term, options=(63,))


class _BetweenMasts(UrbanMacro):
    """UMa with both ends above the rooftops, where neighbours are likely to see each other."""

    spacing_m: float

    _highest_user_m = 25.0

    def _clear_probability(self, link: Link) -> Floats:
        is_neighbour = link.ground_distance_m <= self.spacing_m * (1 + 1e-9)
        return np.where(is_neighbour, _NEIGHBOURS_IN_SIGHT, super()._clear_probability(link))


@register("3gpp-umi")
class UrbanMicro(_UrbanModel):
    """3GPP TR 38.901 urban microcell (UMi): a station below the rooftops of a street canyon."""

    station_height_m: float = Field(10.0, gt=0, le=1e4)
    user_height_m: float = Field(1.5, gt=0, le=1e4)

    reads = _READS
    _clear_db = 32.4, 21, 20
    _blocked_db = 22.4, 35.3, 21.3
    _height_db_per_m = 0.3
    _clear_shadowing_db = 4.0
    _blocked_shadowing_db = 7.82
    _clear_distance_m = 10.0
    _blocked_distance_m = 13.0

    def _clear_probability(self, link: Link) -> Floats:
        return _street_probability(link.outdoor_distance_m, 0.0, options=(36,))


@register("3gpp-inh")
class IndoorOffice(_StandardModel):
    """3GPP TR 38.901 indoor hotspot (InH): a station on the ceiling of a mixed or open office.

    The kind of office changes only the chance of line of sight.
    """

    station_height_m: float = Field(3.0, gt=0, le=1e4)
    user_height_m: float = Field(1.0, gt=0, le=1e4)
    office: Literal["mixed", "open"] = "mixed"

    reads = _READS
    _clear_db = 32.4, 17.3, 20
    _blocked_db = 17.3, 38.3, 24.9
    _clear_shadowing_db = 3.0
    _blocked_shadowing_db = 8.03
    _clear_distance_m = 10.0
    _blocked_distance_m = 6.0
    line_of_sight_distance_m = 10.0

    def _clear_probability(self, link: Link) -> Floats:
        ground_m = link.ground_distance_m
        if self.office == "mixed":
            near, far = np.exp((1.2 - ground_m) / 4.7), 0.32 * np.exp((6.5 - ground_m) / 32.6)
            return np.where(ground_m < 6.5, near, far)
        near, far = np.exp((5 - ground_m) / 70.8), 0.54 * np.exp((49 - ground_m) / 211.7)
        return np.where(ground_m <= 49, near, far)
