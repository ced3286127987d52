"""The options that a strategy never reads, whether it is built in or a user's own."""

import dis
from collections.abc import Iterator
from typing import Any

from ...agents.mentions import may_read
from ...agents.scheduling.metric import MetricScheduler
from ...channels.core.strategy import Strategy
from ..presence import Presence
from ..scenario.choice import Choice
from .keys import keys_of


def unread_options(present: Presence) -> Iterator[tuple[str, str]]:
    """The key of each option that has no effect, and the reason."""
    scenario = present.scenario
    for key, choice, _ in keys_of(scenario):
        for name in choice.options if isinstance(choice, Choice) else ():
            if reason := _why_unread(present, key, choice, name):
                yield f"{key}.{name}", reason


def _why_unread(present: Presence, key: str, choice: Choice, option: str) -> str | None:
    strategy, chosen = choice.strategy, f'{key} = "{choice.name}"'
    if option in getattr(strategy, "_of_packets", ()):
        has_packets = getattr(present.scenario, key.partition(".")[0]).has_packets
        return None if has_packets else f"{key.partition('.')[0]}.traffic is a full buffer"
    if strategy.__init__ is not Strategy.__init__ or any(map(callable, choice.options.values())):
        return None
    if option == "tilt_deg" and choice.kind == "antenna":
        is_read = may_read(strategy, option) or reads_arguments(strategy.gain_db, 2, 3)  # pyright: ignore
        return None if is_read else f"{chosen} does not depend on the elevation"
    if may_read(strategy, option):
        return None
    if option == "window" and issubclass(strategy, MetricScheduler):
        is_read = may_read(strategy, "average") or present.mentions("throughput_bps")
        return None if is_read else f"{chosen} does not read the users' averages"
    # The engine reads the options that twotier's own classes declare.
    ours = [owner for owner in strategy.__mro__ if owner.__module__.startswith("twotier.")]
    if any(
        option in vars(owner).get("__annotations__", ()) or option in vars(owner) for owner in ours
    ):
        return None
    return None if present.mentions(option) else f"the code of {chosen} never reads it"


def reads_arguments(method: Any, first: int, last: int) -> bool:
    """Whether a method looks at any of its arguments from `first` to `last`. `self` is 0."""
    code = getattr(method, "__code__", None)
    if code is None or code.co_argcount <= last:
        return True
    names = set(code.co_varnames[first : last + 1])
    loaded = [step.argval for step in dis.get_instructions(code) if "LOAD" in step.opname]
    return any(
        names.intersection(n if isinstance(n, tuple) else (n,))
        for n in loaded
        if isinstance(n, str | tuple)
    )
