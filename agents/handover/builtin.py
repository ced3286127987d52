"""The strongest station, LTE's event A3, and no handover."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ...channels.core.registry import register
from .base import Floats, Handover, Numbers, Signals

_ROUNDING_S = 1e-9


@register("strongest")
class Strongest(Handover):
    """At once, to the strongest station that admits the user, bias included."""

    def choose(self, signals: Signals) -> ArrayLike:
        return signals.best(signals.power_mw)


@register("none")
class NoHandover(Handover):
    """A user keeps its first station wherever it goes, even after its link has failed."""

    reconnects: ClassVar[bool] = False

    def choose(self, signals: Signals) -> ArrayLike:
        return signals.serving


@register("a3")
class A3(Handover):
    """Event A3: a station has been over `offset_db` above the user's own for `time_to_trigger_s`.

    Powers are smoothed in dB with the time constant `filter_s`. The order reaches the user
    `preparation_s` after the event, and the user then receives nothing for `interruption_s`.
    """

    offset_db: float = Field(3.0, ge=-100, le=100)
    time_to_trigger_s: float = Field(0.16, ge=0, le=1e6)
    filter_s: float = Field(0.0, ge=0, le=1e6)
    preparation_s: float = Field(0.0, ge=0, le=1e6)
    interruption_s: float = Field(0.04, ge=0, le=1e6)

    needs_link: ClassVar[bool] = True
    _level_dbm: Floats | None = None
    _since_s: Floats | None = None
    """Since when the event has held for each station. Infinite where it does not."""

    def settling_s(self, db_per_s: float) -> float:
        """Users who cross a border at a shallow angle take several times as long as the others."""
        drift_s = max(self.offset_db, 0) / db_per_s
        return 4 * (drift_s + self.filter_s) + self.time_to_trigger_s + self.preparation_s

    def choose(self, signals: Signals) -> ArrayLike:
        now_s, serving = signals.time_s, signals.serving
        if self._since_s is None:
            self._serving: Numbers = serving
            self._target, self._due_s = serving.copy(), np.full(len(serving), np.inf)
        level_dbm, since_s = self._filtered(signals), signals.carried(self._since_s, np.inf)
        if len(changed := (serving != self._serving).nonzero()[0]):
            since_s[changed] = self._due_s[changed] = np.inf
        holds = level_dbm > signals.of_serving(level_dbm)[:, None] + self.offset_db
        holds &= signals.stations != serving[:, None]
        since_s = np.where(holds, np.minimum(since_s, now_s), np.inf)
        self._serving, self._since_s = serving, since_s

        triggered = since_s <= now_s - self.time_to_trigger_s + _ROUNDING_S
        if np.count_nonzero(triggered):
            new = triggered.any(axis=1) & (self._due_s == np.inf)
            self._target[new] = signals.best(np.where(triggered, level_dbm, -np.inf))[new]
            self._due_s[new] = now_s + self.preparation_s
        if not np.count_nonzero(due := self._due_s <= now_s + _ROUNDING_S):
            return serving
        self._due_s[due] = np.inf
        ordered = due[:, None] & (signals.stations == self._target[:, None])
        return signals.best(np.where(ordered, 0.0, -np.inf))

    def _filtered(self, signals: Signals) -> Floats:
        """A station that is newly heard starts from its first measurement."""
        level_dbm = signals.power_dbm
        if self.filter_s:
            kept = math.exp(-signals.step_s / self.filter_s) or math.ulp(0)
            earlier_dbm = signals.carried(self._level_dbm, -np.inf)
            smooth_dbm = kept * earlier_dbm + (1 - kept) * level_dbm
            level_dbm = self._level_dbm = np.where(earlier_dbm > -np.inf, smooth_dbm, level_dbm)
        return level_dbm
