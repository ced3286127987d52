"""The links that the engine works from: a deployment's gains, in each direction."""

import numpy as np

from ...channels.links import LinkTable
from ..scenario.model import Scenario
from .link_table import Deployment


class RadioLinks:
    """Makes a drop's `LinkTable`, for the users' present places and stations."""

    def __init__(self, scenario: Scenario, deployment: Deployment) -> None:
        self._scenario, self._deployment = scenario, deployment

    def table(self, cross: bool = False, line_of_sight: bool = False) -> LinkTable:
        """Its arrays never change: after `move` or `reassign`, ask again."""
        span, sender, power, key, unfaded, noise = self._deployment.links
        wanted = np.ascontiguousarray(span[:, 0])
        return LinkTable(wanted, span + np.array([1, 0]), sender, power, key, unfaded, noise)
