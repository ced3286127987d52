"""From SIR to rate: adaptive M-QAM, or Shannon's formula with a gap."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiled import inlined
from .lanes import Lanes, at_least, floats, minimum
from .polynomials import log

_LOG2_E = 1 / math.log(2)


class RateModel(NamedTuple):
    """`thresholds` are Γ_l = G(2^l − 1) for l = 1..L, so the first is the gap G."""

    shannon: bool
    thresholds: NDArray[np.float32]


def rate_model(name: str, gap_db: float, levels: int) -> RateModel:
    """The model "mqam" or "shannon"."""
    thresholds = 10 ** (gap_db / 10) * (2.0 ** np.arange(1, levels + 1) - 1)
    return RateModel(name == "shannon", thresholds.astype(np.float32))


@inlined
def rate(model: RateModel, sir: Lanes) -> Lanes:
    """b/s/Hz: the number of thresholds reached, or log2(1 + SIR / G). Both end at L."""
    thresholds = model.thresholds
    if model.shannon:
        return minimum(log(1.0 + minimum(sir, 1e30) / thresholds[0]) * _LOG2_E, len(thresholds))
    level = floats(0.0)
    for index in range(len(thresholds)):
        level = level + at_least(sir, thresholds[index])
    return level
