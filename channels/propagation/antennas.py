"""Antenna strategies: a station's gain in each direction."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ..core.registry import register
from ..core.strategy import Strategy

Floats = NDArray[np.float64]


class Antenna(Strategy, kind="antenna"):
    """A macrocell's antenna. `tilt_deg` is below the horizon, where a list gives none."""

    tilt_deg: float = Field(default=0.0, ge=-90, le=90)

    usual_sectors: ClassVar[int] = 3
    """How many a site has, unless `macro.sectors` says."""

    def gain_db(self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats) -> ArrayLike:
        """The gain in dBi towards many users. The arrays broadcast against each other.

        `azimuth_deg` is anticlockwise from where the sector points, from −180 to 180.
        `zenith_deg` is from straight up, so the horizon is at 90. `tilt_deg` is each station's.
        """
        raise NotImplementedError(f"{type(self).__name__} must define gain_db()")


@register("omni")
class Omni(Antenna):
    """The same gain in every direction."""

    gain_dbi: float = Field(default=0.0, ge=-100, le=100)

    usual_sectors = 1

    def gain_db(self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats) -> ArrayLike:
        return self.gain_dbi


@register("3gpp")
class SectorAntenna(Antenna):
    """3GPP TR 38.901's element (Table 7.3-1), in a column that is tilted electrically.

    The elements are half a wavelength apart. With one element the tilt has no effect.
    """

    tilt_deg: float = Field(default=12.0, ge=-90, le=90)
    elements: int = Field(default=10, ge=1, le=1024)
    element_gain_dbi: float = Field(default=8.0, ge=-100, le=100)
    beamwidth_deg: float = Field(default=65.0, gt=0, le=360)
    vertical_beamwidth_deg: float = Field(default=65.0, gt=0, le=360)
    front_to_back_db: float = Field(default=30.0, ge=0, le=200)

    def gain_db(self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats) -> ArrayLike:
        off_axis = (azimuth_deg / self.beamwidth_deg) ** 2
        off_axis = off_axis + ((zenith_deg - 90) / self.vertical_beamwidth_deg) ** 2
        element_db = self.element_gain_dbi - np.minimum(12 * off_axis, self.front_to_back_db)
        lag = (np.cos(np.radians(zenith_deg)) + np.sin(np.radians(tilt_deg))) / 2
        lag -= np.rint(lag)
        column = self.elements * (np.sinc(self.elements * lag) / np.sinc(lag)) ** 2
        return element_db + 10 * np.log10(np.maximum(column, 1e-30))
