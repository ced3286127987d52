"""The changes of station in a drop, and the tracks of its moving users."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ...agents.engine.network import Network
from ..deployment.link_table import Deployment
from ..scenario.model import Scenario
from .figures import ratio
from .timelines import Columns

Numbers = NDArray[np.int64]

FAILURE = "failure"
"""The cause of a change of station that follows a failed link. It is no handover in the metrics."""
PING_PONG_S = 1.0
"""A return to the last station after a shorter stay is a ping-pong (3GPP TR 36.839)."""


class Handovers:
    """Rows for all measured users, and counts for those of them that move."""

    def __init__(self, scenario: Scenario, network: Network, movers: Numbers | None) -> None:
        self._network, self._slot_s = network, scenario.slot_s
        self._start, self._keeps_rows = scenario.run.first_measured, scenario.record.handovers
        self._moves = movers is not None
        self._measured = network.config.measured_users
        self._counted = np.zeros(len(self._measured), np.bool_)
        if movers is not None:
            self._counted[movers] = self._measured[movers]
        self._came_from, self._came_at = np.full((2, len(self._measured)), -1)
        self._rows: list[tuple[int, int, int, int, str]] = []
        self._handovers = self._failures = self._ping_pongs = 0
        self._in_refresh = False
        network.association.watchers.append(self._note)

    @contextmanager
    def refreshing(self) -> Iterator[None]:
        """What a refresh finds has happened since the last one, and so may be the warm-up's."""
        self._in_refresh = True
        yield
        self._in_refresh = False

    def count_failures(self, users: Numbers) -> None:
        if self._is_measured(in_refresh=True):
            self._failures += np.count_nonzero(self._counted[users])
        self._came_from[users] = -1

    def figures(self, slots: int) -> Columns:
        """Those of the drops table."""
        users = np.count_nonzero(self._counted)
        user_s, attempts = users * slots * self._slot_s, self._handovers + self._failures
        figures = {
            "handovers_per_s": ratio(self._handovers, user_s),
            "failures_per_s": ratio(self._failures, user_s),
            "failure_share": ratio(self._failures, attempts),
            "ping_pong_share": ratio(self._ping_pongs, self._handovers),
            "moving_users": users,
            "handovers": self._handovers,
            "failures": self._failures,
            "attempts": attempts,
        }
        return {name: np.array([value]) for name, value in figures.items()}

    def columns(self) -> Columns | None:
        """The handovers table, if it is kept, and users move or any was handed over."""
        if not (self._rows or (self._keeps_rows and self._moves)):
            return None
        numbers = np.array([row[:4] for row in self._rows], np.int64).reshape(-1, 4).T.copy()
        return {
            "time_s": numbers[0] * self._slot_s,
            **dict(zip(("user", "from_station", "to_station"), numbers[1:], strict=True)),
            "cause": np.array([row[4] for row in self._rows], object),
        }

    def _is_measured(self, in_refresh: bool) -> bool:
        return self._network.slot >= self._start + (in_refresh and self._start > 0)

    def _note(self, users: Numbers, old: Numbers, new: Numbers, cause: str) -> None:
        slot, is_measured = self._network.slot, self._is_measured(self._in_refresh)
        for user, left, joined in zip(users.tolist(), old.tolist(), new.tolist(), strict=True):
            if is_measured and self._keeps_rows and self._measured[user]:
                self._rows.append((slot, user, left, joined, cause))
            if self._counted[user] and cause != FAILURE:
                is_brief = (slot - self._came_at[user]) * self._slot_s < PING_PONG_S - 1e-9
                self._handovers += is_measured
                self._ping_pongs += bool(
                    is_measured and is_brief and joined == self._came_from[user]
                )
                self._came_from[user], self._came_at[user] = left, slot


class Tracks:
    """A row at each refresh for the first `record.tracks` of the measured users that move."""

    def __init__(self, scenario: Scenario, deployment: Deployment, movers: Numbers) -> None:
        self._deployment, self._slot_s = deployment, scenario.slot_s
        self._start = scenario.run.first_measured
        self._users = movers[deployment.layout.users.measured[movers]][: scenario.record.tracks]
        self._slots: list[int] = []
        self._rows: list[np.ndarray] = []

    def add(self, slot: int, sinr_db: Callable[[Numbers], NDArray[np.float64]]) -> None:
        if slot >= self._start:
            users, deployment = self._users, self._deployment
            at = deployment.layout.users.position[users]
            self._slots.append(slot)
            self._rows.append(
                np.array([at.real, at.imag, deployment.station[users], sinr_db(users)])
            )

    def columns(self) -> Columns:
        users, slots = self._users, np.array(self._slots, np.int64)
        rows = np.array(self._rows).reshape(len(slots), 4, len(users))
        x_m, y_m, station, sinr_db = rows.transpose(1, 0, 2).reshape(4, -1)
        return {
            "time_s": slots.repeat(len(users)) * self._slot_s,
            "user": np.tile(users, len(slots)),
            "x_m": x_m,
            "y_m": y_m,
            "station": station.astype(np.int64),
            "sinr_db": sinr_db,
        }
