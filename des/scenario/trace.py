"""Mobility from a list of users, times and positions."""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ...agents.mobility.base import Crowd, Mobility
from ...channels.core.errors import InputError
from ...channels.core.registry import register
from ..sites import Traces
from .listfile import ListFile


@register("trace")
class Trace(Mobility):
    """A `file` of user, time_s and position, with straight lines between a user's rows.

    A user waits at its first position until its first time, and stays at its last. Users who are
    not in the file stand still.
    """

    file: ListFile = Field()

    def follow(self, traces: Traces | None, crowd: Crowd, users: int) -> None:
        """Take the list, once it is read. The drop has that many `users`, indoors or out."""
        if traces is None:
            raise InputError('a drop with layout.mobility = "trace" needs its lists: pass `sites`')
        listed, self._first, rows = np.unique(traces.user, return_index=True, return_counts=True)
        if len(strangers := np.setdiff1d(listed, crowd.users)):
            raise InputError(_unknown(int(strangers[-1]), users))
        self._rows, self._last = crowd.users.searchsorted(listed), self._first + rows - 1
        self._time_s, self._place = traces.time_s, traces.x_m + 1j * traces.y_m
        self._at = self._first.copy()
        """For each listed user, the last of its rows that is not in the future, or its first."""

    def positions(self, crowd: Crowd, time_s: float) -> ArrayLike:
        while True:
            at, ahead = self._at, np.minimum(self._at + 1, self._last)
            if not np.count_nonzero(passed := (self._time_s[ahead] <= time_s) & (ahead > at)):
                break
            self._at = at + passed
        span_s = np.where(ahead > at, self._time_s[ahead] - self._time_s[at], np.inf)
        share = np.maximum(time_s - self._time_s[at], 0) / span_s
        positions = crowd.start.copy()
        positions[self._rows] = self._place[at] + share * (self._place[ahead] - self._place[at])
        return positions

    def speeds(self, crowd: Crowd) -> ArrayLike:
        """Each user's mean over the steps in which it moves."""
        step_m, step_s = np.abs(np.diff(self._place, append=0)), np.diff(self._time_s, append=0)
        step_m[self._last] = 0
        path_m, moving_s = np.add.reduceat([step_m, step_s * (step_m > 0)], self._first, axis=1)
        speeds = np.zeros(len(crowd.users))
        speeds[self._rows] = path_m / np.where(path_m > 0, moving_s, 1)
        return speeds


def _unknown(user: int, users: int) -> str:
    if user < users:
        return (
            f"layout.mobility: the trace has user {user}, who is indoors, and only outdoor users "
            'move. In layout.users, the tier "macro" keeps a user out of femtocells\' homes'
        )
    return (
        f"layout.mobility: the trace has user {user}, but the drop has {users:,} users, numbered "
        "from 0 as in the users table. Number the trace's users so, or add users with "
        "layout.users or macro.users"
    )
