"""A fading law in the form that kernels take.

Kernels always draw Rayleigh fades. Any other law is a table from such a fade to the gain of the
same probability, with 512 steps in each octave.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.compiled import inlined
from ..core.errors import InputError
from ..core.fingerprint import fingerprint
from ..core.keyed import derive
from ..core.lanes import WIDTH, Lanes, gather, maximum, minimum, to_bits, whole_lanes
from ..propagation.pathloss import SPEED_OF_LIGHT_MPS
from .base import Fading, LinkKind

NONE, BLOCK, CONTINUOUS = 0, 1, 2
MOST_TAPS = 64
_FOREVER = 2**62
_LEAST, _MOST, _MINOR_BITS = 2.0**-24, 31.99, 14
_FIRST_STEP, _LAST_STEP = (int(np.float32(x).view("u4")) >> _MINOR_BITS for x in (_LEAST, _MOST))
_STEPS = _LAST_STEP - _FIRST_STEP + 1
_NO_TABLES = np.empty((0, _STEPS), np.float32)
_tables: dict[str, NDArray[np.float32]] = {}


class FadingModel(NamedTuple):
    kind: int
    key: np.uint64
    tables: NDArray[np.float32]
    """(4, steps), by `table_of`. Empty for Rayleigh fading, and for none."""
    tap_words: NDArray[np.uint32]
    """A random word for each tap of a delay line."""


def fading_model(law: Fading, key: np.uint64) -> FadingModel:
    kind, tables = CONTINUOUS if law.continuous else BLOCK, _NO_TABLES
    if type(law).quantile is not Fading.quantile:
        if (digest := fingerprint(type(law), vars(law))) not in _tables:
            _tables[digest] = _tabulated(law)
        if not len(tables := _tables[digest]):
            kind = NONE
    taps = np.arange(MOST_TAPS if kind == CONTINUOUS else 0)
    return FadingModel(kind, key, tables, derive(key, 2**62, taps).astype(np.uint32))


def needs_line_of_sight(model: FadingModel) -> bool:
    return not np.array_equal(model.tables[0::2], model.tables[1::2])


def doppler_periods(speed_mps: ArrayLike, carrier_hz: ArrayLike, slot_s: float) -> Any:
    """The Doppler frequency f_d, times the length of a slot."""
    return np.multiply(speed_mps, carrier_hz) / SPEED_OF_LIGHT_MPS * slot_s


def block_slots(periods: ArrayLike) -> Any:
    """How long a block lasts: 0.4 / f_d."""
    return np.rint(0.4 / np.maximum(periods, 0.4 / _FOREVER)).astype(np.int64).clip(1)


def tap_responses(law: Fading, subchannels: int, subchannel_hz: float) -> NDArray[np.float32]:
    """(taps + 1, 2, subchannels): the real and imaginary response of each tap, and last of the
    direct path. Empty where subchannels fade independently."""
    if (answer := _asked(law, "taps")) is None:
        return np.empty((0, 2, 0), np.float32)
    try:
        delays_s, powers, direct = answer
        delays_s, powers = np.append(np.array([delays_s, powers], float), [[0], [direct]], axis=1)
    except (TypeError, ValueError):
        delays_s = powers = np.full(1, np.nan)
    is_sound = np.isfinite([delays_s, powers]).all() and powers.min() >= 0 and powers.any()
    if not (is_sound and len(powers) <= MOST_TAPS + 1 and law.continuous):
        raise InputError(
            f"the fading {law!r}: taps() must give up to {MOST_TAPS} delays in seconds, as many "
            "linear powers ≥ 0, and the direct path's power, and its class needs continuous = True"
        )
    hz = subchannel_hz * np.arange(whole_lanes(subchannels) + WIDTH)
    response = np.sqrt(powers / powers.sum())[:, None] * np.exp(
        -2j * np.pi * np.outer(delays_s, hz)
    )
    return np.stack([response.real, response.imag], axis=1).astype(np.float32)


@inlined
def table_of(wanted: bool, line_of_sight: bool) -> int:
    return 2 * wanted + line_of_sight


@inlined
def by_law(model: FadingModel, table: int, rayleigh: Lanes) -> Lanes:
    """The law's gains for some Rayleigh fades."""
    if len(model.tables) == 0:
        return rayleigh
    step = to_bits(minimum(maximum(rayleigh, _LEAST), _MOST)) >> _MINOR_BITS
    return gather(model.tables, step + (table * _STEPS - _FIRST_STEP))


def _tabulated(law: Fading) -> NDArray[np.float32]:
    """Empty if every gain is 1."""
    middles = (2 * np.arange(_FIRST_STEP, _LAST_STEP + 1, dtype=np.uint32) + 1) << _MINOR_BITS - 1
    probability = -np.expm1(-middles.view(np.float32).astype(float))
    tables = np.empty((4, _STEPS), np.float32)
    for link in (LinkKind(wanted, clear) for wanted in (False, True) for clear in (False, True)):
        gains = np.asarray(_asked(law, "quantile", probability.copy(), link))
        fits = gains.shape in ((), probability.shape) and gains.dtype.kind in "fiub"
        if not (fits and ((gains >= 0) & (gains <= 1e9)).all()):
            raise InputError(
                f"the fading {law!r}: quantile() must give a linear gain from 0 to 1e9 for each "
                f"probability, not decibels or NaN, and gave {gains!r:.80}"
            )
        tables[table_of(link.wanted, link.line_of_sight)] = np.maximum(gains, 1e-12)
    return _NO_TABLES if (tables == 1).all() else tables


def _asked(law: Fading, method: str, *given: Any) -> Any:
    try:
        return getattr(law, method)(*given)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the fading {law!r}: {method}() raised {cause}") from error
