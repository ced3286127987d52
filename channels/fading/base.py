"""What a fading strategy is given, and what it answers."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.registry import register
from ..core.strategy import Strategy


@dataclass(frozen=True)
class LinkKind:
    """The links that a fading law is asked about."""

    wanted: bool
    """Whether they carry a receiver's own signal, and not interference."""
    line_of_sight: bool
    """Always true under a path loss that has no such notion, such as the power law."""


class Fading(Strategy, kind="fading"):
    """The law of a link's fast power gain, chosen by `channel.fading`.

    The engine makes the keyed random draws, so the methods are plain functions of their arguments.
    Each is asked once, and may use NumPy and SciPy freely.
    """

    continuous: ClassVar[bool] = False
    """Whether gains change in every slot, with Jakes's spectrum, and are not held for a block."""

    def quantile(self, probability: NDArray[np.float64], link: LinkKind) -> ArrayLike:
        """The linear power gain that is not exceeded with each probability. Its mean should be 1.

        Unless this is replaced, the amplitude is Rayleigh and so the gain is exponential.
        """
        return -np.log1p(-probability)

    def taps(self) -> tuple[ArrayLike, ArrayLike, float] | None:
        """A tapped delay line, or None for subchannels that fade independently.

        The answer is each tap's delay in seconds, each tap's linear power, and the power of a
        direct path of delay 0. The powers are scaled to add up to 1. It needs `continuous`.
        """
        return None


@register("block")
class BlockFading(Fading):
    """The paper's model: Rayleigh fading, drawn afresh for each coherence block."""


@register("jakes")
class JakesFading(Fading):
    """Rayleigh fading whose autocorrelation is J0(2π f_d τ)."""

    continuous = True


@register("none")
class NoFading(Fading):
    """Every link always has its mean gain."""

    def quantile(self, probability: NDArray[np.float64], link: LinkKind) -> ArrayLike:
        return 1.0
