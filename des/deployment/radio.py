"""A scenario's three kinds of link, its antenna, its walls and its noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.geometry import Positions
from ...channels.propagation.antennas import Antenna, SectorAntenna
from ...channels.propagation.gains import Paths, Propagation
from ...channels.propagation.pathloss import free_space_loss_db
from ...channels.propagation.shadowing import Field
from ..scenario.choice import Choice
from ..scenario.model import Scenario
from .nodes import Heard, Stations, Users

_THERMAL_NOISE_DBM_HZ = -174.0


class Radio:
    """Powers are in milliwatts on one subchannel. Unless `drawn`, there is no shadowing."""

    def __init__(self, scenario: Scenario, drawn: bool = True, moving: bool = False) -> None:
        (macro, femto), channel, self.drawn = scenario.tiers, scenario.channel, drawn
        reference_db = channel.reference_loss_db
        if reference_db is None:
            reference_db = free_space_loss_db(channel.carrier_hz)
        common = (channel.carrier_hz, reference_db, drawn, channel.shadowing_distance_m, moving)
        antenna: Antenna | None = None
        if macro.has_sectors:
            antenna = macro.antenna.build() if macro.antenna else SectorAntenna()

        def links(
            pathloss: Choice, exponent: float, shadowing_db: float, *mast: Any
        ) -> Propagation:
            return Propagation(pathloss.build(), exponent, shadowing_db, *common, *mast)

        mast = (antenna, macro.height_m or 0.0, not macro.is_plain)
        self._outdoor = (
            links(macro.pathloss, macro.pathloss_exponent, macro.shadowing_db, *mast),
            links(femto.pathloss, femto.pathloss_exponent, femto.shadowing_db),
        )
        self._indoor = links(
            femto.indoor_pathloss, femto.indoor_pathloss_exponent, femto.indoor_shadowing_db
        )
        self.wall = 10 ** (-femto.wall_loss_db / 10)
        self.noise_mw = 0.0
        if channel.noise_figure_db is not None:
            density_mw_hz = 10 ** ((_THERMAL_NOISE_DBM_HZ + channel.noise_figure_db) / 10)
            self.noise_mw = density_mw_hz * scenario.spectrum.subchannel_hz
        self._subchannels = scenario.spectrum.subchannels
        self._may_correlate = moving or channel.shadowing_distance_m is not None
        self._fields: list[Field | None] = [None, None, None]
        self._outdoors_mw = np.empty(0)

    def switch_on(self, stations: Stations) -> None:
        """Prepare what belongs to a drop's stations, once they are placed."""
        self._outdoors_mw = np.zeros(len(stations) + 1)  # Station −1 is silent.
        self._outdoors_mw[:-1] = self.sent_mw(stations.power_dbm) * self.wall**stations.tier
        needs = [
            self._may_correlate and kind.needs_field for kind in (*self._outdoor, self._indoor)
        ]
        if any(needs):
            field = Field(stations.site_key)
            self._fields = [field if need else None for need in needs]

    def sent_mw(self, power_dbm: NDArray[np.float64]) -> NDArray[np.float64]:
        """A station spreads its power over all F subchannels, however many it uses."""
        return 10 ** (power_dbm / 10) / self._subchannels

    def outdoors_mw(
        self, tier: int, users: Users, heard: Heard, site_keys: Keys
    ) -> NDArray[np.float64]:
        """(users, stations): the mean power out of doors. A femtocell's has crossed a wall."""
        stations, links, pointing = heard.stations, self._outdoor[tier], None
        if links.antenna is not None:
            pointing = (stations.azimuth_deg, stations.tilt_deg)
        paths = Paths(
            users.position[:, None] - stations.position,
            stations.height_m,
            _column(users.height_m),
            _column(users.depth_m),
            users.key,
            site_keys,
            np.atleast_2d(heard.numbers),
            pointing,
        )
        gain = links.gain(paths, self._fields[tier])
        gain *= self._outdoors_mw[heard.numbers]
        return gain

    def at_home_mw(
        self, users: Users, numbers: NDArray[np.int64], homes: Stations, keys: Keys
    ) -> NDArray[np.float64]:
        """The mean power that each user gets from the femtocell in whose home it is."""
        paths = Paths(
            (users.position - homes.position)[:, None],
            homes.height_m[:, None],
            users.height_m[:, None],
            np.full((1, 1), np.nan),
            users.key,
            keys[:, None],
            numbers[:, None],
        )
        return self._indoor.gain(paths, self._fields[2])[:, 0] * self.sent_mw(homes.power_dbm)

    def far_field_mw(
        self, tier: int, power_dbm: float, at: Positions, sides: tuple[Positions, Positions]
    ) -> NDArray[np.float64]:
        """What a station on each m² outside a polygon would give users out of doors."""
        sent_mw = self.sent_mw(np.array(power_dbm)) * self.wall**tier
        return self._outdoor[tier].far_field(at, sides) * sent_mw


def _column(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A value for each row, or one for all if they are alike: that saves work on every link."""
    if values.tobytes() == values[:1].tobytes() * len(values):
        return values[:1, None]
    return values[:, None]
