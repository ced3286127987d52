"""The keys of `[layout]` that say how users move, and how they are handed over."""

from typing import Annotated

from pydantic import Field

from ...agents.handover import builtin as _handovers  # noqa: F401
from ...agents.mobility import builtin as _mobilities  # noqa: F401
from . import trace as _trace  # noqa: F401
from .choice import Choice, as_choice
from .fields import Settings, named


class Moving(Settings):
    mobility: Annotated[Choice, *as_choice("mobility")] = named("still")
    refresh_s: Annotated[float, Field(gt=0, le=1e9)] | None = None
    handover: Annotated[Choice, *as_choice("handover")] = named("strongest")

    _classes_move: bool = False

    @property
    def moves(self) -> bool:
        """Whether any user may move, by this mobility or by that of its class."""
        return self._classes_move or self.mobility.name != "still"
