"""The options that commands share, and how their values are read."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from ...des.scenario.model import Scenario

ScenarioFile = Annotated[
    Path | None, Argument(metavar="SCENARIO", help="A TOML file. Default: the paper's network.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a key to a TOML value or a word. Repeatable."),
]
Preset = Annotated[
    str | None,
    Option(
        metavar="NAME", help="Start from this, such as 3gpp-uma. A file and --set apply over it."
    ),
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Load your own strategies. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Workers = Annotated[int, Option(metavar="N", help="Local worker processes.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what is already there.")]
Precision = Annotated[
    float | None,
    Option(metavar="SHARE", help="Add drops until --metric's interval is within this share of it."),
]
MetricName = Annotated[str, Option(metavar="NAME", help="The metric for --precision.")]
MaxDrops = Annotated[int, Option(metavar="N", help="Where to give up on --precision.")]
Baseline = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="The point to compare with. Default: the first. Repeatable."),
]

_PIECES = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


def scenario_from(
    file: Path | None,
    settings: list[str] | None,
    plugins: list[Path] | None,
    preset: str | None = None,
) -> "Scenario":
    """The scenario that a command's arguments describe."""
    from ..layering import over_preset
    from ..scenario_file import read_scenario

    load_plugins(plugins)
    values = assignments("--set", settings)
    return read_scenario(file, values) if preset is None else over_preset(preset, file, values)


def load_plugins(plugins: list[Path] | None) -> None:
    from ..plugins import load_plugin

    for plugin in plugins or ():
        load_plugin(plugin)


def assignments(flag: str, texts: Iterable[str] | None) -> dict[str, Any]:
    """KEY=VALUE arguments, by key."""
    return {key: value_of(text) for key, text in pairs(flag, texts)}


def pairs(flag: str, texts: Iterable[str] | None) -> list[tuple[str, str]]:
    """KEY=VALUE arguments, with their values as typed."""
    from ...channels.core.errors import InputError
    from ..nesting import MOST_LEVELS

    parts = [(text, *text.partition("=")) for text in texts or ()]
    for text, key, equals, _ in parts:
        if not (key.strip() and equals):
            raise InputError(f"{flag} {text}: must have the form KEY=VALUE")
        if key.count(".") > MOST_LEVELS:
            raise InputError(f"{flag} {key[:20]}…: the key is nested too deeply")
    return [(key.strip(), value.strip()) for _, key, _, value in parts]


def value_of(text: str) -> Any:
    """A TOML value, or else the text itself."""
    from ...channels.core.errors import InputError
    from ..nesting import MOST_LEVELS, too_deep

    try:
        (value,) = tomllib.loads(f"value = {text}").values()
        if too_deep(value):
            raise RecursionError
    except RecursionError:
        raise InputError(
            f"the value {text[:20]}… is nested too deeply. Allowed: at most {MOST_LEVELS} levels"
        ) from None
    except ValueError:
        return float(text) if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text) else text
    return value if isinstance(value, bool | int | float | str | list | dict) else text


def values_of(text: str) -> list[Any]:
    """Values between commas. Commas within quotes or brackets belong to their value."""
    values, depth = [""], 0
    for piece in _PIECES.findall(text):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    return [value_of(value.strip()) for value in values if value.strip()]
