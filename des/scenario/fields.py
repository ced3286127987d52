"""What the sections of a scenario share."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from ...channels.core.validation import Table

Share = Annotated[float, Field(ge=0, le=1)]
AccessShare = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**7)]
Slots = Annotated[int, Field(ge=1, le=10**12)]
Radius = Annotated[float, Field(ge=1, le=1e6)]
Power = Annotated[float, Field(ge=-100, le=100)]
Exponent = Annotated[float, Field(gt=0, le=10)]
Shadowing = Annotated[float, Field(ge=0, le=30)]


def named(strategy: str) -> Any:
    return Field(strategy, validate_default=True)


class Section(Table):
    model_config = ConfigDict(defer_build=True)
