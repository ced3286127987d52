"""Nakagami fading."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field
from scipy.special import gammaincinv

from ..core.registry import register
from .base import Fading, LinkKind


@register("nakagami")
class Nakagami(Fading):
    """The power gain is Gamma(m, 1/m) on all links, held for a block. With m = 1 it is Rayleigh."""

    m: float = Field(default=2.0, ge=0.5, le=1e4)

    def quantile(self, probability: NDArray[np.float64], link: LinkKind) -> ArrayLike:
        return gammaincinv(self.m, probability) / self.m
