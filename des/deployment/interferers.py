"""Which tiers interfere with each other, and how many of their stations get faded links."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.traffic.base import PacketTraffic
from ...channels.links import DOWNLINK, FEMTO
from ..scenario.model import Scenario

LINKS_PER_USER = 128
"""By default a receiver fades at most this many of a tier's users, for each user of its own."""
_FADED_AND_ON = 18, 12
"""In the downlink and in the uplink."""
_SMALLEST_SHARE = 0.02
_PACKET_LOAD = 0.25


def faded_interferers(scenario: Scenario, tier: int, direction: int = DOWNLINK) -> float:
    """How many of a tier's stations each user hears with fades, and with their real picks.

    By default, so many that about 18 of them transmit on a subchannel. Queues that run
    empty, and agents that mute or sleep, leave fewer of them on. In the uplink it is the number
    of cells that the faded users stand for, and about 12 transmit.
    """
    chosen, settings = scenario.channel.faded_interferers, scenario.tiers[tier]
    if chosen is not None:
        return math.inf if chosen == "all" else chosen
    share = 1.0 if settings.access_share == "optimal" else settings.access_share
    has_packets = settings.has_packets
    if direction != DOWNLINK:
        has_packets = issubclass(settings.uplink.traffic.strategy, PacketTraffic)
    if has_packets or any(settings.agents()):
        share *= _PACKET_LOAD
    else:
        share *= 1 - (1 - _PACKET_LOAD) * sum(
            own.share
            for own in scenario.user_classes.values()
            if own.traffic and issubclass(own.traffic.strategy, PacketTraffic)
        )
    return math.ceil(_FADED_AND_ON[direction] / max(share, _SMALLEST_SHARE))


class Interferers(NamedTuple):
    """Each array has a value for each tier."""

    band: NDArray[np.int64]
    """Equal for tiers that interfere."""
    pool: NDArray[np.int64]
    """The first of the tiers among whose stations a user picks its faded links together."""
    faded: NDArray[np.int64]
    """How many it picks there."""

    def sharing_bands(self, tiers: Collection[Any]) -> tuple[int, ...]:
        """These tiers and all that interfere with them, in order."""
        band = self.band.tolist()
        return tuple(t for t, own in enumerate(band) if any(own == band[other] for other in tiers))

    def most_links(self, heard: Sequence[float] | np.ndarray) -> np.ndarray:
        """By tier, the faded interferers of a user of it who hears that many of each tier."""
        by_pool = np.minimum(np.bincount(self.pool, heard, len(self.pool)), self.faded)
        return np.bincount(self.band, by_pool)[self.band]


def interferers_of(scenario: Scenario, has_stations: Sequence[bool] | np.ndarray) -> Interferers:
    """By default the tiers of a band that have no wall, but for the femtocells, are one pool.

    Their strongest stations count, whatever the tier, so a further tier adds no faded links.
    """
    bands, pools, leaders = [], [], {}
    faded = np.zeros(len(scenario.tiers), np.int64)
    for tier, settings in enumerate(scenario.tiers):
        is_alone = tier == FEMTO or settings.wall_loss_db or not has_stations[tier]
        is_alone = is_alone or scenario.channel.faded_interferers is not None
        bands.append(scenario.band_of(tier))
        pools.append(pool := tier if is_alone else leaders.setdefault(bands[-1], tier))
        faded[pool] = max(faded[pool], min(faded_interferers(scenario, tier), 2**31))
    return Interferers(np.array(bands), np.array(pools), faded)
