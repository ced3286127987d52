"""Scenarios as TOML files."""

import re
import tomllib
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from ..channels.core.errors import InputError, ScenarioWarning
from ..des.scenario.editing import override
from ..des.scenario.gain_arrays import named_arrays
from ..des.scenario.listfile import find_lists
from ..des.scenario.model import Scenario
from .nesting import MOST_LEVELS, too_deep
from .text import read_text

_LONG_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*){256}""")
"""tomllib's memory grows with the square of the parts of a key."""


def read_scenario(
    path: str | PathLike[str] | None, values: Mapping[str, Any] | None = None
) -> Scenario:
    """The scenario in a file, or the default one, with dotted keys changed to `values`.

    Paths in the file are relative to it. Those in `values` are relative to the working folder.
    """
    tables: dict[str, Any] = {}
    if path is not None:
        tables = with_list_paths(_tables(path), lambda listed: str(Path(path).parent / listed))
    return Scenario(**override(tables, values or {}))


def as_scenario(given: Scenario | str | PathLike[str] | None) -> Scenario:
    """A scenario as it is, the one in a file, or the default one."""
    if isinstance(given, str | PathLike | None):
        return read_scenario(given)
    if not isinstance(given, Scenario):
        raise InputError(f"scenario = {given!r}: must be a Scenario, or the path of a TOML file")
    return given


def with_list_paths(tables: Mapping[str, Any], moved: Callable[[str], str]) -> dict[str, Any]:
    """A scenario's tables, with the path of each list and array passed through `moved`."""
    paths: dict[str, Any] = {key: moved(path) for key, path in named_arrays(tables).items()}
    for _, key, found in find_lists(tables):
        if isinstance(found, str):
            paths[key] = {"path": moved(found)}
        elif isinstance(found, Mapping) and isinstance(found.get("path"), str):
            paths[key] = {**found, "path": moved(found["path"])}
    return override(tables, paths)


def as_toml(tables: Mapping[str, Any]) -> str:
    """A scenario's tables as the text of a file."""
    return tomli_w.dumps(_without_none(tables))


def _tables(path: str | PathLike[str]) -> dict[str, Any]:
    text = read_text(Path(path)).text
    nested = InputError(f"{path} is nested too deeply. Allowed: at most {MOST_LEVELS} levels")
    if _LONG_KEY.search(text):
        raise nested
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise nested from None
    except ValueError as error:
        cause = _lookalike(text, str(error)) or error
        raise InputError(f"{path} is not valid TOML: {cause}") from None
    if too_deep(tables):
        raise nested
    if not tables:
        message = f"{path} sets no keys, so every key has its default"
        warnings.warn(message, ScenarioWarning, stacklevel=3)
    return tables


def _lookalike(text: str, error: str) -> str | None:
    """The cause, if parsing stopped at a character that a web page or a word processor put in."""
    if not (place := re.search(r"line (\d+), column (\d+)", error)):
        return None
    line, column = map(int, place.groups())
    found = text.split("\n")[line - 1][column - 1 : column]
    if found.isascii() or found.isalnum():
        return None
    name = unicodedata.name(found, "control character").lower()
    usual = {"Zs": "an ordinary space", "Pi": 'a plain "', "Pf": 'a plain "', "Pd": "a plain -"}
    plain = usual.get("Pd" if found == "−" else unicodedata.category(found))
    cure = f"Replace it with {plain}" if plain else "Remove it"
    return f"line {line}, column {column} has the character U+{ord(found):04X} ({name}). {cure}"


def _without_none(part: Any) -> Any:
    if isinstance(part, Mapping):
        return {key: _without_none(value) for key, value in part.items() if value is not None}
    if isinstance(part, list) and None in part:
        raise InputError(
            f"a strategy's option {part!r} cannot be stored: a list in a scenario file cannot "
            "hold None or a number that is not finite"
        )
    return [_without_none(item) for item in part] if isinstance(part, list) else part
