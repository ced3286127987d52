"""Which station each user joins when a drop begins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError
from ...channels.links import MACRO
from ..scenario.model import Scenario
from .nodes import UserNodes
from .radio import Radio
from .received_power import ReceivedPower

_EDGE = 1 + 1e-6
"""A user listed on the edge of a home is inside it, whatever the rounding."""


class Joined(NamedTuple):
    column: NDArray[np.intp]
    home_mw: NDArray[np.float64]
    """The power on the indoor link of a user who is in that station's home, and otherwise 0."""
    own_column: NDArray[np.intp] | None = None
    """Of the station that each belongs to whatever the signal, if users of this kind have one."""


def bias_db(scenario: Scenario) -> list[float]:
    """Each tier's cell range expansion. It applies only under open admission."""
    return [tier.bias_db if tier.admission == "open" else 0.0 for tier in scenario.tiers]


def joinable_tiers(scenario: Scenario, users: UserNodes) -> list[int]:
    """The tiers in which users of one kind may find their first station."""
    if (only := int(users.only_tier[0])) >= 0:
        return [only]
    return [
        tier
        for tier, own in enumerate(scenario.tiers)
        if own.admission == "open" or (own.has_homes and users.has_home[0])
    ]


def join(
    scenario: Scenario, radio: Radio, heard: ReceivedPower, admits_all: NDArray[np.bool_]
) -> Joined:
    """The strongest station that each of some users of one kind may join, bias included."""
    users, bounds, macros = heard.users, heard.bounds, heard.bounds[1]
    only, tiers, biases_db = int(users.only_tier[0]), scenario.tiers, bias_db(scenario)
    if users.station[0] >= 0 and only > MACRO:
        # The user's own small cell comes first, before any copy of it.
        column = (users.station[:, None] == heard.numbers).argmax(axis=1)
        return Joined(column, heard.at_home_mw(radio, only, np.arange(len(users)), column), column)
    favour, with_homes = np.zeros(len(heard.numbers)), []
    for tier in joinable_tiers(scenario, users):
        columns = slice(bounds[tier], bounds[tier + 1])
        may_live_there = users.has_home[0] and tiers[tier].has_homes
        admitted = tier == MACRO or may_live_there or admits_all[heard.numbers[columns]]
        favour[columns] = admitted * 10 ** (biases_db[tier] / 10)
        with_homes += [tier] if may_live_there and columns.start < columns.stop else []
    if not favour.any():
        listed = scenario.tier_names[max(only, MACRO)]
        raise InputError(
            f"user {heard.rows[0]} is listed as a {listed} user, but the layout has no station "
            "that it may join"
        )
    signal = heard.power_mw
    if with_homes or users.station[0] >= 0 or not (favour == 1).all():
        signal = signal * favour
    own = None
    if users.station[0] >= 0 and macros:
        signal[:, :macros] *= users.station[:, None] == heard.tiers[MACRO].stations.site
        own = signal[:, :macros].argmax(axis=1)
    indoor_links = []
    for tier in with_homes:
        ground_m = np.abs(users.position[:, None] - heard.tiers[tier].stations.position)
        user, column = np.nonzero(ground_m <= tiers[tier].radius_m * _EDGE)
        column += bounds[tier]
        indoor_mw = heard.at_home_mw(radio, tier, user, column)
        signal[user, column] = indoor_mw * favour[column]
        indoor_links.append((user, column, indoor_mw))
    best, home_mw = signal.argmax(axis=1), np.zeros(len(users))
    for user, column, indoor_mw in indoor_links:
        chosen = best[user] == column
        home_mw[user[chosen]] = indoor_mw[chosen]
    return Joined(best, home_mw, best if only > MACRO else own)
