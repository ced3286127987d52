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
    """"macro" or "femto"; a user's may also be "", which leaves the choice to the signal."""
    power_dbm: NDArray[np.float64]
    """NaN where the tier's power applies, and for users."""

    def __len__(self) -> int:
        return len(self.x_m)


@dataclass(frozen=True)
class Sites:
    """The lists of a scenario with `layout.kind = "sites"`, on one plane."""

    stations: SiteList
    users: SiteList | None = None
    projection: str | None = None
    """The PROJ definition of that plane, where the lists were in degrees."""
