"""Which station each user joins when a drop begins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError
from ...channels.links import FEMTO, MACRO
from ..metrics import TIERS
from ..scenario.model import Scenario
from .nodes import Users
from .radio import Radio
from .received_power import Hearing

_EDGE = 1 + 1e-6
"""A user listed on the edge of a femtocell is inside it, whatever the rounding."""


class Joined(NamedTuple):
    column: NDArray[np.intp]
    home_mw: NDArray[np.float64] | float
    """The power on the indoor link of a user who is in that station's home, and otherwise 0."""
    own_column: NDArray[np.intp] | None = None
    """Of the station that each belongs to whatever the signal, if users of this kind have one."""


def tiers_that_matter(scenario: Scenario, users: Users) -> tuple[int, ...]:
    """The tiers that users of one kind may join, or that disturb them."""
    shared = scenario.spectrum.mode == "shared"
    macro = shared or users.may_join_macro[0]
    femto = shared or users.has_home[0] or scenario.femto.admission == "open"
    return tuple(tier for tier, matters in ((MACRO, macro), (FEMTO, femto)) if matters)


def join(scenario: Scenario, radio: Radio, heard: Hearing, admits_all: NDArray[np.bool_]) -> Joined:
    """The strongest station that each of some users of one kind may join, bias included."""
    users, macros, femto = heard.users, heard.bounds[1], scenario.femto
    if users.station[0] >= 0 and not users.may_join_macro[0]:
        # The user's own femtocell comes first, before any copy of it.
        column = (users.station[:, None] == heard.numbers).argmax(axis=1)
        return Joined(column, heard.at_home_mw(radio, np.arange(len(users)), column), column)
    favour = np.zeros(len(heard.numbers))
    favour[:macros] = users.may_join_macro[0]
    favour[macros:] = users.has_home[0] or admits_all[heard.numbers[macros:]]
    if not favour.any():
        raise InputError(
            f"user {heard.rows[0]} is listed as a {TIERS[int(users.has_home[0])]} user, but the "
            "layout has no station that it may join"
        )
    if femto.admission == "open":
        favour[macros:] *= 10 ** (femto.bias_db / 10)
    signal = heard.power_mw if (favour == 1).all() and macros == len(favour) else None
    if signal is None or users.station[0] >= 0:
        signal = heard.power_mw * favour
    own = None
    if users.station[0] >= 0 and macros:
        signal[:, :macros] *= users.station[:, None] == heard.tiers[MACRO].stations.site
        own = signal[:, :macros].argmax(axis=1)
    if not users.has_home[0] or macros == len(favour):
        return Joined(signal.argmax(axis=1), 0.0, own)
    ground_m = np.abs(users.position[:, None] - heard.tiers[FEMTO].stations.position)
    user, column = np.nonzero(ground_m <= femto.radius_m * _EDGE)
    column += macros
    indoor_mw = heard.at_home_mw(radio, user, column)
    signal[user, column] = indoor_mw * favour[column]
    best, home_mw = signal.argmax(axis=1), np.zeros(len(users))
    chosen = best[user] == column
    home_mw[user[chosen]] = indoor_mw[chosen]
    return Joined(best, home_mw, None if users.may_join_macro[0] else best)
