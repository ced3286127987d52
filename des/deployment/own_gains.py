"""What a drop must be like for a user's own gains to describe it."""

from ...channels.core.errors import InputError
from ...channels.propagation.own_gains import LossMatrix, OwnGains
from ..scenario.model import Scenario
from .nodes import Layout
from .radio import Radio


def check_own_gains(scenario: Scenario, layout: Layout, radio: Radio) -> None:
    """Refuse what such gains cannot go with, by name."""
    keys, place = scenario.tier_keys, scenario.layout
    for tier, settings in enumerate(scenario.tiers):
        if not isinstance(gains := radio.outdoor[tier].pathloss, OwnGains):
            continue
        is_matrix, antenna = isinstance(gains, LossMatrix), settings.antenna
        refused = {
            "stations that are dropped at random: list them all in layout.stations": place.has_cells
            or any(small.per_km2 for small in scenario.small_tiers.values()),
            "users who are dropped: list them in layout.users": is_matrix and not place.users,
            'moving users: use the path loss "map"': is_matrix and place.moves,
            f"the steered beams of {keys[tier]}.antenna": antenna and antenna.build().steers(),
            "layout.indoor_share: the gains include the walls": place.indoor_share,
            "channel.uplink_carrier_hz: the gains are for one carrier": scenario.spectrum.duplex
            in ("fdd", "uplink")
            and scenario.channel.uplink_carrier_hz,
        } | {
            f"{key}.wall_loss_db: give {key}.pathloss the same gains, or set the wall to 0": wall
            < 1
            and number in layout.stations.tier
            for number, (key, wall) in enumerate(zip(keys, radio.wall, strict=True))
        }
        for what in filter(refused.get, refused):
            raise InputError(
                f'{keys[tier]}.pathloss = "{settings.pathloss.name}" cannot go with {what}'
            )
        gains.check_size(len(layout.users), len(layout.stations))
