"""What a path loss strategy is given, and what it answers."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.compiled import inlined
from ..core.elementwise import elementwise, log10
from ..core.registry import register
from ..core.strategy import Strategy

SPEED_OF_LIGHT_MPS = 299_792_458.0


@dataclass(frozen=True)
class Link:
    """Many station-to-user links at once. The arrays broadcast against each other."""

    ground_distance_m: NDArray[np.float64]
    station_height_m: NDArray[np.float64]
    user_height_m: NDArray[np.float64]
    carrier_hz: float
    reference_loss_db: float
    """The loss at 1 m."""
    exponent: float
    """The scenario's path loss exponent for this kind of link."""
    shadowing_db: float
    """The scenario's shadowing for this kind of link."""
    depth_m: NDArray[np.float64] | float = np.nan
    """How far the user is inside a building, or NaN. The engine adds the building's loss."""
    station: NDArray[np.int64] | int = -1
    """Its row in the stations table, or −1 for a station of the far field."""
    user: NDArray[np.int64] | int = -1
    """Its row in the users table, or −1 for a place with no user, such as a point of a map."""
    station_position: NDArray[np.complex128] | complex = 0j
    """Metres east + 1j · metres north. Where the layout wraps, it is that of the station's copy."""
    user_position: NDArray[np.complex128] | complex = 0j

    @property
    def distance_m(self) -> NDArray[np.float64]:
        """The straight-line distance. Anything shorter than 1 m counts as 1 m."""
        rise = self.station_height_m - self.user_height_m
        if not np.count_nonzero(rise):
            return np.maximum(self.ground_distance_m, 1.0 + rise)
        return np.sqrt(np.maximum(self.ground_distance_m**2 + rise**2, 1.0))

    @property
    def outdoor_distance_m(self) -> NDArray[np.float64]:
        """The part of the ground distance that is outside the user's building."""
        return np.maximum(self.ground_distance_m - np.fmax(self.depth_m, 0), 0)


class PathLoss(Strategy, kind="pathloss"):
    """The slow loss of a link, walls aside.

    The engine draws line of sight and shadowing, so the methods are plain functions of their
    arguments.
    """

    line_of_sight_distance_m: ClassVar[float | None] = None
    """Over which line of sight is correlated, wherever shadowing is."""

    def loss_db(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        """The median loss of each link."""
        raise NotImplementedError(f"{type(self).__name__} must define loss_db()")

    def line_of_sight_probability(self, link: Link) -> ArrayLike:
        """The chance that each link has line of sight."""
        return 1.0

    def shadowing_std_db(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        """The standard deviation of each link's lognormal shadowing."""
        return link.shadowing_db

    def shadowing_distance_m(
        self, link: Link, line_of_sight: NDArray[np.bool_]
    ) -> ArrayLike | None:
        """The correlation distance where users move and the scenario gives none."""
        return None

    def heights_m(self, link: Link) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The heights of the stations and of the users, as the model and the antenna take them."""
        return link.station_height_m, link.user_height_m

    def between_stations(self, spacing_m: float) -> "PathLoss":
        """The model between two stations of the tier. Macro sites are `spacing_m` apart."""
        return self

    def between_users(self) -> "PathLoss":
        """The model between two users."""
        return self


@register("power-law")
class PowerLaw(PathLoss):
    """The paper's model: the loss at 1 m, plus 10·α·log10(d) with the tier's exponent α."""

    reads = ("ground_distance_m", "station_height_m", "user_height_m", "reference_loss_db")
    reads += ("carrier_hz", "exponent", "shadowing_db")

    def loss_db(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        rise_m, options = link.station_height_m - link.user_height_m, (link.reference_loss_db,)
        return _power_law_db(link.ground_distance_m, rise_m, options=(*options, link.exponent))


@inlined
def log_distance(ground_m: float, rise_m: float) -> float:
    """log10 of `Link.distance_m`."""
    return log10(max(ground_m * ground_m + rise_m * rise_m, 1.0)) / 2


@elementwise
def _power_law_db(ground_m: float, rise_m: float, reference_db: float, exponent: float) -> float:
    return reference_db + 10 * exponent * log_distance(ground_m, rise_m)


def free_space_loss_db(carrier_hz: float) -> float:
    """The free-space loss at 1 m."""
    return float(20 * np.log10(4 * np.pi * carrier_hz / SPEED_OF_LIGHT_MPS))
