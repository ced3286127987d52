"""A map of the mean channel over a drop's measured region."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..channels.core.keyed import drop_key
from ..channels.links import MACRO
from .deployment.layouts import place
from .deployment.link_table import Deployment
from .deployment.nodes import Layout, UserNodes
from .deployment.radio import Radio
from .scenario.choice import choose
from .scenario.model import Scenario
from .sites import Sites


def coverage(
    scenario: Scenario, drop: int, sites: Sites | None, points: int
) -> dict[str, np.ndarray]:
    """The SINR on a grid, with every co-channel station on and no shadowing or fading.

    `station`, `tier` and `sinr_db` are for a user that may join any station. `macro_sinr_db` is
    for one out of doors that may join only macrocells.
    """
    # Where stations stand does not depend on the users, who need not be placed.
    layout_keys = scenario.layout.model_copy(update={"placement": choose("placement", "uniform")})
    macro_keys = scenario.macro.model_copy(update={"users": 0})
    scenario = scenario.model_copy(update={"layout": layout_keys, "macro": macro_keys})
    radio = Radio(scenario, drawn=False)
    layout = place(scenario, radio, drop_key(scenario.run.seed, drop), sites)
    anyone = layout.probes(points)
    station, sinr_db = _survey(scenario, layout, radio, anyone)
    macro_sinr_db = np.full(len(anyone), np.nan)
    if (layout.stations.tier == MACRO).any():
        outdoors = replace(anyone, only_tier=np.full(len(anyone), MACRO))
        macro_sinr_db = _survey(scenario, layout, radio, outdoors)[1]
    return {
        "x_m": anyone.position.real,
        "y_m": anyone.position.imag,
        "tier": np.array(scenario.tier_names, object)[layout.stations.tier[station]],
        "sinr_db": sinr_db,
        "macro_sinr_db": macro_sinr_db,
        "station": station,
    }


def _survey(
    scenario: Scenario, layout: Layout, radio: Radio, probes: UserNodes
) -> tuple[np.ndarray, np.ndarray]:
    probed = copy(layout)
    probed.users = probes
    unfaded = scenario.channel.model_copy(update={"faded_interferers": 0})
    served = Deployment(scenario.model_copy(update={"channel": unfaded}), probed, radio)
    return served.station, served.geometry_db
