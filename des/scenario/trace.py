"""Mobility from a list of users, times and positions."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from ...agents.mobility.base import Crowd, Mobility
from ...channels.core.registry import register
from ..sites import Traces
from .listfile import ListFile


@register("trace")
class Trace(Mobility):
    """A `file` of user, time_s and position, with straight lines between a user's rows.

    A user waits at its first position until its first time, and stays at its last. Users who are
    not in the file stand still.

    adds_users: whether the trace's users are new ones, or else the layout's, by their numbers.
        Unset, they are new if their ids cannot be those numbers.
    start_at_zero: count time from the trace's earliest row.
    """

    file: ListFile = Field()
    adds_users: bool | None = None
    start_at_zero: bool = False

    def follow(self, traces: Traces, rows: NDArray[np.intp]) -> None:
        """Take the list, once it is read. Its users, in order, have these `rows` of the crowd."""
        _, self._first, counts = np.unique(traces.user, return_index=True, return_counts=True)
        self._rows, self._last = rows, self._first + counts - 1
        self._time_s = traces.time_s - traces.time_s.min() * self.start_at_zero
        self._place = traces.x_m + 1j * traces.y_m
        self._at = self._first.copy()
        """For each listed user, the last of its rows that is not in the future, or its first."""

    def paths(self, times_s: NDArray[np.float64]) -> NDArray[np.complex128]:
        """(listed users, times): where each is at each of these times."""
        spans = map(slice, self._first, self._last + 1)
        return np.array([np.interp(times_s, self._time_s[s], self._place[s]) for s in spans])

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
