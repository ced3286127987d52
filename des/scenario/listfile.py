"""The keys that say where a station or user list is, and how to read it."""

from os import PathLike, fspath
from typing import Any

from pydantic import model_validator

from ...channels.validation import Table


class ListFile(Table):
    """A list of stations or users. A bare path is short for `{ path = ... }`."""

    path: str

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": fspath(given)} if isinstance(given, str | PathLike) else given
