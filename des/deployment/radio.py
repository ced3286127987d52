"""Each tier's links out of doors and in its homes, its antenna, its wall and its noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Keys
from ...channels.geometry import Positions
from ...channels.links import MACRO
from ...channels.propagation.antennas import SectorAntenna
from ...channels.propagation.buildings import rooms
from ...channels.propagation.gains import Paths, Propagation
from ...channels.propagation.pathloss import free_space_loss_db
from ...channels.propagation.shadowing import Field
from ..scenario.choice import Choice
from ..scenario.model import Scenario
from .nodes import Heard, Stations, UserNodes

_THERMAL_NOISE_DBM_HZ = -174.0


class Radio:
    """Powers are in milliwatts on one subchannel. Unless `drawn`, there is no shadowing."""

    def __init__(self, scenario: Scenario, drawn: bool = True, moving: bool = False) -> None:
        macro, channel, self.drawn = scenario.macro, scenario.channel, drawn
        self._carriers = carriers = scenario.carriers
        self._layout = scenario.layout
        self.antennas = [tier.antenna.build() if tier.antenna else None for tier in scenario.tiers]
        """By tier, as are `wall` and `noise_mw`."""
        if macro.has_sectors and not macro.antenna:
            self.antennas[MACRO] = SectorAntenna()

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
        self._outdoor = [
            links(tier, own.pathloss, own.pathloss_exponent, own.shadowing_db, *masts[tier])
            for tier, own in enumerate(scenario.tiers)
        ]
        self._indoor = {
            tier: links(
                tier, own.indoor_pathloss, own.indoor_pathloss_exponent, own.indoor_shadowing_db
            )
            for tier, own in scenario.small_tiers.items()
            if own.has_homes
        }
        self.wall = np.array([10 ** (-tier.wall_loss_db / 10) for tier in scenario.tiers])
        self.noise_mw = np.zeros(len(carriers))
        if channel.noise_figure_db is not None:
            density_mw_hz = 10 ** ((_THERMAL_NOISE_DBM_HZ + channel.noise_figure_db) / 10)
            self.noise_mw += [density_mw_hz * carrier.subchannel_hz for carrier in carriers]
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
            outdoor = [tier for tier, kind in enumerate(self._outdoor) if kind.needs_field]
            indoor = [tier for tier, kind in self._indoor.items() if kind.needs_field]
            if outdoor or indoor:
                field = Field(stations.site_key)
                self._outdoor_fields = dict.fromkeys(outdoor, field)
                self._indoor_fields = dict.fromkeys(indoor, field)

    def sent_mw(self, power_dbm: NDArray[np.float64], tier: Any) -> NDArray[np.float64]:
        """A station spreads its power over all of its carrier, however much of that it uses."""
        return 10 ** (power_dbm / 10) / self._subchannels[tier]

    def entry_factor(self, tier: int, users: UserNodes) -> NDArray[np.float64] | None:
        """Each user's gain into its building on a tier's carrier, over that on the main one.

        None where that is 1 for all.
        """
        carrier, layout = self._carriers[tier], self._layout
        if not (carrier.number and layout.indoor_share):
            return None
        loss_db = rooms(users.key, 1, layout.high_loss_share, carrier.carrier_hz).loss_db
        return np.where(np.isnan(users.depth_m), 1, 10 ** (-loss_db / 10) / users.entry_gain)

    def outdoors_mw(
        self, tier: int, users: UserNodes, heard: Heard, site_keys: Keys
    ) -> NDArray[np.float64]:
        """(users, stations): the mean power out of doors. It has crossed the tier's wall."""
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
        gain = links.gain(paths, self._outdoor_fields.get(tier))
        gain *= self._outdoors_mw[heard.numbers]
        return gain

    def at_home_mw(
        self, users: UserNodes, numbers: NDArray[np.int64], homes: Stations, keys: Keys
    ) -> NDArray[np.float64]:
        """The mean power that each user gets from the small cell in whose home it is."""
        power_mw = np.full(len(users), np.nan)
        for tier, links in self._indoor.items():
            if not np.count_nonzero(rows := homes.tier == tier):
                continue
            paths = Paths(
                (users.position - homes.position)[rows, None],
                homes.height_m[rows, None],
                users.height_m[rows, None],
                np.full((1, 1), np.nan),
                users.key[rows],
                keys[rows, None],
                numbers[rows, None],
            )
            gain = links.gain(paths, self._indoor_fields.get(tier))[:, 0]
            power_mw[rows] = gain * self.sent_mw(homes.power_dbm[rows], tier)
        return power_mw

    def far_field_mw(
        self, tier: int, power_dbm: float, at: Positions, sides: tuple[Positions, Positions]
    ) -> NDArray[np.float64]:
        """What a station on each m² outside a polygon would give users out of doors."""
        sent_mw = self.sent_mw(np.array(power_dbm), tier) * self.wall[tier]
        return self._outdoor[tier].far_field(at, sides) * sent_mw


def _column(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A value for each row, or one for all if they are alike: that saves work on every link."""
    if values.tobytes() == values[:1].tobytes() * len(values):
        return values[:1, None]
    return values[:, None]
