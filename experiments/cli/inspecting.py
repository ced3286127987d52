"""The commands check, list and init."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from . import options as o
from .output import reserving_stdout, say, say_json


def check(
    file: Annotated[Path, Argument(metavar="FILE.py", help="A file that defines strategies.")],
    as_json: o.Json = False,
) -> None:
    """Check the strategies in a file. The status is 1 if a check fails."""
    from ...agents.checks.properties import run_checks, strategies_in
    from ...channels.core.errors import InputError
    from ...channels.core.registry import name_of
    from ...channels.core.strategy import option_table
    from ..plugins import load_plugin

    with reserving_stdout(as_json):
        strategies = strategies_in(load_plugin(file))
        if not strategies:
            raise InputError(f"{file} defines no strategy that can be checked")
        found, skipped = [], {}
        for strategy in strategies:
            options = option_table(strategy).model_fields
            if required := [key for key, field in options.items() if field.is_required()]:
                skipped[name_of(strategy)] = (
                    f"it needs a value for {', '.join(required)}. In Python, call "
                    f"check_strategy({strategy.__name__}({required[0]}=...))"
                )
            else:
                found.append((name_of(strategy), run_checks(strategy)))
        if not found:
            raise InputError("; ".join(f"{k} cannot be checked: {v}" for k, v in skipped.items()))
    passed = not any(fault for _, faults in found for fault in faults.values())
    if as_json:
        rows = [
            {"strategy": name, "check": check, "passed": not fault, "fault": fault}
            for name, faults in found
            for check, fault in faults.items()
        ]
        say_json({"passed": passed, "checks": rows, "skipped": skipped})
    for name, faults in () if as_json else found:
        say(name)
        for check, fault in faults.items():
            say(f"  FAILED  {check}: {fault}" if fault else f"  ok      {check}")
    for name, reason in () if as_json else skipped.items():
        say(f"{name}\n  skipped: {reason}")
    raise Exit(0 if passed else 1)


def list_strategies(plugins: o.Plugins = None, as_json: o.Json = False) -> None:
    """List the strategies and their options."""
    from ...channels.core.registry import available
    from ...des.scenario import model  # noqa: F401  It loads every built-in strategy.

    with reserving_stdout(as_json):
        o.load_plugins(plugins)
        kinds = {
            kind: {name: _described(strategy) for name, strategy in named.items()}
            for kind, named in available().items()
        }
    if as_json:
        say_json(kinds)
        return
    for kind, named in kinds.items():
        say(f"{kind}:" if named else f"{kind}: none")
        for name, about in named.items():
            say(f"  {name:<17} {about['summary']}")
            for key, option in about["options"].items():
                say(f"{'':22}{key} = {option['default']}  ({option['allowed']})")


def init(
    file: Annotated[
        Path, Argument(metavar="FILE", help="Default: scenario.toml.", show_default=False)
    ] = Path("scenario.toml"),
    preset: Annotated[
        str | None, Option(metavar="NAME", help="Start from a preset, such as 3gpp-uma.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a commented scenario file."""
    text = (Path(__file__).parents[1] / "template.toml").read_text(encoding="utf-8")
    if preset is not None:
        from ..presets import as_file

        text = as_file(preset, text)
    vacant(file, overwrite).write_bytes(text.encode())
    say(f"Wrote {file}. Run it with: twotier run {file} --out results")


def vacant(file: Path, overwrite: bool) -> Path:
    from ...channels.core.errors import InputError

    if file.exists() and not overwrite:
        raise InputError(f"{file} exists. Choose another name, or pass --overwrite")
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


def _described(strategy: type) -> dict[str, Any]:
    from ...channels.core.strategy import option_table
    from ...channels.core.validation import allowed

    options = {}
    for key, field in option_table(strategy).model_fields.items():
        default = (
            "required" if field.is_required() else field.get_default(call_default_factory=True)
        )
        plain = default is None or isinstance(default, int | float | str)
        options[key] = {
            "default": default if plain else repr(default),
            "allowed": allowed(field) or "any value",
        }
    return {
        "summary": inspect.cleandoc(strategy.__doc__ or "").partition("\n")[0],
        "options": options,
    }
