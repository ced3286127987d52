"""A scenario as a flat list of dotted keys."""

from collections.abc import Iterator
from typing import Any

from pydantic.fields import FieldInfo

from ...channels.core.strategy import option_table
from ..scenario.choice import Choice
from ..scenario.fields import Section


def keys_of(
    part: Any, key: str = "", field: FieldInfo | None = None
) -> Iterator[tuple[str, Any, bool]]:
    """Each dotted key with its value, and whether that is away from its default."""
    if isinstance(part, Choice):
        yield key, part, field is None or part.name != field.default
        for name, option in option_table(part.strategy).model_fields.items():
            value = part.options.get(name)
            is_usual = isinstance(value, int | float) and value == option.default
            yield f"{key}.{name}", value, not is_usual and repr(value) != repr(option.default)
    elif isinstance(part, Section):
        if field and field.default is None:
            yield key, part, True
        for name, own in type(part).model_fields.items():
            yield from keys_of(getattr(part, name), f"{key}.{name}".lstrip("."), own)
    elif isinstance(part, tuple) and part and isinstance(part[0], Choice | Section):
        for number, item in enumerate(part):
            yield from keys_of(item, f"{key}.{number}")
    else:
        yield key, part, field is not None and not field.is_required() and part != field.default
