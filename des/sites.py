"""Station and user lists as a drop takes them: already read, and in metres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class SiteList:
    """Stations or users in their listed order. Every array has one value for each."""

    x_m: NDArray[np.float64]
    """East."""
    y_m: NDArray[np.float64]
    """North."""
    height_m: NDArray[np.float64]
    tier: NDArray[np.str_]
    """The name of a tier. A user's may also be "", which leaves the choice to the signal."""
    power_dbm: NDArray[np.float64]
    """NaN where the tier's power applies, and for users."""
    azimuth_deg: NDArray[np.float64] | None = None
    """Where a sector points, anticlockwise from east, in [0, 360). NaN where none is given."""
    tilt_deg: NDArray[np.float64] | None = None
    """Below the horizon, electrical plus mechanical. NaN where the list gives none."""
    site: NDArray[np.int64] | None = None
    """The same number for stations at one place, from 0. Only in a list read with sectors."""
    user_class: NDArray[np.str_] | None = None
    """The name of each user's class, or "" for none. Only in a user list with that column."""

    def __len__(self) -> int:
        return len(self.x_m)


@dataclass(frozen=True)
class Traces:
    """Where moving users are, and when. Sorted by user and time; no user has a time twice."""

    user: NDArray[np.int64]
    time_s: NDArray[np.float64]
    x_m: NDArray[np.float64]
    y_m: NDArray[np.float64]
    ids: tuple[str, ...] | None = None
    """The file's own name for user 0, 1 and so on. None where the file numbers its users."""


@dataclass(frozen=True)
class Sites:
    """The lists of a scenario, on one plane."""

    stations: SiteList
    """Empty where the layout is generated, and only traces are listed."""
    users: SiteList | None = None
    projection: str | None = None
    """The PROJ definition of that plane, where the lists were in degrees."""
    traces: Traces | None = None
