"""What the environments share: a scenario, and the drop of it that is under way."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from numbers import Integral, Real
from os import PathLike
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from ...agents import Process
from ...channels.core.errors import InputError
from ...channels.links import DOWNLINK
from ...des.drop import Drop
from ...des.scenario.model import Scenario
from ..runs.experiment import prepare
from ..scenario_file import as_scenario
from .control import Control, Observation, Reward, Values, checked, slot_start
from .learned import Policy, as_process
from .scales import mean

Given = Scenario | str | PathLike[str] | None

_SAMPLE_DROPS = 4
_FIRST_UNSEEN = 10**7
"""No run has this many drops."""


class Episodes:
    """A subclass says in `_define` how a drop is controlled."""

    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["rgb_array"], "render_fps": 10}

    def __init__(
        self,
        scenario: Given,
        step_slots: int,
        observation: Observation | None,
        reward: Reward | None,
        render_mode: str | None,
    ) -> None:
        for name, function in (("observation", observation), ("reward", reward)):
            if not (function is None or callable(function)):
                raise InputError(f"{name} = {function!r}: must be a function of a View, or None")
        if render_mode not in (None, "rgb_array"):
            raise InputError(f'render_mode = {render_mode!r}: must be "rgb_array" or None')
        self.step_slots, self.render_mode = whole("step_slots", step_slots, 1), render_mode
        self._given, self._settling_slots = as_scenario(scenario), 0.0
        experiment = prepare(self._given, {}, on_disk=True)
        self.scenario = experiment.points[0].scenario
        """With numbers in place of "optimal" and "auto"."""
        if DOWNLINK not in self.scenario.directions:
            raise InputError(
                'spectrum.duplex = "uplink": the environments observe and reward the downlink. '
                'Use "fdd" or "tdd"'
            )
        self.notes = experiment.notes + experiment.warnings
        """What a run of the scenario would say before it starts."""
        self._sites = experiment.points[0].sites
        self._observation, self._reward = observation, reward
        self._control: Control | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A drop cannot be copied, so a copy of an environment needs `reset`."""
        return vars(self) | {"_control": None}

    @property
    def drop(self) -> Drop:
        """The episode's drop. Its `tables()` are those that a run would give."""
        return self._under_way("drop").drop

    def strategy(self, policy: Policy, name: str = "learned") -> type[Process]:
        """A process for `run.processes`, which acts as `policy(observation)` would here."""
        return as_process(name, policy, self._take_control, self._actions, self._settling_slots)

    def render(self) -> Any:
        """The map, as (height, width, 3) bytes. With no `render_mode`, a warning and None."""
        if self.render_mode is None:
            gymnasium.logger.warn('render() draws nothing without render_mode = "rgb_array"')
            return None
        from .picture import picture  # Training needs no plotting libraries.

        return picture(self._under_way("render()").drop)

    def close(self) -> None:
        """Let go of the drop."""
        self._control = None

    def _define(self, control: Callable[..., Control], actions: Box, **options: Any) -> None:
        """Fix the spaces. That of observations is read from the first drop that has an agent."""
        self._take_control = partial(
            control, step_slots=self.step_slots, observation=self._observation, **options
        )
        self._actions, bound = actions, 1.0
        if self._observation is not None:
            bound = float(np.finfo(np.float32).max)
        for drop in self._sample_drops(100):
            if seen := self._begin(drop).observe():
                self._observations = Box(-bound, bound, seen[0].shape, np.float32)
                return
        raise InputError("100 drops of this scenario have no station to control")

    def _allow_for(self, settling_slots: float) -> None:
        """Give the warm-up, and the warnings, of a run whose policy needs so long to settle."""
        self._settling_slots = settling_slots
        processes = [*self._given.run.processes, self.strategy(np.zeros_like)]
        experiment = prepare(self._given.replace({"run.processes": processes}), {}, on_disk=True)
        slots = experiment.points[0].scenario.run.warmup_slots
        self.scenario = self.scenario.replace({"run.warmup_slots": slots})
        self.notes = experiment.notes + experiment.warnings

    def _sample_drops(self, count: int = _SAMPLE_DROPS) -> Iterator[Drop]:
        """They are the same for every `run.seed`, and so are the spaces."""
        scenario = self.scenario.replace({"run.seed": 0})
        return (Drop(scenario, index, self._sites) for index in range(count))

    def _begin(self, drop: Drop) -> Control:
        drop.env.run(slot_start(drop.env, 0))  # Agents and processes set their stations up.
        return self._take_control(drop)

    def _start(self, seed: int | None, rng: np.random.Generator) -> Control:
        index = int(rng.integers(_FIRST_UNSEEN, 2**53)) if seed is None else seed
        self._control = None
        self._control = self._begin(Drop(self.scenario, index, self._sites))
        return self._control

    def _under_way(self, what: str) -> Control:
        if self._control is None:
            raise InputError(f"{what} needs an episode: call reset() first")
        return self._control

    def _unfinished(self) -> Control:
        control = self._under_way("step()")
        if not control.next_slots():
            raise InputError(
                f"step() after the end of the episode, at slot {control.drop.slot:,}: call "
                "reset(), or raise run.slots"
            )
        return control

    def _step(self, control: Control, actions: Sequence[Values]) -> list[float]:
        """Gives each agent's reward."""
        control.act(actions)
        control.drop.advance(control.next_slots())
        control.end_step()
        if self._reward is None:
            return [control.usual_reward()] * len(actions)
        rewards = [self._reward(view) for view in control.views()]
        rewards = [
            r.item() if isinstance(r, np.bool_ | np.ndarray) and not r.ndim else r for r in rewards
        ]
        for reward in rewards:
            if not (isinstance(reward, Real) and math.isfinite(reward)):
                raise InputError(
                    f"reward gave {reward!r} at slot {control.drop.slot}: must be a finite number"
                )
        return [float(reward) for reward in rewards]

    def _observe(self, control: Control) -> list[Values]:
        seen, shape = control.observe(), self._observations.shape
        for values in seen:
            if values.shape != shape:
                raise InputError(
                    f"observation gave the shape {values.shape} at slot {control.drop.slot}, and "
                    f"{shape} before: it must be the same in every step of every drop"
                )
        return seen

    @staticmethod
    def _infos(control: Control) -> list[dict[str, Any]]:
        drop = control.drop
        shared = {"drop": drop.index, "slot": drop.slot}
        return [
            shared
            | {
                "station": view.station.index if view.station else -1,
                "users": len(view.users),
                "user_bps": mean(view.throughput_bps[view.users]),
            }
            for view in control.views()
        ]


class SingleAgentEnv(Episodes, gymnasium.Env):  # pyright: ignore[reportIncompatibleVariableOverride]
    """Gymnasium's interface."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Values, dict[str, Any]]:
        """Start drop number `seed` of the scenario, or else a random one that no run reaches."""
        seed = drop_number(seed)
        super().reset(seed=seed)
        control = self._start(seed, self.np_random)
        return self._observe(control)[0], self._infos(control)[0]

    def step(self, action: ArrayLike) -> tuple[Values, float, bool, bool, dict[str, Any]]:
        """Simulate `step_slots` slots. The end of the drop is a time limit, so it truncates."""
        control = self._unfinished()
        (reward,) = self._step(control, [checked(action, self._actions)])
        ended = not control.next_slots()
        return self._observe(control)[0], reward, False, ended, self._infos(control)[0]

    def _define(self, control: Callable[..., Control], actions: Box, **options: Any) -> None:
        super()._define(control, actions, **options)
        self.observation_space, self.action_space = self._observations, actions


def whole(name: str, value: Any, least: int, most: int = 10**12) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} = {value!r}: must be a whole number ≥ {least} and ≤ {most:,}")
    return int(value)


def drop_number(seed: Any) -> int | None:
    return None if seed is None else whole("seed", seed, 0, 2**63 - 1)


def room_for(counts: Iterable[int], varies: bool) -> int:
    """How many places hold nearly every drop, given the counts in a few."""
    found = np.array(list(counts))
    if not (varies or np.ptp(found)):
        return max(int(found[0]), 1)
    spread = max(math.sqrt(found.mean()), float(found.std(ddof=1)))
    return math.ceil(found.mean() + 4 * spread + 2)


SingleSeat = SingleAgentEnv
