"""What a station's process asks for its subchannels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channels.core.keyed import Stream
from ...channels.core.strategy import batched_form_applies
from ..access.base import Access, AdaptiveAccess, Feedback, Turn
from ..errors import BadAnswer
from ..strategy import frozen
from .clock import FOREVER
from .engine import Engine
from .picking import PLANNED

Picks = NDArray[np.bool_]


class CompiledPicker(NamedTuple):
    """For a built-in access strategy, whose picks the kernel draws in each slot."""

    access: int
    until: int = FOREVER

    def pick(self, horizon: int) -> None:
        return None


class Picker:
    """Asks an access strategy in plain Python, and hands it the feedback that it is owed."""

    access = PLANNED

    def __init__(
        self, engine: Engine, station: int, first: Access, build: Callable[[], Access]
    ) -> None:
        self.strategy, self._build = first, build
        self.until = 0
        """The slot in which it must pick again."""
        self.has_picked = False
        """Whether an adaptive strategy has been asked yet."""
        self._engine, self._station, self._slot = engine, station, 0
        self._record = engine.state.stations[station]
        self._stream = Stream(self._record["access_key"])

    def pick(self, horizon: int) -> Picks | None:
        """(slots, band): picks from this slot on, or None while the last ones hold. A single row
        holds for all the slots. Only adaptive access picks beyond the `horizon`."""
        first, band = self._engine.slot, self._engine.carrier_of(self._station).subchannels
        if first < self.until or not band:
            self.until = self.until if band else FOREVER
            return None
        try:
            picks, self.until = self._ask(first, horizon, len(band))
        except Exception as error:
            self._engine.blame("access", self._station, error, self._slot)
        self._record["planned_from"], self._record["planned_rows"] = first, len(picks)
        return picks

    def renew(self) -> None:
        """Start again with a new instance."""
        self.strategy, self.has_picked, self.until = self._build(), False, 0

    def forget_feedback(self) -> None:
        """Gather feedback afresh from this slot on."""
        state = self._engine.state
        state.heard[self._bearers()] = state.achieved[self._station] = 0
        self._record["heard_slots"] = 0

    def _ask(self, first: int, horizon: int, size: int) -> tuple[Picks, int]:
        engine, strategy, self._slot = self._engine, self.strategy, first
        stop = min(horizon, first + engine.channel.picks.shape[1] // size)
        if isinstance(strategy, AdaptiveAccess):
            self._teach(strategy, size)
            picks = _as_mask(strategy.pick(self._turn(first, 0)), size)
            return picks[None], first + strategy.feedback_slots
        if engine.config.fast_forward and batched_form_applies(
            type(strategy), Access, "pick", "pick_run"
        ):
            answer = strategy.pick_run(self._turn(first, first), stop - first)
            return _as_rows(answer, stop - first, size), stop
        stop = first + 1 if engine.carrier_of(self._station).whole.lockstep else stop
        picks = [_as_mask(strategy.pick(self._turn(t, t)), size) for t in range(first, stop)]
        return np.array(picks), stop

    def _turn(self, slot: int, rounded_at: int) -> Turn:
        engine, record, self._slot = self._engine, self._record, slot
        carrier, users = engine.carrier_of(self._station), len(engine.users_of(self._station))
        band = carrier.subchannels
        power = engine.channel.arrays.power[self._station, band.start : band.stop]
        needed = int(record["needed"]) if users and carrier.whole.lockstep else len(band)
        known = (self._stream, rounded_at, needed, power)
        return Turn(slot, len(band), float(record["share"]), users, *known)

    def _teach(self, strategy: AdaptiveAccess, size: int) -> None:
        state, bearers, slots = self._engine.state, self._bearers(), self._record["heard_slots"]
        if self.has_picked and len(bearers) and slots:
            achieved, used = state.achieved[self._station, :, :size]
            sums = (state.heard[bearers, :size] / slots, achieved / np.maximum(used, 1))
            strategy.learn(Feedback(*map(frozen, (*sums, used.astype(np.int64)))))
        self.has_picked = True
        self.forget_feedback()

    def _bearers(self) -> NDArray[np.int64]:
        """Feedback is of the downlink, if there is one."""
        return self._engine.users_of(self._engine.cells_of(self._station)[0])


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
