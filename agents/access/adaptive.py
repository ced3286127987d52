"""The access strategies that listen to their users."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...channels.core.registry import register
from .base import AdaptiveAccess, Feedback, Turn


@register("sensing")
class Sensing(AdaptiveAccess):
    """Moves to the subchannels that the station's users report as best.

    A station moves in a period only with `move_probability`, so that neighbours do not all jump
    to the same free subchannels. A subchannel's score is its users' mean rate, and keeps the
    share `memory` of its last value.
    """

    reads = ("band_size", "count", "allowed", "rng", "rates")

    move_probability: float = Field(default=0.5, gt=0, le=1)
    memory: float = Field(default=0.9, ge=0, lt=1)

    _score: NDArray[np.float64] | None = None
    _held: NDArray[np.intp] | None = None

    def users_changed(self, joined: Sequence[int], left: Sequence[int]) -> None:
        """What it has learnt is of subchannels, and still holds."""

    def warmup_slots(self) -> float:
        """Thirty chances to move, and long enough to forget the first reports."""
        periods = max(30 / max(self.move_probability, 1e-12), 4 / (1 - self.memory))
        return round(periods) * self.feedback_slots

    def learn(self, feedback: Feedback) -> None:
        report = feedback.rates.mean(axis=0)
        past = report if self._score is None else self._score
        self._score = self.memory * past + (1 - self.memory) * report

    def pick(self, turn: Turn) -> NDArray[np.intp]:
        if self._held is None:
            self._held = turn.rng.permutation(turn.band_size)
        elif self._score is not None and turn.rng.random() < self.move_probability:
            self._held = _best_first(self._score, turn)
        return _first_allowed(self._held, turn)


@register("learning")
class Learning(AdaptiveAccess):
    """A bandit that sees only the rates that the station achieved on the subchannels it used.

    It tries each subchannel once, and then picks the best by Thompson sampling: a subchannel's
    mean rate, plus a normal draw of `exploration` times the station's best mean over the root of
    how often it was tried. The draws keep neighbours out of lockstep. Old periods count for less
    by the factor `memory`, since neighbours move too.
    """

    reads = ("band_size", "count", "allowed", "rng", "achieved", "used_slots")

    exploration: float = Field(default=0.1, ge=0, le=100)
    memory: float = Field(default=0.99, gt=0, le=1)

    _tries: NDArray[np.float64] | None = None
    _earned: NDArray[np.float64] | float = 0.0
    _held: NDArray[np.intp] | None = None

    def users_changed(self, joined: Sequence[int], left: Sequence[int]) -> None:
        """What it has learnt is of subchannels, and still holds."""

    def warmup_slots(self) -> float:
        """It hears only of the subchannels that it tries, so it is slower than sensing."""
        return 200 * self.feedback_slots

    def learn(self, feedback: Feedback) -> None:
        tried = feedback.used_slots > 0
        self._tries = np.add(tried, 0.0 if self._tries is None else self.memory * self._tries)
        self._earned = self.memory * self._earned + feedback.achieved

    def pick(self, turn: Turn) -> NDArray[np.intp]:
        if self._tries is not None:
            tries = np.maximum(self._tries, 1e-12)
            mean = self._earned / tries
            spread = self.exploration * max(mean.max(), 1e-3) / np.sqrt(tries)
            drawn = turn.rng.normal(mean, spread)
            self._held = _best_first(np.where(self._tries > 0, drawn, np.inf), turn)
        elif self._held is None:
            self._held = turn.rng.permutation(turn.band_size)
        return _first_allowed(self._held, turn)


def _first_allowed(order: NDArray[np.intp], turn: Turn) -> NDArray[np.intp]:
    """The station's share of the band in that order, with what its mask closes put last."""
    closed = ~turn.allowed
    return (order[closed[order].argsort(kind="stable")] if closed.any() else order)[: turn.count]


def _best_first(score: NDArray[np.float64], turn: Turn) -> NDArray[np.intp]:
    """The subchannels by falling score, with ties in random order."""
    return np.lexsort((turn.rng.random(turn.band_size), -score))
