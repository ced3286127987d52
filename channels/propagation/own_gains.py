"""Path losses that look up a user's own gains: a matrix, or a ray tracer's radio map."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InputError
from ..core.registry import register
from .arrays import ArrayOption, held
from .pathloss import Link, PathLoss

NO_PATH_DB = 900.0
"""A loss of this much or more stands for a link that no ray reaches."""


class OwnGains(PathLoss):
    """The values include antennas, walls and shadowing, so the engine adds none."""

    def check_size(self, users: int, stations: int) -> None:
        """Refuse a drop that the values do not describe."""
        raise NotImplementedError

    def loss_db(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        # A user whom nothing reaches is in outage at its nearest station.
        return np.minimum(self._look_up_db(link), NO_PATH_DB + 10 * np.log10(link.distance_m))

    def shadowing_std_db(self, link: Link, line_of_sight: NDArray[np.bool_]) -> ArrayLike:
        return 0.0

    def _look_up_db(self, link: Link) -> NDArray[np.floating]:
        raise NotImplementedError


@register("matrix")
class LossMatrix(OwnGains):
    """`loss_db` has a row for each listed user and a column for each station. inf is no path."""

    reads = ("station", "user", "distance_m")

    def __init__(self, loss_db: ArrayOption) -> None:
        self._loss_db = values = _values("loss_db", loss_db, ("users", "stations"), "inf")
        finite = values[values < np.inf]
        if finite.size and (finite.min() < 0 or finite.max() <= 1):
            raise InputError(
                f"loss_db runs from {finite.min():g} to {finite.max():g}, like gains. It must hold "
                "losses in dB, such as 95: use -gain_db, or -10 * log10(gain) for linear gains"
            )

    def check_size(self, users: int, stations: int) -> None:
        if self._loss_db.shape != (users, stations):
            raise InputError(
                f"loss_db has the shape {self._loss_db.shape}, but needs ({users}, {stations}): a "
                "row for each user and a column for each station, in the order of their lists"
            )

    def _look_up_db(self, link: Link) -> NDArray[np.floating]:
        if np.any(np.less(link.user, 0)):
            raise InputError(
                'the path loss "matrix" has gains only for its users, so there is no coverage map '
                'and a station cannot measure its neighbours. Use the path loss "map"'
            )
        return self._loss_db[link.user, link.station]


@register("map")
class RadioMap(OwnGains):
    """A radio map as Sionna RT gives it. A user has the gains of the cell that it is in.

    `path_gain` is linear, and 0 where no ray came. `cell_centers` is in the lists' metres.
    """

    reads = ("station", "user", "user_position", "distance_m")

    def __init__(self, path_gain: ArrayOption, cell_centers: ArrayOption) -> None:
        self._gain = gain = _values("path_gain", path_gain, ("stations", "y", "x"), "0")
        if gain.min() < 0 or gain.max() > 1:
            raise InputError(
                f"path_gain runs from {gain.min():g} to {gain.max():g}, like decibels. It must "
                "hold linear gains from 0 to 1: use 10 ** (gain_db / 10)"
            )
        centres = held(cell_centers).values.astype(float)
        if centres.shape != (*gain.shape[1:], 3) or min(gain.shape[1:]) < 2:
            raise InputError(
                f"cell_centers has the shape {centres.shape} and path_gain {gain.shape}. They need "
                "(y, x, 3) and (stations, y, x), with at least 2 cells each way"
            )
        self._places = at = centres[..., 0] + 1j * centres[..., 1]
        rows, columns = at.shape
        self._steps = (at[-1, 0] - at[0, 0]) / (rows - 1), (at[0, -1] - at[0, 0]) / (columns - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_regular = np.abs(self._cells(at) - np.indices(at.shape)).max() < 0.05
        if not is_regular:
            raise InputError("cell_centers must be the x, y and z of an evenly spaced, level grid")

    def check_size(self, users: int, stations: int) -> None:
        if len(self._gain) != stations:
            raise InputError(
                f"path_gain has the shape {self._gain.shape}, but needs ({stations}, y, x): a map "
                "for each station, in the order of their list"
            )

    def _cells(self, position: ArrayLike) -> NDArray[np.float64]:
        """The row and the column of each position, as fractions. The grid may be turned."""
        offset, (down, across) = np.subtract(position, self._places[0, 0]), self._steps
        row = (offset / across).imag / (down / across).imag
        return np.stack([row, (offset / down).imag / (across / down).imag])

    def _look_up_db(self, link: Link) -> NDArray[np.floating]:
        (row, column), (rows, columns) = self._cells(link.user_position), self._places.shape
        y, x = np.clip(np.rint(row), 0, rows - 1), np.clip(np.rint(column), 0, columns - 1)
        is_off = np.maximum(np.abs(row - y), np.abs(column - x)) > 0.5 + 1e-3
        if (lost := is_off & np.greater_equal(link.user, 0)).any():
            user, at = (np.extract(lost, values)[0] for values in (link.user, link.user_position))
            east, north = self._places.real, self._places.imag
            raise InputError(
                f"user {user} is off the map, at x = {at.real:.1f} m and y = {at.imag:.1f} m. The "
                f"cell_centers run from {east.min():g} to {east.max():g} in x, and from "
                f"{north.min():g} to {north.max():g} in y. Make the map larger, or keep users on "
                "it with layout.users and, if they move, a trace"
            )
        gain = self._gain[link.station, y.astype(np.intp), x.astype(np.intp)] * ~is_off
        with np.errstate(divide="ignore"):
            return -10 * np.log10(gain, dtype=float)


def _values(name: str, given: ArrayOption, axes: tuple[str, ...], none: str) -> np.ndarray:
    values = held(given).values
    if values.ndim != len(axes) or not values.size:
        raise InputError(f"{name} has the shape {values.shape}, but needs ({', '.join(axes)})")
    if np.isnan(values).any():
        first = np.unravel_index(np.isnan(values).argmax(), values.shape)
        raise InputError(f"{name}{list(map(int, first))} is NaN. Where no ray came, write {none}")
    return values
