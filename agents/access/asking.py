"""Asks an access strategy in plain Python, for as many slots ahead as it can answer for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Stream
from ...channels.core.strategy import batched_form_applies
from ..engine.state import State
from ..errors import BadAnswer
from ..strategy import frozen
from .base import Access, AdaptiveAccess, Feedback, Turn


class Picker:
    """Holds one station's access strategy, and hands it the feedback that it is owed."""

    def __init__(
        self,
        station: int,
        strategy: Access,
        build: Callable[[], Access],
        key: np.uint64,
        power: NDArray[np.float32],
    ) -> None:
        self.strategy, self._build = strategy, build
        self.slot = 0
        """The slot that was last asked for."""
        self._station, self._stream, self._power = station, Stream(key), power
        self.has_picked = False
        """Whether an adaptive strategy has been asked yet."""
        self._heard_from = 0

    def renew(self) -> None:
        """Start again with a new instance."""
        self.strategy, self.has_picked = self._build(), False

    def plan(self, state: State, slots: range, band: range, lockstep: bool) -> None:
        """Enter picks from the first of `slots` in the station's plan."""
        strategy, size, first = self.strategy, len(band), slots.start
        self.slot, stop = first, min(slots.stop, first + state.plans.shape[1] // size)
        record = state.stations[self._station]

        def turn(slot: int, rounded_at: int) -> Turn:
            self.slot, power = slot, self._power[band.start : band.stop]
            share, users, needed = float(record["share"]), int(record["count"]), record["needed"]
            known = (self._stream, rounded_at, int(needed) if users else size, power)
            return Turn(slot, size, share, users, *known)

        if isinstance(strategy, AdaptiveAccess):
            strategy = self._taught(state, first, band)
            picks, stop = _as_mask(strategy.pick(turn(first, 0)), size)[None], first
            stop += strategy.feedback_slots
        elif batched_form_applies(type(strategy), Access, "pick", "pick_run"):
            picks = _as_rows(
                strategy.pick_run(turn(first, first), stop - first), stop - first, size
            )
        else:
            stop = first + 1 if lockstep else stop
            picks = np.array(
                [_as_mask(strategy.pick(turn(t, t)), size) for t in range(first, stop)]
            )
        state.plans[self._station, : picks.size] = picks.ravel()
        record["planned_from"], record["planned_to"] = first, stop
        record["planned_rows"] = len(picks)

    def forget_feedback(self, state: State, slot: int) -> None:
        """Gather feedback afresh from this slot on."""
        state.heard[self._users(state)] = state.achieved[self._station] = 0
        self._heard_from = slot

    def _taught(self, state: State, slot: int, band: range) -> AdaptiveAccess:
        strategy: Any = self.strategy
        users = self._users(state)
        if self.has_picked and len(users) and slot > self._heard_from:
            rates = state.heard[users, : len(band)] / (slot - self._heard_from)
            achieved, used = state.achieved[self._station, :, : len(band)]
            sums = (rates, achieved / np.maximum(used, 1), used.astype(np.int64))
            strategy.learn(Feedback(*map(frozen, sums)))
        self.has_picked = True
        self.forget_feedback(state, slot)
        return strategy

    def _users(self, state: State) -> NDArray[np.int64]:
        first, count = (state.stations[name][self._station] for name in ("first", "count"))
        return state.members[first : first + count]


def _as_mask(answer: Any, size: int) -> NDArray[np.bool_]:
    picked = np.asarray(list(answer) if isinstance(answer, set | frozenset) else answer)
    if picked.dtype == np.bool_ and picked.shape == (size,):
        return picked.copy()
    if picked.ndim != 1 or (picked.size and picked.dtype.kind not in "iu"):
        given = f"{picked.dtype} of shape {picked.shape}" if picked.ndim else repr(answer)
        raise BadAnswer(f"pick() gave {given}, not a list of subchannels, or {size} true or false")
    mask = np.zeros(size, np.bool_)
    for subchannel in picked.tolist():
        if not 0 <= subchannel < size:
            raise BadAnswer(f"pick() gave subchannel {subchannel}. Allowed: 0 to {size - 1}")
        if mask[subchannel]:
            raise BadAnswer(f"pick() gave subchannel {subchannel} twice")
        mask[subchannel] = True
    return mask


def _as_rows(answer: Any, slots: int, size: int) -> NDArray[np.bool_]:
    picks = np.array(answer, order="C")
    if picks.dtype != np.bool_ or picks.shape not in ((1, size), (slots, size)):
        raise BadAnswer(
            f"pick_run() gave {picks.dtype} of shape {picks.shape}, "
            f"not true or false of shape {(slots, size)} or {(1, size)}"
        )
    return picks
