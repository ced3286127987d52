"""Scenarios, runs and sweeps, stored results, the spectrum planner and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..channels.core.errors import InputError, ScenarioWarning
    from ..des.metrics import Metric
    from ..des.scenario.model import Scenario
    from .planner.answer import Plan
    from .planner.planning import plan
    from .plugins import load_plugin
    from .presets import preset
    from .result import Result, load
    from .runs.api import run, sweep
    from .scenario_file import read_scenario

# Each name is imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "InputError": "..channels.core.errors",
    "Metric": "..des.metrics",
    "Plan": ".planner.answer",
    "Result": ".result",
    "Scenario": "..des.scenario.model",
    "ScenarioWarning": "..channels.core.errors",
    "load": ".result",
    "load_plugin": ".plugins",
    "plan": ".planner.planning",
    "preset": ".presets",
    "read_scenario": ".scenario_file",
    "run": ".runs.api",
    "sweep": ".runs.api",
}

__all__ = [
    "InputError",
    "Metric",
    "Plan",
    "Result",
    "Scenario",
    "ScenarioWarning",
    "load",
    "load_plugin",
    "plan",
    "preset",
    "read_scenario",
    "run",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
