"""A policy with all that it refers to, weights included: as bytes for a worker, or as a digest."""

import io
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import cloudpickle

from ...channels.core.fingerprint import examine
from ...channels.core.inspection import is_installed
from ..runs.tasks import Packer


def packed(thing: Any) -> bytes:
    """The user's own modules go by value, as importing them again would lose the training."""
    with _own_modules_by_value():
        Packer(data := io.BytesIO()).dump(thing)
    return data.getvalue()


def digest(thing: Any) -> str:
    """What cannot be read in full gets a random one, so that it never passes for unchanged."""
    found, unread = examine(thing)
    return f"unreadable-{uuid.uuid4().hex[:9]}" if unread else found


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and name == vars(module).get("__name__")
        and name not in already
        and name.partition(".")[0] not in ("twotier", "__main__")
        and str(vars(module).get("__file__")).endswith(".py")
        and not is_installed(module)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
