"""The mean rate as a weighted sum of coverage probabilities."""

from math import ceil, log

import numpy as np
from pydantic_core import PydanticCustomError
from scipy.special import expit

from ..core.errors import InputError
from ..core.validation import explain
from ..rates import ModelName, RateTable, read_model, steps, uses_gap
from .arguments import Floats, Range, RateModel
from .numerics import legendre_rule

_GAP = Range(at_least=0, at_most=60)
_LEVELS = Range(at_least=1, at_most=64, whole=True)
_LOWEST_LOG_SIR = -20.0
"""Below this ln(SIR / G) the Shannon rate is under 3e-9 b/s/Hz."""


def rate_rule(gap_db: float, levels: int, rate_model: RateModel) -> tuple[Floats, Floats]:
    """Thresholds ln Γ_i and weights w_i such that the mean rate is Σ w_i·Pr(SIR > Γ_i).

    M-QAM and tables gain a step of rate at each Γ_l. The Shannon rate is the integral over l
    from 0 to L, taken in the variable ln(2^l − 1), in which coverage is smooth.
    """
    model = _checked(rate_model)
    if uses_gap(model):
        gap_db, levels = _GAP.number("gap_db", gap_db), int(_LEVELS.number("levels", levels))
    thresholds, rates = steps(model, gap_db, levels)
    if model != "shannon":
        return np.log(thresholds), np.diff(rates, prepend=0)
    log_gap, top = log(thresholds[0]), log(thresholds[-1] / thresholds[0])
    panels = ceil((top - _LOWEST_LOG_SIR) / 3)
    nodes, weights = legendre_rule(_LOWEST_LOG_SIR, top, 7, panels)
    return log_gap + nodes, weights * expit(nodes) / log(2)


def _checked(rate_model: RateModel) -> ModelName | RateTable:
    try:
        return read_model(rate_model)
    except PydanticCustomError as error:
        key, value, reason = (error.context or {}).values()
        raise InputError(explain(f"rate_model.{key}", value, reason)) from None
    except ValueError as error:
        raise InputError(explain("rate_model", rate_model, str(error))) from None
