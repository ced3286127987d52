"""manifest.json: what a stored result is of, and how far it has come."""

import json
import platform
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ...channels.core.errors import InputError
from ..nesting import too_deep

FORMAT = 3
FILE_NAME = "manifest.json"
VERSION = version("twotier")

Label = bool | int | float | str

# These do not change what a drop gives. Lists are compared by what was read from them.
_INCIDENTAL = (
    "run.drops",
    "run.memory_limit_gb",
    "layout.stations.",
    "layout.users.",
    "layout.mobility.file.",
)


class StoredPoint(BaseModel):
    labels: dict[str, Label]
    scenario: dict[str, Any]
    plugins: dict[str, str]
    """A digest of each strategy that is the user's own."""
    lists: str
    """A digest of the stations and users as read."""
    drops: int = 0
    """The tables hold the drops from 0 up to this."""


class Failure(BaseModel):
    point: int
    drop: int
    message: str
    traceback: str


class Manifest(BaseModel):
    format: int = FORMAT
    versions: dict[str, str]
    scenario: dict[str, Any]
    vary: dict[str, list[Any]]
    points: list[StoredPoint]
    tables: list[str] = []
    """Those that the folder holds."""
    failures: list[Failure] = []
    notes: list[str] = []
    warnings: list[str] = []
    """Those that could be given before the run."""
    warnings_after: list[str] = []
    """Those that the drops have shown."""


def read_manifest(folder: Path) -> Manifest:
    """The manifest of a folder, if this release can read it."""
    try:
        stored = json.loads((folder / FILE_NAME).read_bytes())
        if too_deep(stored):
            raise RecursionError
        if stored["format"] > FORMAT:
            raise InputError(
                f"{folder} is stored in format {stored['format']}, from a newer twotier. This one, "
                f"{VERSION}, reads formats up to {FORMAT}: upgrade it"
            )
        manifest = Manifest.model_validate(stored)
        return _from_format_1(manifest) if manifest.format == 1 else manifest
    except RecursionError:
        raise InputError(f"{folder / FILE_NAME} is damaged: it is nested too deeply") from None
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} holds no twotier result: it has no {FILE_NAME}") from None
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, ValidationError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{folder / FILE_NAME} is damaged or not twotier's: {reason}") from None


def _from_format_1(manifest: Manifest) -> Manifest:
    """Format 1 did not list its tables: they follow from what each point recorded."""
    tables = set()
    for record in (point.scenario["record"] for point in manifest.points if point.drops):
        tables |= {"drops", "sir"} | ({"series"} if "series_slots" in record else set())
        tables |= {name for name in ("stations", "users", "trace") if record[name]}
    return manifest.model_copy(update={"tables": sorted(tables)})


def differences(stored: Manifest, wanted: Manifest, started: list[int]) -> Iterator[str]:
    """Why the drops of the points `started` would not belong to the wanted experiment."""
    grids = [[point.labels for point in manifest.points] for manifest in (stored, wanted)]
    if grids[0] != grids[1]:
        yield f"it varies {_grid(stored)}, and this one varies {_grid(wanted)}"
        return
    then, now = stored.versions["twotier"], wanted.versions["twotier"]
    if then != now:
        yield f"it was made by twotier {then}, and this is {now}"
    for number in started:
        old, new = stored.points[number], wanted.points[number]
        if old == new:
            continue
        before, after = _flat(old.scenario), _flat(new.scenario)
        for key in sorted(before.keys() | after.keys()):
            if before.get(key) != after.get(key) and not key.startswith(_INCIDENTAL):
                yield f"{key} was {before.get(key, 'unset')}, and is now {after.get(key, 'unset')}"
        if old.lists != new.lists:
            yield "the station or user list has changed"
        for name in sorted(old.plugins.keys() & new.plugins.keys()):
            if old.plugins[name] != new.plugins[name]:
                # A digest names, after a semicolon, any value that it could not read.
                why = new.plugins[name].partition("; ")[2] or old.plugins[name].partition("; ")[2]
                yield (
                    f"{name} may have changed: {why}"
                    if why
                    else f"the plug-in code of {name} has changed, or a value that it reads"
                )


def describe(labels: Mapping[str, Any]) -> str:
    """A point by its varied values."""
    return ", ".join(f"{key} = {label}" for key, label in labels.items())


@cache
def package_versions() -> dict[str, str]:
    """Of the packages that the numbers depend on."""
    packages = {name: version(name) for name in ("twotier", "numpy", "scipy", "numba", "simpy")}
    return packages | {"python": platform.python_version()}


def _grid(manifest: Manifest) -> str:
    labels = [point.labels for point in manifest.points]
    values = {key: list(dict.fromkeys(own[key] for own in labels)) for key in labels[0]}
    return describe(values) or "nothing"


def _flat(tables: Mapping[str, Any], above: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in tables.items():
        flat |= _flat(value, f"{above}{key}.") if isinstance(value, dict) else {above + key: value}
    return flat
