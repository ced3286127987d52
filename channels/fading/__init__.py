"""Fast fading, with one file for each law."""

from .base import BlockFading, Fading, JakesFading, LinkKind, NoFading
from .nakagami import Nakagami
from .rician import Rician
from .tdl import TappedDelayLine

__all__ = [
    "BlockFading",
    "Fading",
    "JakesFading",
    "LinkKind",
    "Nakagami",
    "NoFading",
    "Rician",
    "TappedDelayLine",
]
