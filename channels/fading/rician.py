"""Rician fading."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field
from scipy.special import chndtrix

from ..core.registry import register
from .base import Fading, LinkKind


@register("rician")
class Rician(Fading):
    """A direct path `k_db` above the scattered ones, held for a block.

    Links with no line of sight are Rayleigh.
    """

    k_db: float = Field(default=9.0, ge=-40, le=30)

    def quantile(self, probability: NDArray[np.float64], link: LinkKind) -> ArrayLike:
        if not link.line_of_sight:
            return super().quantile(probability, link)
        k = 10 ** (self.k_db / 10)
        return chndtrix(probability, 2, 2 * k) / (2 * (k + 1))
