"""Numbers as people read them."""

import math

_PREFIXES = {
    "b/s": {0: "", 3: "k", 6: "M", 9: "G"},
    "b/J": {0: "", 3: "k", 6: "M", 9: "G"},
    "W": {-6: "µ", -3: "m", 0: "", 3: "k"},
    "Hz": {0: "", 3: "k", 6: "M", 9: "G"},
    "m": {0: "", 3: "k"},
    "s": {-6: "µ", -3: "m", 0: ""},
}
_ENDINGS = {
    **{"bps_hz": "b/s/Hz", "bps": "b/s", "per_s": "1/s", "per_km2": "1/km²", "mps": "m/s"},
    **{"m": "m", "db": "dB", "dbm": "dBm", "hz": "Hz", "w": "W", "s": "s"},
    **{"slots": "slots", "window": "slots", "bits": "bits"},
}


def unit_of(name: str) -> str:
    """The unit that a key or a column ends in, or "" if that is not clear."""
    name = "_" + name.replace(".", "_")
    ending = next((ending for ending in _ENDINGS if name.endswith(f"_{ending}")), None)
    return "" if not ending or name.endswith(f"_per_{ending}") else _ENDINGS[ending]


def scale_for(value: float, unit: str) -> tuple[float, str]:
    """The multiple of a unit that suits a value, and its name."""
    prefixes = _PREFIXES.get(unit)
    if not prefixes or not value or not math.isfinite(value):
        return 1.0, unit
    power = min(max(3 * math.floor(math.log10(abs(value)) / 3), min(prefixes)), max(prefixes))
    return 10.0**power, prefixes[power] + unit


def quantity(value: float, unit: str = "", ci95: float = math.nan) -> str:
    """A value with its unit, and with its interval to two digits if it has one."""
    if math.isnan(value):
        return "–"
    scale, unit = scale_for(value, unit)
    unit = unit.removeprefix("1")  # After a number, 1/s is /s.
    if scale == 1 and 0 < abs(value) < 1e-3:
        power = math.floor(math.log10(abs(value)))
        inner = quantity(value / 10.0**power, "", ci95 / 10.0**power)
        return f"{f'({inner})' if '±' in inner else inner}e{power} {unit}".strip()
    value, ci95 = value / scale, ci95 / scale
    if math.isnan(ci95):
        return f"{value:.4g} {unit}".strip()
    if ci95 <= 1e-9 * abs(value):
        return f"{value:.4g} ± 0 {unit}".strip()
    digits = min(max(1 - math.floor(math.log10(ci95)), 0), 6)
    return f"{value:.{digits}f} ± {ci95:.{digits}f} {unit}".strip()
