"""Every key of the model is changed in real drops. It gets a warning just where it moves nothing.

A new key is found here unasked. If it fails, say in des/warnings/uses.py when the key is idle, or
add a network in which it matters.
"""

import pickle
import re
import warnings
from typing import Literal, get_args, get_origin

import pandas as pd
import pytest

from twotier.channels.core import registry
from twotier.des.drop import simulate
from twotier.des.scenario.choice import Choice
from twotier.des.scenario.fields import Section
from twotier.des.warnings.keys import keys_of
from twotier.des.warnings.unused import unused
from twotier.experiments import InputError, Scenario
from twotier.experiments.sites import sites_of

# These say what to run or to keep, or hold other keys, or need a file.
NOT_OF_THE_MODEL = re.compile(
    r"run\.(drops|memory_limit_gb|processes)|record\.(stations|users|series_slots|trace)"
    r"|layout\.(kind|hall|stations.*|users|users\..*)|.*\.(groups.*|agent|energy)"
)
OTHERS = {
    "scheduler": ["max-rate", "rr"],
    "access": ["fixed"],
    "traffic": ["poisson", "full-buffer"],
    "pathloss": ["3gpp-umi"],
    "antenna": ["3gpp", "omni"],
    "mobility": [{"name": "straight", "speed_mps": 500}, "still"],
    "handover": ["none"],
}

TINY = {
    "run": {"slots": 24, "slot_s": 0.002},
    "spectrum": {"subchannels": 6},
    "layout": {"rings": 1, "users_per_cell": 12},
    "macro": {"access_share": 0.5},
    "femto": {"per_cell": 3},
    "channel": {"faded_interferers": 99},
    "rates": {"model": "shannon"},
}
STATIONS = pd.DataFrame(
    {
        "x_m": [0, 2000, 0, 900],
        "y_m": [0, 0, 2000, 900],
        "tier": ["macro", "macro", "macro", "femto"],
        "power_dbm": [40, 43, 46, 20],
        "height_m": [20, 25, 30, 3],
    }
)
USERS = pd.DataFrame({"x_m": [100, 50, 1900, 910, 870], "y_m": [0, 150, 100, 900, 905]})
NETWORKS = {
    "the paper's": {},
    "no femtocells": {"femto.per_cell": 0, "channel.fading": "none", "rates.model": "lte-cqi"},
    "femtocells alone": {"macro.users": 0, "channel.coherence_slots": 3, "femto.access": "full"},
    "a standard's": {
        "layout.association": "strongest",
        "layout.indoor_share": 0.5,
        "spectrum.mode": "shared",
        "macro.pathloss": "3gpp-uma",
        "macro.height_m": 25,
        "macro.antenna": "3gpp",
        "macro.access": "f-aloha",
        "macro.energy": "earth",
        "femto.pathloss": "3gpp-uma",
        "femto.indoor_pathloss": "3gpp-inh",
        "femto.admission": "open",
        "femto.per_cell": 1,
        "femto.energy": "earth",
        "channel.noise_figure_db": 9,
    },
    "a hall": {"layout.hall": {}, "layout.users_per_cell": 1, "femto.per_km2": 1200},
    "lists": {
        "layout.stations": {
            "path": STATIONS,
            "columns": {"power": "power_dbm", "height": "height_m"},
        },
        "layout.users": USERS,
    },
    "moving": {
        "layout.users_in": "all",
        "layout.mobility": {"name": "straight", "speed_mps": 4000},
        "layout.refresh_s": 0.012,
        "femto.per_cell": 1,
        "channel.coherence_slots": 5,
    },
    "reports": {
        "link.feedback": "reported",
        "link.harq_attempts": 2,
        "link.harq_slots": 2,
        "channel.fading": "jakes",
    },
}

USED_TO_NO_END = {
    ("no femtocells", "link.feedback"),  # Reports of a channel that stands still are exact.
    # These depend on where users happen to be, or whom they happen to join.
    *((network, "femto.admission") for network in ("a standard's", "a hall", "lists")),
    *((network, "macro.empty_load") for network in ("a standard's", "moving")),
    ("moving", "layout.association"),
    *(("lists", f"femto.{key}") for key in ("empty_load", "pathloss", "wall_loss_db")),
}


def other_values(scenario, key, value):
    """Far from the present one. Those that the key refuses are passed over."""
    *above, name = key.split(".")
    if isinstance(value, Choice) or name in OTHERS:
        kind = value.kind if isinstance(value, Choice) else name
        return OTHERS.get(kind) or list(registry.registered()[kind])
    owner = scenario
    for step in above:
        owner = getattr(owner, step)
    kinds = [type(owner).model_fields[name].annotation]
    words = []
    for kind in kinds:
        words += get_args(kind) if get_origin(kind) is Literal else ()
        kinds += get_args(kind)
    if isinstance(value, bool):
        return [not value]
    if value and isinstance(value, int | float):
        return [*([0.25] if value == 1 else []), value * 2, value * 0.5, value - 1, 0.9, 1]
    return [word for word in words if word not in ("auto", "optimal")] + [30, 3, 0.3, 150]


def outcome(scenario, sites):
    """Every figure of a drop that is a number."""
    with warnings.catch_warnings(action="ignore"):
        tables = simulate(scenario, 0, sites)
    return {
        (table, name): pickle.dumps(values.astype(float))
        for table, columns in tables.items()
        for name, values in columns.items()
        if values.dtype.kind in "biuf" and len(values)
    }


def trials(scenario):
    """Each key that can be changed, whether that moves a figure, and whether it gets a warning."""
    sites = sites_of(scenario)[0]
    before, keys = outcome(scenario, sites), {key: value for key, value, _ in keys_of(scenario)}
    for key, value in keys.items():
        if NOT_OF_THE_MODEL.fullmatch(key) or isinstance(keys.get(key.rpartition(".")[0]), Choice):
            continue
        verdict = None
        for other in other_values(scenario, key, value):
            try:
                changed = scenario.replace({key: other})
                if changed == scenario:
                    continue
                after = outcome(changed, sites)
            except InputError:
                continue
            told = unused([(scenario, sites), (changed, sites)], [key])
            named = {word.strip(",") for line in told for word in line.split(":")[0].split()}
            is_named = any(key == name or key.startswith(f"{name}.") for name in named)
            is_new = {table for table, _ in after} > {table for table, _ in before}
            verdict = is_new or any(before[at] != after.get(at) for at in before), is_named
            if any(verdict):
                break
        if verdict:
            yield key, *verdict


@pytest.fixture(scope="module")
def found():
    base = Scenario(**TINY)
    return {name: list(trials(base.replace(values))) for name, values in NETWORKS.items()}


def test_no_key_that_moves_a_figure_gets_a_warning(found):
    assert [
        (name, key) for name in found for key, moves, told in found[name] if moves and told
    ] == []


def test_every_key_that_moves_nothing_gets_a_warning(found):
    silent = {
        (name, key) for name in found for key, moves, told in found[name] if not (moves or told)
    }
    assert silent <= USED_TO_NO_END


def test_every_key_has_been_seen_to_move_a_figure_or_to_get_a_warning(found):
    def names(section, above):
        for name, field in section.model_fields.items():
            inner = [
                k for k in (field.annotation, *get_args(field.annotation)) if isinstance(k, type)
            ]
            below = [kind for kind in inner if issubclass(kind, Section)]
            yield from names(below[0], f"{above}{name}.") if below else [above + name]

    every = {key for key in names(Scenario, "") if not NOT_OF_THE_MODEL.fullmatch(key)}
    seen = {key for own in found.values() for key, moves, told in own if moves or told}
    assert every - seen == set()
