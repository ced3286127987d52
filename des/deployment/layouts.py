"""The layout that each `layout.kind` names."""

from dataclasses import replace

import numpy as np

from ...channels.core.keyed import Keys
from ..scenario.model import Scenario
from ..sites import Sites
from .hall import HallLayout
from .hexagonal import HexagonalLayout
from .listed import ListedLayout
from .nodes import Census, Layout
from .placing import in_classes
from .radio import Radio
from .traced import counting_traced_users, with_traced_users

_LAYOUTS = {
    "hexagonal": HexagonalLayout,
    "poisson": HexagonalLayout,
    "hall": HallLayout,
    "sites": ListedLayout,
}


def place(scenario: Scenario, radio: Radio, key: Keys, sites: Sites | None) -> Layout:
    """Put down a drop's stations and users."""
    kind = _LAYOUTS[scenario.layout.kind]
    layout = with_traced_users(
        lambda settings: kind(settings, radio, key, sites), kind.census, scenario, key, sites
    )
    if layout.trace_id is not None:
        layout.users = replace(layout.users, number=np.arange(len(layout.users)))
    layout.users = in_classes(scenario, layout.users, sites)
    radio.switch_on(layout.stations)
    return layout


def census(scenario: Scenario, sites: Sites | None) -> Census:
    """Count a drop's stations and users without placing anything."""
    return counting_traced_users(_LAYOUTS[scenario.layout.kind].census, scenario, sites)
