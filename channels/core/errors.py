"""The error and the warning that every layer uses for a user's input."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and what is allowed."""


class ScenarioWarning(UserWarning):
    """Input that can be used, but probably does not do what was meant."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then all of them."""
    names = sorted(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    nearest = nearest or [name for name in names if word and name.startswith(word.lower())]
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Allowed: {', '.join(names) or 'none'}"
