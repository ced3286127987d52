"""From macro sites to the stations that they hold."""

from dataclasses import replace

import numpy as np

from ...channels.core.keyed import Purpose, derive
from ...channels.links import MACRO
from ..scenario.sections import Macro
from .nodes import Stations, numbered

_FIRST_AZIMUTH_DEG = 30.0
"""On hexagons, three sectors from here on each point straight at a neighbouring site."""


def with_sectors(stations: Stations, macro: Macro) -> Stations:
    """Each macrocell that has no azimuth, as `macro.sectors` evenly spaced ones in a row."""
    if macro.is_plain:
        return stations
    count = macro.sectors_per_site
    whole = (stations.tier == MACRO) & np.isnan(stations.azimuth_deg)
    row, sector = numbered(np.where(whole, count, 1))
    stations, whole = stations[row], whole[row]
    azimuth_deg = (_FIRST_AZIMUTH_DEG + sector * 360 / count) % 360
    return replace(
        stations,
        key=np.where(sector > 0, derive(stations.key, Purpose.SECTORS, sector), stations.key),
        azimuth_deg=np.where(whole, azimuth_deg, stations.azimuth_deg),
    )
