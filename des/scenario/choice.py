"""A scenario's choice of a strategy: a name and its options."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from pydantic import PlainSerializer, PlainValidator, ValidationError

from ...channels.core import registry
from ...channels.core.errors import InputError, ScenarioWarning
from ...channels.core.strategy import Strategy, instantiate, option_table, options_of
from ...channels.core.validation import first_fault, refusal


@dataclass(frozen=True)
class Choice:
    """A strategy with all its options filled in. `build` makes a fresh instance of it."""

    kind: str
    name: str
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    known_class: type[Strategy] | None = field(default=None, compare=False, repr=False)
    """None in a stored scenario, which is read without loading any strategy."""
    given: dict[str, Any] | None = field(default=None, compare=False, repr=False)
    """Where it was chosen by its name: that name and the options that were given."""

    @property
    def is_outdated(self) -> bool:
        """Whether its class has been defined again since, as when a notebook cell runs twice."""
        return self.known_class in registry.outdated

    @property
    def strategy(self) -> type[Strategy]:
        """The strategy's class."""
        if self.is_outdated:
            warnings.warn(
                f"the {self.kind} {self.name!r} has been defined again, and this scenario still "
                "holds the old class: make the scenario again",
                ScenarioWarning,
                stacklevel=1,
            )
        try:
            return self.known_class or registry.find(self.kind, self.name)
        except InputError as error:
            raise InputError(f"{self.name!r}: {error}") from None

    def build(self) -> Any:
        """A new instance of the strategy."""
        return instantiate(self.strategy, self.options)

    def as_table(self) -> dict[str, Any]:
        """The form that a scenario file holds."""
        return {"name": self.name, **self.options}


def choose(kind: str, given: Any) -> Choice:
    """Read a name, a class, a configured object, or a table with `name` and options."""
    if isinstance(given, Choice) and given.kind == kind:
        return choose(kind, given.given) if given.is_outdated and given.given else given
    options: dict[str, Any] = {}
    if isinstance(given, Mapping):
        options = dict(given)
        if "name" not in options:
            raise ValueError("needs a name beside its options, as in { name = ..., ... }")
        given = options.pop("name")
    if isinstance(given, Strategy):
        given, options = type(given), options_of(given) | options
    if isinstance(given, str):
        name, strategy = given, registry.find(kind, given)
    elif isinstance(given, type) and issubclass(given, registry.KINDS[kind]):
        name, strategy = registry.name_of(given), given
    else:
        base = registry.KINDS[kind].__name__
        raise ValueError(f"must be a {kind} strategy: a name, a subclass of {base} or an instance")
    table = option_table(strategy)
    try:
        filled = dict(table(**options))
    except ValidationError as error:
        raise refusal(*first_fault(table, error)) from None
    by_name = {"name": name} | {key: filled[key] for key in filled if key in options}
    return Choice(kind, name, filled, strategy, by_name if isinstance(given, str) else None)


@dataclass(frozen=True)
class _Chooser:
    kind: str

    def __call__(self, given: Any) -> Choice:
        return choose(self.kind, given)


def as_choice(kind: str) -> tuple[PlainValidator, PlainSerializer]:
    """What makes a scenario key take a strategy of this kind."""
    return PlainValidator(_Chooser(kind)), PlainSerializer(_stored)


def _stored(choice: Choice) -> dict[str, Any]:
    """Sets are sorted, as their order differs from one process to the next."""
    return {
        key: sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        for key, value in choice.as_table().items()
    }


def kind_chosen_by(annotation: Any) -> str | None:
    """The kind that `as_choice` was given somewhere in a key's type, if it was."""
    if isinstance(annotation, PlainValidator) and isinstance(annotation.func, _Chooser):
        return annotation.func.kind
    parts = annotation if isinstance(annotation, list) else get_args(annotation)
    return next(filter(None, map(kind_chosen_by, parts)), None)
