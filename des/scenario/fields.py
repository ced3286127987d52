"""What the sections of a scenario share."""

from typing import Annotated, Any, ClassVar, NoReturn, TypeVar

from pydantic import ConfigDict, Field, ValidationError, model_serializer
from pydantic_core import PydanticCustomError

from ...channels.core.validation import Table

Share = Annotated[float, Field(ge=0, le=1)]
AccessShare = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**7)]
Slots = Annotated[int, Field(ge=1, le=10**12)]
Radius = Annotated[float, Field(ge=1, le=1e6)]
Power = Annotated[float, Field(ge=-100, le=100)]
Exponent = Annotated[float, Field(gt=0, le=10)]
Shadowing = Annotated[float, Field(ge=0, le=30)]
Frequency = Annotated[float, Field(ge=1e6, le=1e12)]
Subchannels = Annotated[int, Field(ge=1, le=100_000)]
Bandwidth = Annotated[float, Field(ge=1, le=1e10)]
NoiseFigure = Annotated[float, Field(ge=0, le=200)]

_FROZEN = (
    "a scenario cannot be changed in place. Make a changed copy with `replace`, as in "
    'scenario = scenario.replace({"run.drops": 5})'
)
_T = TypeVar("_T")


def named(strategy: str) -> Any:
    return Field(strategy, validate_default=True)


class Settings(Table):
    model_config = ConfigDict(defer_build=True)

    _stored_if_set: ClassVar[tuple[str, ...]] = ()
    """Keys that a stored scenario holds only if they were given."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            return super().__setattr__(name, value)
        error = PydanticCustomError("frozen_instance", _FROZEN)
        raise ValidationError.from_exception_data(
            type(self).__name__, [{"type": error, "loc": (name,), "input": value}]
        )

    def _is_stored(self, key: str) -> bool:
        """Whether a stored scenario holds this key."""
        return key not in self._stored_if_set or key in self.model_fields_set

    @model_serializer(mode="wrap")
    def _stored(self, write: Any) -> Any:
        return {key: value for key, value in write(self).items() if self._is_stored(key)}


class ByName(dict[str, _T]):
    """Settings by name, which are frozen and hashable like the rest of a scenario."""

    def __hash__(self) -> int:  # pyright: ignore[reportIncompatibleVariableOverride]
        return hash(frozenset(self.items()))

    def __setitem__(self, name: str, value: _T) -> NoReturn:
        raise TypeError(_FROZEN)

    def __reduce__(self) -> tuple[Any, ...]:
        return ByName, (dict(self),)
