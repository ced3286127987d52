"""Every public name, argument, flag, key and strategy option of a release is in the later ones.

public-0.2.0.json is what version 0.2.0 had. To freeze another release, run this file as a script
with that version installed.
"""

import inspect
import json
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from typer.main import get_command

from twotier.agents import registry
from twotier.experiments import Scenario, cli

MODULES = ("agents", "channels", "channels.theory", "des", "experiments")
MODULES += ("experiments.envs", "experiments.plots")
PLAIN = (bool, int, float, str, type(None))


def parameters(function):
    """As words: `name`, `name=default`, and `*name` for one that must be given by keyword."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (one.kind is one.KEYWORD_ONLY)
        + (".." * (one.kind - 1) if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD) else one.name)
        + f"={one.default!r}" * isinstance(one.default, PLAIN)
        + "=" * (one.default is not one.empty and not isinstance(one.default, PLAIN))
        for one in found
        if one.name not in ("self", "cls")
    ]


def members(cls):
    """Its own public attributes and methods, without those that libraries give it."""
    for base in cls.__mro__ if isinstance(cls, type) else ():
        if base.__module__.startswith("twotier"):
            for name in {*vars(base), *inspect.get_annotations(base)}:
                if not name.startswith(("_", "model_")):
                    yield name, getattr(cls, name, None)


def keys(model, prefix=""):
    def tables(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return [annotation]
        return [table for part in get_args(annotation) for table in tables(part)]

    for name, field in model.model_fields.items():
        yield prefix + name + f"={field.default!r}" * isinstance(field.default, PLAIN)
        for table in tables(field.annotation):
            yield from keys(table, f"{prefix}{name}.")


def public():
    """The parameters of each name, and the words of each command, scenario and strategy."""
    named = {"experiments.sites": ("load_sites", "sites_of")}
    named |= {module: import_module(f"twotier.{module}").__all__ for module in MODULES}
    calls, words = {}, {"scenario": sorted(set(keys(Scenario)))}
    for module, names in named.items():
        for name in names:
            value = getattr(import_module(f"twotier.{module}"), name)
            calls[f"{module}.{name}"] = parameters(value)
            calls |= {f"{module}.{name}.{own}": parameters(part) for own, part in members(value)}
    for name, command in get_command(cli.app).commands.items():
        words[f"twotier {name}"] = [word for one in command.params for word in one.opts]
    for kind, strategies in registry.registered().items():
        for name, strategy in strategies.items():
            if strategy.__module__.startswith("twotier"):
                words[f"{kind} {name}"] = sorted(word for word, _ in members(strategy))
    return {"calls": calls, "words": words}


def takes_every_call(old, new):
    """Positions and defaults stay, and a new parameter has a default."""
    by_position = [word for word in old if word[0] not in "*."]
    kept = [word for word in old if {word, word.lstrip("*")} & {*new} or "=" not in word]
    names = [[word.lstrip("*").split("=")[0] for word in words] for words in (old, new)]
    return (
        kept == old
        and set(names[0]) <= set(names[1])
        and [word.split("=")[0] for word in new[: len(by_position)]] == names[0][: len(by_position)]
        and all("=" in word or word.lstrip("*") in names[0] or word[0] == "." for word in new)
    )


def test_all_that_the_last_release_had_is_still_there():
    stored = Path(__file__).with_name("public-0.2.0.json")
    then, now = json.loads(stored.read_text(encoding="utf-8")), public()
    assert len(then["calls"]) > 300
    assert [name for name in then["calls"] if name not in now["calls"]] == []
    changed = {
        name: (old, now["calls"][name])
        for name, old in then["calls"].items()
        if not takes_every_call(old, now["calls"][name])
    }
    assert changed == {}
    lost = {name: {*old} - {*now["words"].get(name, ())} for name, old in then["words"].items()}
    assert {name: words for name, words in lost.items() if words} == {}


if __name__ == "__main__":
    text = json.dumps(public(), sort_keys=True, ensure_ascii=False).replace("], ", "],\n")
    Path(__file__).with_name(f"public-{version('twotier')}.json").write_text(text + "\n", "utf-8")
