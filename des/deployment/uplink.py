"""The uplink's links. They are the downlink's in reverse, so they share its shadowing."""

from functools import partial

import numpy as np

from ...channels.core.keyed import Purpose, derive
from .cells import Cells
from .nodes import Heard
from .radio import Radio
from .received_power import ReceivedPower
from .strongest import Floats, Interference, Numbers, Pairs, joined


def from_users(
    cells: Cells, tier: int, radio: Radio, line_of_sight: bool
) -> tuple[Pairs, Interference]:
    """The wanted links of a tier's users, and what they send to the other stations of the band."""
    deployment, group = cells.deployment, cells.tiers + tier
    band, users = (
        deployment.interferers.sharing_bands([tier]),
        cells.members(group) - cells.first_user,
    )
    receivers = np.flatnonzero(np.isin(cells.group[: cells.first_user], band) & (cells.served > 0))
    strongest, wanted = cells.strongest(group, receivers), []
    for heard, serving in deployment.hear(users, band, radio):
        stations, senders = np.atleast_2d(heard.numbers), cells.first_user + heard.rows[:, None]
        power_mw = deployment.over_beams(heard, serving).power_mw / cells.sent_mw[stations]
        power_mw *= cells.sent_mw[senders]
        clear = deployment.line_of_sight(heard) if line_of_sight else np.ones((1, 1), bool)
        links = partial(_reversed, heard, senders, power_mw, clear)
        wanted.append(links(row := np.arange(len(serving)), serving))
        power_mw[row, serving] = 0
        strongest.add(links(*strongest.sift(stations, senders, power_mw)))
        if not deployment.layout.region.wraps:
            _add_unheard(cells, heard, radio, strongest.unfaded_mw)
    for own in band:
        if len(some := receivers[cells.tier[receivers] == own]):
            far_mw = cells.far_field_mw(group, some, radio.outdoor[own], own)
            strongest.unfaded_mw[some] += far_mw * radio.far_factor[own]
    return joined(wanted), strongest.result()


def _reversed(
    heard: ReceivedPower, senders: Numbers, power_mw: Floats, clear: np.ndarray, *at: Numbers
) -> Pairs:
    columns: list[np.ndarray] = [heard.numbers, heard.keys, clear, heard.position]
    station, keys, clear, position = (np.broadcast_to(v, power_mw.shape)[at] for v in columns)
    keys = derive(keys, heard.users.key[at[0]], Purpose.FADING)
    offset_m = position - heard.users.position[at[0]]
    return Pairs(station, senders[at[0], 0], power_mw[at], keys, clear, offset_m)


def _add_unheard(cells: Cells, heard: ReceivedPower, radio: Radio, unfaded_mw: Floats) -> None:
    """In a long list, stations too far away to be heard receive some neighbours as the first."""
    deployment, senders = cells.deployment, cells.first_user + heard.rows
    for tier, near in heard.tiers.items():
        if near.beyond_mw is not None:
            far = np.setdiff1d(cells.members(tier), near.numbers, assume_unique=True)
            stations = deployment.layout.stations[far]
            args = (heard.users[:1], Heard(far, stations), stations.site_key[None])
            gain = radio.outdoors_mw(tier, *args)[0] / cells.sent_mw[far]
            sent_mw = cells.share[senders] * cells.sent_mw[senders] @ cells.wall[senders]
            unfaded_mw[far] += gain * sent_mw * radio.far_factor[tier]
