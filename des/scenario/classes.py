"""Classes of users, and the rules for the names of classes and further tiers."""

import re
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from ...channels.core.validation import refusal
from ..metrics import is_built_in
from .choice import Choice, as_choice
from .fields import Settings, Share

_PREFIXES = (
    *("macro", "femto", "all", "uplink", "downlink"),
    *("ase", "bits", "handovers", "failures", "failure", "ping", "moving"),
)
"""The first words of the built-in metrics."""


class UserClass(Settings):
    """A share of the users. Unset traffic is the tier's, and unset mobility is the layout's."""

    share: Share = 0.0
    traffic: Annotated[Choice, *as_choice("traffic")] | None = None
    mobility: Annotated[Choice, *as_choice("mobility")] | None = None
    weight: float = Field(default=1.0, ge=1e-6, le=1e6)
    delay_budget_s: Annotated[float, Field(gt=0, le=1e9)] | None = None

    @model_validator(mode="after")
    def _follows_no_trace(self) -> Self:
        if self.mobility and self.mobility.name == "trace":
            reason = "a trace says itself which users it moves, so it belongs in layout.mobility"
            raise refusal("mobility", "trace", reason)
        return self


def check_name(section: str, name: str, others: Iterable[str]) -> None:
    """Refuse a name whose metrics, NAME_…, could be taken for those of something else."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name) or len(name) > 40:
        reason = "a name has up to 40 letters, digits and inner underscores, and a letter first"
        raise refusal(section, name, reason)
    for taken in (*_PREFIXES, *others, *[name] * is_built_in(name, ())):
        if f"{name}_".lower().startswith(f"{taken}_".lower()):
            reason = (
                f"the name clashes with {taken!r}, which is taken by a tier, a class or a metric. "
                "Choose one that begins with another word"
            )
            raise refusal(section, name, reason)
