"""The keys of what a station knows of its links, and of what happens when it is wrong."""

from typing import Annotated, Literal

from pydantic import Field

from .fields import Settings


class LinkSettings(Settings):
    feedback: Literal["ideal", "reported"] = "ideal"
    report_slots: int = Field(default=1, ge=1, le=10**6)
    delay_slots: int = Field(default=1, ge=1, le=10**4)
    errors: Literal["threshold", "waterfall"] = "threshold"
    target_bler: Annotated[float, Field(gt=0, lt=1)] | None = None
    harq_attempts: int = Field(default=1, ge=1, le=64)
    harq_slots: int = Field(default=8, ge=1, le=1000)
