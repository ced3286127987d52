"""Scenarios to start from."""

import json
import re
from typing import Any

from ..channels.core.errors import InputError, suggest
from ..channels.propagation.tr38901 import UPLINK_SETTINGS
from ..des.scenario.model import Scenario

Tables = dict[str, dict[str, Any]]


def _calibration(layout: dict[str, Any], tilt_deg: float, **macro: Any) -> Tables:
    """TR 38.901, Table 7.8-1, with ten users for each sector, walking at 3 km/h."""
    return {
        "run": {"slot_s": 1e-3, "warmup_slots": "auto"},
        "spectrum": {"subchannels": 50, "subchannel_hz": 400e3, "macro_share": 1},
        "layout": layout | {"users_per_cell": 30},
        "macro": macro | {"sectors": 3, "antenna": {"name": "3gpp", "tilt_deg": tilt_deg}},
        "femto": {"per_cell": 0},
        "channel": {"carrier_hz": 6e9, "speed_mps": 0.83, "noise_figure_db": 9},
    }


def _urban(spacing_m: float, min_distance_m: float, **macro: Any) -> Tables:
    layout = {"users_in": "all", "association": "strongest", "indoor_share": 0.8}
    layout |= {"min_distance_m": min_distance_m}
    macro |= {"radius_m": spacing_m / 3**0.5, "uplink": UPLINK_SETTINGS["urban"]}
    return _calibration(layout, 12, **macro)


def _millimetre_wave() -> Tables:
    """The urban microcells on 100 MHz at 28 GHz. Their users are out of doors."""
    tables = _urban(200, 10, height_m=10, power_dbm=35, pathloss="3gpp-umi")
    tables["run"]["slot_s"] = 125e-6
    tables["spectrum"]["subchannel_hz"] = 2e6
    tables["macro"]["antenna"] = {"name": "panel", "rows": 4, "columns": 8, "tilt_deg": 10}
    tables["channel"]["carrier_hz"] = 28e9
    del tables["layout"]["indoor_share"]
    return tables


PRESETS: dict[str, tuple[str, Tables]] = {
    "paper-la": ("The paper's network under low attenuation, which is the default", {}),
    "paper-ha": (
        "The paper's network under high attenuation",
        {"femto": {"pathloss_exponent": 4, "wall_loss_db": 10}},
    ),
    "3gpp-uma": (
        "3GPP TR 38.901's urban macrocells, as calibrated",
        _urban(500, 35, height_m=25, power_dbm=49, pathloss="3gpp-uma"),
    ),
    "3gpp-umi": (
        "3GPP TR 38.901's urban microcells, as calibrated",
        _urban(200, 10, height_m=10, power_dbm=44, pathloss="3gpp-umi"),
    ),
    "3gpp-inh": (
        "3GPP TR 38.901's open office, as calibrated",
        _calibration(
            {"kind": "hall"},
            20,
            height_m=3,
            power_dbm=24,
            pathloss={"name": "3gpp-inh", "office": "open"},
            uplink=UPLINK_SETTINGS["indoor"],
        ),
    ),
    "mmwave": ("Street-level small cells at 28 GHz, with steered panels", _millimetre_wave()),
}
"""Each one's description, and the keys in which it differs from the defaults."""


def preset(name: str) -> Scenario:
    """A scenario to start from: paper-la, paper-ha, 3gpp-uma, 3gpp-umi, 3gpp-inh or mmwave."""
    if not isinstance(name, str) or name not in PRESETS:
        raise InputError(f"unknown preset {name!r}. {suggest(str(name), PRESETS)}")
    return Scenario(**PRESETS[name][1])


def as_file(name: str, template: str) -> str:
    """The commented template of a scenario file, with a preset's values in it."""
    preset(name)
    about, tables = PRESETS[name]
    _, *sections = re.split(r"^(?=\[\w+\]$)", template, flags=re.MULTILINE)
    text = f"# {about}: the preset {name}.\n"
    text += "# Every key is optional. Run it with: twotier run FILE --out DIR\n\n"
    for section in sections:
        heading, *lines = section.strip().splitlines()
        for key, value in tables.get(heading.strip("[]"), {}).items():
            keys = [line.removeprefix("# ").partition(" = ")[0] for line in lines]
            if key not in keys:
                lines.insert(0, f"{key} = {_toml(value)}")
                continue
            at = keys.index(key)
            comment = lines[at].partition(" # ")[2]
            lines[at] = f"{f'{key} = {_toml(value)}':27} # {comment}".removesuffix("# ").rstrip()
        text += "\n".join([heading, *lines]) + "\n\n"
    return text.removesuffix("\n")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)
