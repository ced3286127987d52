"""A policy with all that it refers to, weights included: as bytes for a worker, or as a digest."""

import uuid
from typing import Any

from ...channels.core.fingerprint import examine
from ..runs.tasks import packed

__all__ = ["digest", "packed"]


def digest(thing: Any) -> str:
    """What cannot be read in full gets a random one, so that it never passes for unchanged."""
    found, unread = examine(thing)
    return f"unreadable-{uuid.uuid4().hex[:9]}" if unread else found
