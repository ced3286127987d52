"""What a result says of its experiment, so that it can be recognised and run again."""

import math
import warnings
from hashlib import sha256
from pathlib import Path
from typing import Any

from ...channels.core.errors import ScenarioWarning
from ...channels.core.fingerprint import fingerprint
from ...channels.core.strategy import option_table
from ...channels.propagation.arrays import as_npy, held
from ...des.scenario.choice import Choice
from ...des.scenario.gain_arrays import named_arrays
from ...des.scenario.listfile import as_path, named_lists
from ...des.scenario.model import Scenario, choices
from ..plugins import sources, version_of
from ..results.manifest import Manifest, StoredPoint, package_versions
from ..scenario_file import as_toml, with_list_paths
from ..sites.formats.sources import source_of
from .experiment import Experiment, plain


def manifest_of(experiment: Experiment, stored: bool) -> Manifest:
    """The manifest of an experiment with no drops yet. Only a stored one describes scenarios."""
    names = _stored_lists(experiment)[0] if stored else {}
    versions = {s: version_of(s) for s in _strategies(experiment)} if stored else {}

    def tables(scenario: Scenario) -> dict[str, Any]:
        return with_list_paths(scenario.to_dict(), names.__getitem__) if stored else {}

    def moved(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: moved(item) for key, item in value.items()}
        value = as_path(value)
        return names.get(value, value) if isinstance(value, str) else value

    points = [
        StoredPoint(
            labels=point.labels,
            scenario=tables(point.scenario),
            plugins=_plugins(point.scenario, versions) if stored else {},
            lists=fingerprint(point.sites) if stored and point.sites else "",
        )
        for point in experiment.points
    ]
    return Manifest(
        versions=package_versions(),
        scenario=_as_run(experiment, names) if stored else {},
        vary={key: [moved(plain(v)) for v in values] for key, values in experiment.vary.items()},
        points=points,
        notes=experiment.notes,
        warnings=experiment.warnings,
    )


def stored_files(experiment: Experiment) -> dict[str, bytes]:
    """The scenario, its lists and its plug-ins' source, by their paths in the folder."""
    names, files = _stored_lists(experiment)
    for strategy in _strategies(experiment):
        files |= {f"plugins/{name}": text for name, text in sources(strategy).items()}
    return files | {"scenario.toml": as_toml(_as_run(experiment, names)).encode()}


def _plugins(scenario: Scenario, versions: dict[type, str]) -> dict[str, str]:
    """The version of each of the user's strategies. Different ones may share a name."""
    found: dict[str, list[str]] = {}
    for choice in choices(scenario):
        _warn_of_lost_options(choice)
        if version := versions[choice.strategy]:
            if objects := [value for value in choice.options.values() if not _is_text(value)]:
                version = version_of(choice.strategy, *objects)
            found.setdefault(f"{choice.kind} {choice.name!r}", []).append(version)
    return {name: " ".join(own if len(set(own)) > 1 else own[:1]) for name, own in found.items()}


def _is_text(value: Any) -> bool:
    """Whether a stored scenario holds all that there is to an option."""
    if type(value) in (list, tuple, dict):
        return all(map(_is_text, value.values() if isinstance(value, dict) else value))
    return type(value) in (type(None), bool, int, str) or (
        isinstance(value, float) and math.isfinite(value)
    )


def _warn_of_lost_options(choice: Choice) -> None:
    fields = option_table(choice.strategy).model_fields
    for key, value in choice.options.items():
        is_lost = value is None or (isinstance(value, float) and not math.isfinite(value))
        if is_lost and repr(fields[key].default) != repr(value):
            warnings.warn(
                f"the stored scenario.toml cannot hold {key} = {value} for the {choice.kind} "
                f"{choice.name!r}, so a run of that file would not be this one: make {value} the "
                f"default of {key}, or use a finite number",
                ScenarioWarning,
                stacklevel=2,
            )


def _as_run(experiment: Experiment, names: dict[str, str]) -> dict[str, Any]:
    """A single run is stored with its planned shares, and a sweep plans at each point."""
    base = experiment.scenario if experiment.vary else experiment.points[0].scenario
    tables = with_list_paths(base.to_dict(), names.__getitem__)
    kinds = {point.scenario.layout.kind for point in experiment.points}
    if "kind" not in base.layout.model_fields_set and kinds != {base.layout.kind}:
        del tables["layout"]["kind"]  # A varied list or hall implies its own.
    return tables


def _strategies(experiment: Experiment) -> set[type]:
    return {choice.strategy for point in experiment.points for choice in choices(point.scenario)}


def _stored_lists(experiment: Experiment) -> tuple[dict[str, str], dict[str, bytes]]:
    """Where each list goes in the folder, and the content of the lists and their side files."""
    scenarios = [experiment.scenario, *(point.scenario for point in experiment.points)]
    names, files = {}, {}
    for path in {file.path for scenario in scenarios for file in named_lists(scenario).values()}:
        source = source_of(path)
        own = {Path(path).name: source.data, **source.beside}
        folder = f"lists/{sha256(b''.join(own.values())).hexdigest()[:8]}"
        names[path] = f"{folder}/{Path(path).name}"
        files |= {f"{folder}/{name}": data for name, data in own.items()}
    # The points come last, and hold the values that were read for the run.
    for path in {path: path for own in scenarios for path in named_arrays(own).values()}.values():
        data = as_npy(held(path).values)
        names[path] = f"lists/{sha256(data).hexdigest()[:8]}/{Path(path).stem}.npy"
        files[names[path]] = data
    return names, files
