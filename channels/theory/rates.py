"""The mean rate as a weighted sum of coverage probabilities."""

from math import ceil, log

import numpy as np
from scipy.special import expit

from .arguments import Floats, Range, RateModel, check_choice
from .numerics import LOG_PER_DB, legendre_rule

_GAP = Range(at_least=0, at_most=60)
_LEVELS = Range(at_least=1, at_most=64, whole=True)
_LOWEST_LOG_SIR = -20.0
"""Below this ln(SIR / G) the Shannon rate is under 3e-9 b/s/Hz."""


def rate_rule(gap_db: float, levels: int, rate_model: RateModel) -> tuple[Floats, Floats]:
    """Thresholds ln Γ_i and weights w_i such that the mean rate is Σ w_i·Pr(SIR > Γ_i).

    M-QAM gains one bit at each Γ_l = G(2^l − 1). The Shannon rate is the integral over l from
    0 to L, taken in the variable ln(2^l − 1), in which coverage is smooth.
    """
    check_choice("rate_model", rate_model, RateModel)
    log_gap = LOG_PER_DB * _GAP.number("gap_db", gap_db)
    bits = _LEVELS.number("levels", levels)
    if rate_model == "mqam":
        steps = np.log(2 ** np.arange(1, bits + 1) - 1)
        return log_gap + steps, np.ones_like(steps)
    top = log(2**bits - 1)
    panels = ceil((top - _LOWEST_LOG_SIR) / 3)
    nodes, weights = legendre_rule(_LOWEST_LOG_SIR, top, 7, panels)
    return log_gap + nodes, weights * expit(nodes) / log(2)
