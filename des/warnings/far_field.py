"""A check on the weak interferers, which count at the mean of what their tier sends."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.network import Network
from ...channels.core.errors import ScenarioWarning
from ...channels.links import FEMTO, MACRO
from ...channels.sinr import mean_unwanted
from ..deployment.link_table import Deployment, faded_interferers
from ..scenario.model import Scenario

_SAMPLED_USERS, _MOST_ERROR = 128, 0.03


def doubt_far_field(scenario: Scenario, deployment: Deployment, network: Network) -> None:
    """Warn if the stations' present powers are too uneven for their mean to stand for them."""
    plan, level = network.config, network.controls.gain * network.state.stations["on"]
    by_tier = {tier: level[plan.tier == tier] for tier in (MACRO, FEMTO)}
    if not any(
        len(own) > 1 + faded_interferers(scenario, tier) and np.ptp(own) > 0
        for tier, own in by_tier.items()
    ):
        return
    is_served = plan.measured_users & (level[deployment.station] > 0)
    for tier in by_tier:
        users = np.flatnonzero(is_served & (plan.tier[deployment.station] == tier))
        users = users[:: 1 + len(users) // _SAMPLED_USERS]
        if len(users) and abs(_rate_error(deployment, network, users, level)) > _MOST_ERROR:
            warnings.warn(
                "stations' powers have become so uneven that taking weak interferers at their "
                f"tier's mean moves rates by over {_MOST_ERROR:.0%}: raise "
                'channel.faded_interferers, or set it to "all"',
                ScenarioWarning,
                stacklevel=2,
            )
            return


def _rate_error(
    deployment: Deployment, network: Network, users: NDArray[np.int64], level: NDArray[np.float64]
) -> float:
    """The relative error in the users' mean of log(1 + SINR), with no fading."""
    state, taken = network.channel.state, np.empty((len(users), 1))
    totals = np.bincount(state.tier, level, 2).astype(np.float64)
    levels = level.astype(np.float32)[:, None], totals[:, None]
    mean_unwanted(deployment.links, users, *levels, state.tier, state.population, taken)
    exact = deployment.unwanted_mw(users, level) / deployment.wanted_mw[users]
    unwanted = np.maximum([taken[:, 0], exact], 1e-30)
    rough, true = np.log1p(level[deployment.station[users]] / unwanted).sum(axis=1)
    return rough / true - 1
