"""A user's own SimPy processes: one for a whole drop, or an agent at each station."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any, ClassVar

import simpy

from ...channels.core.strategy import Strategy
from ..strategy import StationStrategy

if TYPE_CHECKING:
    from ..station import Station

Life = Generator[simpy.Event, Any, Any]


class Process(Strategy, kind="process"):
    """Something that happens during a drop, chosen by `run.processes`."""

    def run(self, drop: Any) -> Life:
        """A SimPy process on `drop.env`, whose time is in slots. `drop` is a `twotier.des.Drop`.

        What it changes at time t holds from the first slot that starts at or after t.
        """
        raise NotImplementedError(f"{type(self).__name__} must define run()")


class Agent(StationStrategy, kind="agent"):
    """A station's own behaviour, chosen by a tier's `agent`. Each station has an instance."""

    tiers: ClassVar[tuple[str, ...]] = ("macro", "femto")
    """The names of those that it is meant for. One that is for both of these is for any tier."""
    patience_s: ClassVar[float] = 3
    """The processor time in one slot after which it is taken to loop without end, and stopped.

    One that never yields is stopped only in the main thread, and not on Windows.
    """
    needs_users: ClassVar[bool] = False
    """Whether it goes by a station's own users, and so misleads where only one cell has any."""

    def run(self, station: "Station") -> Life | None:
        """A SimPy process on `station.env`, whose time is in slots. It starts before slot 0.

        An agent that only sets its station up need not yield.
        """
        raise NotImplementedError(f"{type(self).__name__} must define run()")
