"""Radio link failure, with the thresholds and the timer of 3GPP TR 36.839."""

import math

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.network import Network
from ...agents.engine.reports import in_band, mean_sinr
from ..deployment.link_table import Deployment

FAILING_DB, RECOVERED_DB, FAILS_AFTER_S = -8.0, -6.0, 1.0


def mean_sinr_db(
    network: Network, deployment: Deployment, users: NDArray[np.int64]
) -> NDArray[np.float64]:
    """As `Reports.sinr_db` has it, but −inf where the user's station is off or asleep."""
    controls, config = network.controls, network.config
    changed = (controls.gain != 1) | controls.asleep | ~controls.on
    has_idle = any(tier.empty_load == 0 for tier in config.tiers)
    if not (np.count_nonzero(changed) or controls.masks or has_idle):
        return deployment.geometry_db[users]
    is_on = network.state.stations["on"][deployment.station[users]]
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.where(is_on, mean_sinr(network, controls, users), 0))


def is_blank(network: Network, stations: NDArray[np.int64]) -> NDArray[np.bool_] | bool:
    """Whether each station's mask closes its whole band."""
    if not network.controls.masks:
        return False
    power = network.channel.arrays.power[stations, : network.channel.subchannels]
    return (power * in_band(network, stations)).max(axis=1) == 0


class LinkWatch:
    """A link is failing from when its SINR is below −8 dB until it is above −6 dB, and has failed
    once that has lasted 1 s. It fails only once, until it recovers or its user changes station."""

    def __init__(self, users: int, slot_s: float) -> None:
        self._patience = math.ceil(FAILS_AFTER_S / slot_s - 1e-9)
        self._is_bad = np.zeros(users, np.bool_)
        self._fails_at = np.full(users, np.inf)

    @property
    def failing(self) -> NDArray[np.bool_]:
        return self._fails_at < np.inf

    def look(
        self, slot: int, sinr_db: NDArray[np.float64], blank: NDArray[np.bool_] | bool = False
    ) -> NDArray[np.bool_]:
        """Take a measurement. Gives the links whose time is up.

        One whose own station is `blank` does not recover, since its interferers may be blank too.
        """
        is_bad = (sinr_db < FAILING_DB) | (self._is_bad & (blank | (sinr_db <= RECOVERED_DB)))
        if np.count_nonzero(turned := is_bad != self._is_bad):
            self._fails_at[turned] = np.where(is_bad[turned], slot + self._patience, np.inf)
            self._is_bad = is_bad
        return self._fails_at <= slot

    def fail(self, links: NDArray[np.bool_]) -> None:
        self._fails_at[links] = np.inf

    def renew(self, links: NDArray[np.intp]) -> None:
        """These users have new stations."""
        self._is_bad[links], self._fails_at[links] = False, np.inf
