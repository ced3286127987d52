"""The keys of `[layout]` that say how users move, and how they are handed over."""

from typing import Annotated

from pydantic import Field

from ...agents.handover import builtin as _handovers  # noqa: F401
from ...agents.mobility import builtin as _mobilities  # noqa: F401
from . import trace as _trace  # noqa: F401
from .choice import Choice, as_choice
from .fields import Section, named


class Moving(Section):
    mobility: Annotated[Choice, *as_choice("mobility")] = named("still")
    refresh_s: Annotated[float, Field(gt=0, le=1e9)] | None = None
    handover: Annotated[Choice, *as_choice("handover")] = named("strongest")

    @property
    def moves(self) -> bool:
        """Whether any user may move. It is known without looking a strategy up."""
        name, options = self.mobility.name, self.mobility.options
        return bool(options["speed_mps"]) if name in ("straight", "waypoint") else name != "still"
