"""What a policy sees of a drop, and what it does there. An environment and its strategy both go
through one `Control`, at the same moments, so they cannot differ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray
from simpy.events import NORMAL, URGENT

from ...agents import Station
from ...agents.engine.clock import timeout_with_priority
from ...agents.strategy import frozen
from ...channels.core.errors import InputError
from ...des.drop import Drop
from .scales import Floats

Values = NDArray[np.float32]

_ROUNDING = 1e-5
"""How far beyond its bounds an action may be, as after rescaling in single precision."""


@dataclass(frozen=True, slots=True)
class View:
    """What an observation or a reward function is given, between two steps."""

    drop: Drop
    station: Station | None
    """The station that is controlled. None where the whole drop is."""
    users: NDArray[np.int64]
    """The station's users, or else the measured ones, by their numbers in `drop.users`."""
    throughput_bps: Floats
    """Of every user of the drop, over the last step. 0 before the first."""


Observation = Callable[[View], ArrayLike]
Reward = Callable[[View], float]


def slot_start(env: simpy.Environment, slots: int) -> simpy.Event:
    """A timeout that comes before all ordinary events at its time, which is where `Drop.advance`
    stops. At slot 0 it lets every process start first, and the children that they start."""
    return timeout_with_priority(env, (URGENT + NORMAL) / 2, slots)


class Control:
    """One drop under a policy. An agent acts for the whole drop, or for one station."""

    def __init__(self, drop: Drop, step_slots: int, observation: Observation | None) -> None:
        self.drop, self._step_slots, self._observation = drop, step_slots, observation
        drop._choose_first()  # The first observation shows what agents have set so far.
        self.throughput_bps = frozen(np.zeros(len(drop.users)))
        self._slot, self._served_bits = drop.slot, drop.users.served_bits

    def views(self) -> list[View]:
        """One for each agent."""
        raise NotImplementedError

    def act(self, actions: Sequence[Values]) -> None:
        """Apply a checked action for each agent."""
        raise NotImplementedError

    def usual_observations(self) -> np.ndarray:
        """(agents, …), between −1 and 1."""
        raise NotImplementedError

    def usual_reward(self) -> float:
        """The same for all agents."""
        raise NotImplementedError

    def own_observation(self, observation: Observation, view: View) -> Values:
        """What a user's function makes of one agent."""
        given = observation(view)
        values = _numbers(given)
        if values is None or not np.isfinite(values).all():
            raise InputError(
                f"observation gave {given!r} at slot {self.drop.slot}: it must give an array of "
                "finite numbers. A full buffer's backlog is infinite, as SINR may be"
            )
        return np.atleast_1d(values)

    def observe(self) -> list[Values]:
        """One for each agent."""
        if self._observation is None:
            return list(self.usual_observations().astype(np.float32))
        return [self.own_observation(self._observation, view) for view in self.views()]

    def next_slots(self) -> int:
        """The next step's length, or 0. Steps stop short where the warm-up or the drop ends."""
        run, slot = self.drop.scenario.run, self.drop.slot
        stop = run.first_measured + (run.slots if slot >= run.first_measured else 0)
        return min(self._step_slots, stop - slot)

    def end_step(self) -> None:
        """Work out the throughputs since the last call."""
        drop, slot = self.drop, self.drop.slot
        served_bits, seconds = drop.users.served_bits, (slot - self._slot) * drop.scenario.slot_s
        self.throughput_bps = frozen((served_bits - self._served_bits) / seconds)
        # The count is about to start afresh if the warm-up ends here.
        self._slot = slot
        self._served_bits = served_bits * (slot != drop.scenario.run.first_measured)


def checked(action: Any, space: Box, name: str = "action") -> Values:
    """The action as its space holds it."""
    values = _numbers(action)
    if values is not None and values.shape == space.shape:
        clipped = np.minimum(np.maximum(values, space.low), space.high)
        inside = np.abs(values - clipped) <= _ROUNDING
        if np.count_nonzero(inside) == len(values):
            return clipped
        place = inside.argmin()
        fault = f"{name}[{place}] = {values[place]!s}"
    else:
        fault = f"{name} = {action!r}" if values is None else f"{name} of shape {values.shape}"
    raise InputError(
        f"{fault} is outside the action space: it must be {space.shape[0]} numbers from "
        f"{space.low[0]:g} to {space.high[0]:g}"
    )


def _numbers(given: Any) -> Values | None:
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        return None
    if values.dtype == np.float32:
        return values.copy()
    if values.dtype.kind not in "biuf":
        return None
    with np.errstate(over="ignore"):
        return values.astype(np.float32)
