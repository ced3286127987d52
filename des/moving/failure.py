"""Radio link failure (RLF), with the thresholds and the timer of 3GPP TR 36.839."""

import math

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.network import Network
from ...agents.engine.reports import is_blank, sinr_db
from ...agents.traffic.queues import queued_bits
from ..deployment.link_table import Deployment

Numbers, Floats, Flags = NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]

FAILING_DB, RECOVERED_DB, FAILS_AFTER_S = -8.0, -6.0, 1.0
PROTECTED_S = 0.2
"""After a change of power has restored a link, as a blank slot does, a handover command gets
through for this long: it can wait for the next such slot."""


class LinkMonitor:
    """A link is failing from when its SINR is below −8 dB until it is above −6 dB, and has failed
    once that has lasted 1 s. It fails only once, until it recovers or its user changes station."""

    def __init__(self, users: int, slot_s: float) -> None:
        self._timer_slots = math.ceil(FAILS_AFTER_S / slot_s - 1e-9)
        self._protected_slots = PROTECTED_S / slot_s
        self._is_bad = np.zeros(users, np.bool_)
        self._fails_at, self._protected_until = np.full(users, np.inf), np.zeros(users)
        self._next_failure = math.inf

    def loses_commands(self, slot: int) -> Flags:
        """Whether a handover command would fail to reach each user."""
        return (self._fails_at < np.inf) & (self._protected_until <= slot)

    def expired(self, slot: int) -> Flags | None:
        """The links whose timers have run out, if there are any."""
        if slot >= self._next_failure:
            self._next_failure = self._fails_at.min()
        return self._fails_at <= slot if slot >= self._next_failure else None

    def measure(
        self, slot: int, sinr_db: Floats, blank: Flags | None = None, new_powers: bool = False
    ) -> None:
        """Take the SINRs that hold from this slot on.

        A link does not recover while its own station is `blank`: its interferers may be blank too.
        """
        stays_bad = sinr_db <= RECOVERED_DB if blank is None else blank | (sinr_db <= RECOVERED_DB)
        is_bad = (sinr_db < FAILING_DB) | (self._is_bad & stays_bad)
        if np.count_nonzero(turned := is_bad != self._is_bad):
            self._fails_at[turned] = np.where(is_bad[turned], slot + self._timer_slots, np.inf)
            self._is_bad, self._next_failure = is_bad, self._fails_at.min()
            if new_powers:
                self._protected_until[turned & ~is_bad] = np.inf
            fell = turned & is_bad & (self._protected_until == np.inf)
            self._protected_until[fell] = (slot + self._protected_slots) * new_powers

    def fail(self, links: Flags) -> None:
        self._fails_at[links] = np.inf

    def renew(self, links: NDArray[np.intp]) -> None:
        """These users have new stations."""
        self._is_bad[links], self._fails_at[links], self._protected_until[links] = False, np.inf, 0


class LinkQuality:
    """The SINR without fading. While all stations send their nominal power, that is the geometry,
    which costs nothing more to know."""

    def __init__(self, network: Network, deployment: Deployment) -> None:
        self._network, self._deployment = network, deployment
        self._is_nominal = all(tier.empty_load for tier in network.config.tiers)

    def powers_changed(self) -> None:
        self._is_nominal = False

    def sinr_db(self, users: Numbers) -> Floats:
        if self._is_nominal:
            return self._deployment.geometry_db[users]
        return sinr_db(self._network, self._network.controls, users)

    def judged(self, users: Numbers, sinr_db: Floats) -> tuple[Floats, Flags | None]:
        """What `LinkMonitor.measure` takes. A silent station fails only users who wait for it."""
        network = self._network
        if self._is_nominal:
            return sinr_db, None
        if np.count_nonzero(is_silent := sinr_db == -np.inf):
            network.catch_up()
            waits = queued_bits(network.state.bearers[network.bearers(users)]).any(axis=0)
            sinr_db = np.where(is_silent & ~waits, np.inf, sinr_db)
        if not network.controls.masks:
            return sinr_db, None
        return sinr_db, is_blank(network, self._deployment.station[users]) & ~is_silent
