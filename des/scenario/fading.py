"""The key `channel.fading`: a strategy that also stands for its plain name."""

from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer

from ...channels import fading as _laws  # noqa: F401
from ...channels.core.registry import registered
from .choice import Choice, as_choice


class FadingLaw(Choice):
    """A choice that equals its name, as in `scenario.channel.fading == "block"`."""

    def __eq__(self, other: object) -> bool:
        return self.name == other if isinstance(other, str) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    @property
    def is_continuous(self) -> bool:
        """Whether the gains change in every slot. False for a stored law that is not loaded."""
        law = self.known_class or registered()["fading"].get(self.name)
        return getattr(law, "continuous", False)


_READ, _WRITE = as_choice("fading")


def _stored(law: Choice) -> Any:
    return _WRITE.func(law) if law.options else law.name  # pyright: ignore[reportCallIssue]


FadingChoice = Annotated[
    FadingLaw, _READ, AfterValidator(lambda law: FadingLaw(**vars(law))), PlainSerializer(_stored)
]
