"""A policy as an ordinary process."""

import pickle
import re
import uuid
from collections.abc import Callable, Generator
from copy import deepcopy
from typing import Any, Self

import simpy
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pydantic import model_serializer
from pydantic.dataclasses import dataclass

from ...agents import Process
from ...channels.core.errors import InputError
from ...channels.core.fingerprint import examine
from ...des.drop import Drop
from ..runs.tasks import packed
from .control import Control, Values, checked, slot_start

Policy = Callable[[Values], ArrayLike]


def digest(thing: Any) -> str:
    """What cannot be read in full gets a random one, so that it never passes for unchanged."""
    found, unread = examine(thing)
    return f"unreadable-{uuid.uuid4().hex[:9]}" if unread else found


@dataclass(eq=False, repr=False)
class Controller:
    """A policy with its observation and action. A stored scenario holds their digest, taken when
    it is stored, so a folder notices weights that have changed since."""

    policy: Any
    take_control: Any
    actions: Any
    settling_slots: float = 0

    @model_serializer
    def _stored(self) -> str:
        return digest((self.policy, self.take_control))

    def __repr__(self) -> str:
        return f"<policy {getattr(self.policy, '__name__', type(self.policy).__name__)}>"

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.policy, self.take_control, self.actions, self.settling_slots
        return _unpacked, (packed(parts),)


def _unpacked(data: bytes) -> Controller:
    return Controller(*pickle.loads(data))


class Learned(Process):
    """The loop of an episode, from within the drop."""

    policy: Any = None

    def warmup_slots(self) -> float:
        return self.policy.settling_slots

    def run(self, drop: Drop) -> Generator[simpy.Event, Any, None]:
        yield slot_start(drop.env, 0)
        policy, space = deepcopy(self.policy.policy), self.policy.actions
        control = self.policy.take_control(drop)
        while slots := control.next_slots():
            control.act([checked(policy(seen), space) for seen in control.observe()])
            yield slot_start(drop.env, slots)
            control.end_step()


def as_process(
    name: str,
    policy: Policy,
    take_control: Callable[[Drop], Control],
    actions: Box,
    settling_slots: float,
) -> type[Process]:
    """A class with the policy as its default, which a sweep's tables show by its name alone."""
    if not callable(policy):
        raise InputError(
            f"policy = {policy!r}: must be a function from an observation to an action"
        )
    if not isinstance(name, str) or not re.fullmatch(r"\S+", name):
        raise InputError(f"name = {name!r}: must be text with no spaces")
    controller = Controller(policy, take_control, actions, settling_slots)
    return type(name, (Learned,), {"policy": controller, "__module__": __name__})
