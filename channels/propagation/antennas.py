"""Antenna strategies: a station's gain in each direction."""

from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ..core.elementwise import abs_sin_pi, elementwise, log10
from ..core.registry import register
from ..core.strategy import Strategy

Floats = NDArray[np.float64]


class Beam(NamedTuple):
    """The directions of the users that beams point at."""

    azimuth_deg: Floats
    zenith_deg: Floats


class Antenna(Strategy, kind="antenna"):
    """A station's antenna. `tilt_deg` is below the horizon, where a list gives none.

    A fixed antenna defines `gain_db`. One that steers defines `beam_gain_db` instead.
    """

    tilt_deg: float = Field(default=0.0, ge=-90, le=90)

    usual_sectors: ClassVar[int] = 3
    """How many a site has, unless `macro.sectors` says."""

    def gain_db(self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats) -> ArrayLike:
        """The gain in dBi towards many users. The arrays broadcast against each other.

        `azimuth_deg` is anticlockwise from where the sector points, from −180 to 180.
        `zenith_deg` is from straight up, so the horizon is at 90. `tilt_deg` is each station's.
        For an antenna that steers, it is the gain with the beam on that user.
        """
        return self.beam_gain_db(azimuth_deg, zenith_deg, tilt_deg, Beam(azimuth_deg, zenith_deg))

    def beam_gain_db(
        self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats, beam: Beam
    ) -> ArrayLike:
        """The gain in dBi in many directions, while the station serves a user at `beam`."""
        raise NotImplementedError(f"{type(self).__name__} must define gain_db() or beam_gain_db()")

    @classmethod
    def steers(cls) -> bool:
        """Whether the gain depends on whom the station serves."""
        return cls.beam_gain_db is not Antenna.beam_gain_db


@register("omni")
class Omni(Antenna):
    """The same gain in every direction."""

    gain_dbi: float = Field(default=0.0, ge=-100, le=100)

    usual_sectors = 1

    def gain_db(self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats) -> ArrayLike:
        return self.gain_dbi


class _Elements(Antenna):
    """An antenna made of 3GPP TR 38.901's elements (Table 7.3-1)."""

    element_gain_dbi: float = Field(default=8.0, ge=-100, le=100)
    beamwidth_deg: float = Field(default=65.0, gt=0, le=360)
    vertical_beamwidth_deg: float = Field(default=65.0, gt=0, le=360)
    front_to_back_db: float = Field(default=30.0, ge=0, le=200)

    def _element_db(self, azimuth_deg: Floats, zenith_deg: Floats) -> Floats:
        widths_deg = self.beamwidth_deg, self.vertical_beamwidth_deg
        options = (*widths_deg, self.element_gain_dbi, self.front_to_back_db)
        return _element_db(azimuth_deg, zenith_deg, options=options)


@register("3gpp")
class SectorAntenna(_Elements):
    """3GPP TR 38.901's element (Table 7.3-1), in a column that is tilted electrically.

    The elements are half a wavelength apart. With one element the tilt has no effect.
    """

    tilt_deg: float = Field(default=12.0, ge=-90, le=90)
    elements: int = Field(default=10, ge=1, le=1024)

    def gain_db(self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats) -> ArrayLike:
        lag = (np.cos(np.radians(zenith_deg)) + np.sin(np.radians(tilt_deg))) / 2
        return self._element_db(azimuth_deg, zenith_deg) + _line_db(lag, options=(self.elements,))


@register("panel")
class Panel(_Elements):
    """3GPP TR 38.901's planar array (7.3), steered at the user of each subchannel.

    The elements are half a wavelength apart. The tilt is mechanical: it turns the whole panel.
    """

    rows: int = Field(default=8, ge=1, le=1024)
    columns: int = Field(default=8, ge=1, le=1024)

    def beam_gain_db(
        self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats, beam: Beam
    ) -> ArrayLike:
        ahead, left, up = _from_panel(azimuth_deg, zenith_deg, tilt_deg)
        _, beam_left, beam_up = _from_panel(beam.azimuth_deg, beam.zenith_deg, tilt_deg)
        element_db = self._element_db(
            np.degrees(np.arctan2(left, ahead)), np.degrees(np.arccos(np.clip(up, -1, 1)))
        )
        rows_db = _line_db((up - beam_up) / 2, options=(self.rows,))
        return element_db + rows_db + _line_db((left - beam_left) / 2, options=(self.columns,))


@register("flat-top")
class FlatTop(Antenna):
    """A steered main lobe of constant gain, and constant side lobes. Only the azimuth counts."""

    beamwidth_deg: float = Field(default=30.0, gt=0, le=360)
    gain_dbi: float = Field(default=10.0, ge=-100, le=100)
    side_lobe_db: float = Field(default=20.0, ge=0, le=200)

    usual_sectors = 1

    def beam_gain_db(
        self, azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats, beam: Beam
    ) -> ArrayLike:
        apart_deg = 180 - np.abs(180 - np.abs(azimuth_deg - beam.azimuth_deg))
        return self.gain_dbi - self.side_lobe_db * (apart_deg > self.beamwidth_deg / 2)


@elementwise
def _element_db(
    azimuth_deg: float,
    zenith_deg: float,
    wide_deg: float,
    high_deg: float,
    ahead_db: float,
    back_db: float,
) -> float:
    across, down = azimuth_deg * (1 / wide_deg), (zenith_deg - 90) * (1 / high_deg)
    return ahead_db - min(12 * (across * across + down * down), back_db)


@elementwise
def _line_db(lag: float, elements: float) -> float:
    """The gain of a line of elements, each `lag` wavelengths behind the last."""
    part = max(abs(lag - np.rint(lag)), 1e-12)
    amplitude = abs_sin_pi(elements * part) / abs_sin_pi(part)
    return 10 * log10(max(amplitude * amplitude * (1 / elements), 1e-30))


def _from_panel(azimuth_deg: Floats, zenith_deg: Floats, tilt_deg: Floats) -> tuple[Floats, ...]:
    """A direction as a unit vector along a tilted panel's axes: ahead, left and up."""
    azimuth, zenith, tilt = (np.pi / 180 * angle for angle in (azimuth_deg, zenith_deg, tilt_deg))
    level, up, cos, sin = np.sin(zenith), np.cos(zenith), np.cos(tilt), np.sin(tilt)
    ahead = level * np.cos(azimuth)
    return ahead * cos - up * sin, level * np.sin(azimuth), up * cos + ahead * sin
