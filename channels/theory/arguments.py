"""Checks on the arguments of the public functions, and the form of their results."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InputError, suggest
from ..rates import ModelName, RateTable

Floats = NDArray[np.float64]
Method = Literal["exact", "paper"]
RateModel = ModelName | RateTable | Mapping[str, ArrayLike]
"""A name, or a table with the keys `thresholds_db` and `rates_bps_hz`."""


@dataclass(frozen=True)
class Range:
    """The finite numbers that an argument may take."""

    at_least: float = -np.inf
    above: float = -np.inf
    at_most: float = np.inf
    whole: bool = False

    def array(self, name: str, value: ArrayLike) -> Floats:
        """The value as an array, every element of which is in range."""
        try:
            given = np.asarray(value)
        except ValueError:
            raise self._refusal(name, value) from None
        if given.dtype.kind not in "iuf":
            raise self._refusal(name, value)
        good = np.isfinite(given) & (given >= self.at_least)
        good &= (given > self.above) & (given <= self.at_most)
        if self.whole:
            good &= given == np.floor(given)
        if not good.all():
            raise self._refusal(name, given[~good][0].item())
        return given.astype(np.float64)

    def number(self, name: str, value: float) -> float:
        """The value as one number in range."""
        given = self.array(name, value)
        if given.ndim:
            raise InputError(f"{self._refusal(name, value)}, not an array")
        return float(given)

    def _refusal(self, name: str, value: object) -> InputError:
        bounds = {"≥": self.at_least, ">": self.above, "≤": self.at_most}
        limits = [f"{sign} {limit:,.10g}" for sign, limit in bounds.items() if np.isfinite(limit)]
        allowed = f"a {'whole' if self.whole else 'finite'} number {' and '.join(limits)}"
        return InputError(f"{name} = {reprlib.repr(value)}: must be {allowed.strip()}")


FINITE = Range()
POSITIVE = Range(above=0)
NOT_NEGATIVE = Range(at_least=0)
EXPONENT = Range(above=0, at_most=10)
PLANE_EXPONENT = Range(above=2, at_most=10)
"""With an exponent of 2 or less, stations on the whole plane cause infinite interference."""
SHADOWING = Range(at_least=0, at_most=30)
WALL_LOSS = Range(at_least=0, at_most=200)


def check_choice(name: str, value: str, choices: Any) -> None:
    """Refuse a value that is not one of the words of the `Literal` type `choices`."""
    words = get_args(choices)
    if not isinstance(value, str) or value not in words:
        raise InputError(f"{name} = {value!r}: unknown. {suggest(str(value), words)}")


def check_shapes(**arrays: Floats) -> None:
    """Refuse arrays that do not broadcast against each other."""
    try:
        np.broadcast(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"The shapes of {shapes} must broadcast against each other") from None


def plain(result: Floats) -> Any:
    """A float for a result of no dimensions, otherwise the array."""
    return result if result.ndim else float(result)
