"""From sites to the stations that they hold, and where those point."""

from dataclasses import replace

import numpy as np

from ...channels.core.keyed import Purpose, derive, uniform
from ...channels.links import MACRO
from ..scenario.model import Scenario
from .nodes import Stations, numbered

_FIRST_AZIMUTH_DEG = 30.0
"""On hexagons, three sectors from here on each point straight at a neighbouring site."""


def with_sectors(stations: Stations, scenario: Scenario) -> Stations:
    """Each macrocell that has no azimuth, as `macro.sectors` evenly spaced ones in a row.

    A small cell that has an antenna and no azimuth stays one station, and points at random.
    """
    if turned := [tier for tier, small in scenario.small_tiers.items() if small.antenna]:
        is_drawn = np.isin(stations.tier, turned) & np.isnan(stations.azimuth_deg)
        drawn_deg = 360 * uniform(stations.key, Purpose.SECTORS)
        stations = replace(
            stations, azimuth_deg=np.where(is_drawn, drawn_deg, stations.azimuth_deg)
        )
    if scenario.macro.is_plain:
        return stations
    count = scenario.macro.sectors_per_site
    whole = (stations.tier == MACRO) & np.isnan(stations.azimuth_deg)
    row, sector = numbered(np.where(whole, count, 1))
    stations, whole = stations[row], whole[row]
    azimuth_deg = (_FIRST_AZIMUTH_DEG + sector * 360 / count) % 360
    return replace(
        stations,
        key=np.where(sector > 0, derive(stations.key, Purpose.SECTORS, sector), stations.key),
        azimuth_deg=np.where(whole, azimuth_deg, stations.azimuth_deg),
    )
