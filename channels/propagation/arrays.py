"""Arrays as options of a strategy. In a scenario each is a name, so it is stored like a list."""

import io
import re
from hashlib import sha256
from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

from ..core.errors import InputError

MOST_VALUES = 25_000_000
_MOST_BYTES_PER_VALUE = 26
_NUMBER = re.compile(r"\s*[-+]?([\d.]+(e[-+]?\d+)?|inf|infinity|nan)\s*", re.IGNORECASE)


class HeldArray(str):
    """The path of an array, with its values. One that had no path is named after its values."""

    values: NDArray[np.floating]

    @classmethod
    def of(cls, given: Any, path: str | None = None) -> Self:
        values = np.asarray(given)
        if values.size > MOST_VALUES:
            raise ValueError(f"has {values.size:,} values. Allowed: at most {MOST_VALUES:,}")
        if values.dtype.kind not in "fiu" or not values.ndim:
            raise ValueError("must be an array or a DataFrame of real numbers only, or a file")
        values = np.array(values, np.float32 if values.dtype == np.float32 else float, order="C")
        held = cls(path or f"array-{sha256(as_npy(values)).hexdigest()[:12]}.npy")
        held.values = values
        return held


def _as_path(given: Any) -> str:
    if isinstance(given, str | PathLike):
        return given if isinstance(given, str) else str(fspath(given))
    return HeldArray.of(given)


ArrayOption = Annotated[Any, PlainValidator(_as_path)]
"""An array, a DataFrame, or the path of a .npy or CSV file."""


def held(given: Any) -> HeldArray:
    """An `ArrayOption` with its values, which are read if it is only a path."""
    if isinstance(path := _as_path(given), HeldArray):
        return path
    if re.fullmatch(r"array-\w{12}\.npy", path) and not Path(path).exists():
        raise InputError(f"{path} is only the name of an array. Give the array itself")
    try:
        return HeldArray.of(_read(Path(path)), path)
    except (OSError, ValueError, EOFError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read as a .npy or CSV array: {cause}") from None


def as_npy(values: NDArray[np.floating]) -> bytes:
    """The content of an array's file."""
    np.save(stream := io.BytesIO(), values)
    return stream.getvalue()


def _read(file: Path) -> Any:
    if file.exists() and not file.is_file():
        raise ValueError("it is not a plain file")
    if file.stat().st_size > MOST_VALUES * _MOST_BYTES_PER_VALUE:
        raise ValueError(f"it is too large. Allowed: at most {MOST_VALUES:,} values")
    if file.suffix.lower() == ".npy":
        return np.lib.format.open_memmap(file, "r")
    data = file.read_bytes()
    text = data.decode(
        "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
    )
    lines = [kept for line in text.splitlines() if (kept := line.rstrip(" \t,;").replace('"', ""))]
    if not lines:
        raise ValueError("it is empty")
    separator = next((mark for mark in ",;\t" if mark in lines[0]), None)
    first, last = lines[0].split(separator), lines[-1].split(separator)
    # A first line or column of names is left out. pandas leaves the cell in their corner empty.
    has_header = len(lines) > 1 and not all(map(_NUMBER.fullmatch, first))
    has_names = has_header and not (first[:1] != [""] and _NUMBER.fullmatch(last[0]))
    columns = range(1, len(first)) if has_names else None
    return np.loadtxt(lines[has_header:], delimiter=separator, usecols=columns, ndmin=2)
