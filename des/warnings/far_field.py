"""A check on the weak interferers, which count at the mean of what their tier sends."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.network import Network
from ...channels.core.errors import ScenarioWarning
from ..deployment.link_table import Deployment

_SAMPLED_USERS, _MOST_ERROR = 128, 0.03


def check_far_field(deployment: Deployment, network: Network) -> None:
    """Warn if the stations' present powers are too uneven for their mean to stand for them."""
    config, level = network.config, network.controls.gain * network.state.stations["on"]
    by_tier = [level[config.tier == tier] for tier in range(len(config.tiers))]
    pools, faded = deployment.interferers.pool, deployment.interferers.faded
    if level.min() == level.max() or not any(
        len(own) and np.ptp(own) > 0 and np.sum(pools[config.tier] == pools[tier]) > 1 + faded[tier]
        for tier, own in enumerate(by_tier)
    ):
        return
    is_served = config.measured_users & (level[deployment.station] > 0)
    for tier in range(len(by_tier)):
        users = np.flatnonzero(is_served & (config.tier[deployment.station] == tier))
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
    taken = network.fresh_channel().mean_unwanted(users, deployment.station[users], level)
    exact = deployment.unwanted_mw(users, level) / deployment.wanted_mw[users]
    unwanted = np.maximum([taken[:, 0], exact], 1e-30)
    rough, true = np.log1p(level[deployment.station[users]] / unwanted).sum(axis=1)
    return rough / true - 1
