"""Lemma 2: the tail of the interference I = Σ P_f²·Ψ_k·|x_k|^−α from Poisson femtocells.

Ψ is Turkmani's lognormal, P_f² is the gain of two walls, and 0 dB is the median power from one
femtocell at 1 m with no wall and no fading.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf

from .arguments import (
    FINITE,
    NOT_NEGATIVE,
    PLANE_EXPONENT,
    SHADOWING,
    WALL_LOSS,
    Floats,
    check_shapes,
    plain,
)
from .lognormal import lognormal_moment, turkmani_parameters
from .numerics import LOG_PER_DB

_LOG_CERTAIN = 7.0
"""A mean count of exp(7) makes exp(−count) zero in floating point."""


def interference_tail_bound(
    interference_db: ArrayLike,
    density_per_m2: ArrayLike,
    *,
    pathloss_exponent: ArrayLike = 3.5,
    wall_loss_db: float = 2,
    shadowing_db: float = 12,
) -> Any:
    """A lower bound on Pr(I > y): the chance that some femtocell exceeds y alone."""
    count = _dominant_count(
        interference_db, density_per_m2, pathloss_exponent, wall_loss_db, shadowing_db
    )
    return plain(-np.expm1(-count))


def interference_tail_closed_form(
    interference_db: ArrayLike,
    density_per_m2: ArrayLike,
    *,
    wall_loss_db: float = 2,
    shadowing_db: float = 12,
) -> Any:
    """Pr(I > y) at α_f = 4, where I has a Lévy distribution."""
    count = _dominant_count(interference_db, density_per_m2, 4, wall_loss_db, shadowing_db)
    return plain(erf(np.sqrt(np.pi) / 2 * count))


def log_dominant_count(
    log_level: Floats, density_per_m2: Floats, delta: Floats, moment: Floats, wall_loss_db: float
) -> Floats:
    """ln(π·λ·E[Ψ^δ]·(P_f² / y)^δ), of the mean number of femtocells that exceed y alone."""
    with np.errstate(divide="ignore"):
        log_density = np.log(density_per_m2)
    log_walls = -2 * LOG_PER_DB * wall_loss_db
    return log_density + np.log(np.pi * moment) + delta * (log_walls - log_level)


def _dominant_count(
    interference_db: ArrayLike,
    density_per_m2: ArrayLike,
    pathloss_exponent: ArrayLike,
    wall_loss_db: float,
    shadowing_db: float,
) -> Floats:
    level_db = FINITE.array("interference_db", interference_db)
    density = NOT_NEGATIVE.array("density_per_m2", density_per_m2)
    delta = 2 / PLANE_EXPONENT.array("pathloss_exponent", pathloss_exponent)
    check_shapes(interference_db=level_db, density_per_m2=density, pathloss_exponent=delta)
    gain_db = turkmani_parameters(SHADOWING.number("shadowing_db", shadowing_db))
    wall_db = WALL_LOSS.number("wall_loss_db", wall_loss_db)
    moment = lognormal_moment(delta, *gain_db)
    log_count = log_dominant_count(LOG_PER_DB * level_db, density, delta, moment, wall_db)
    return np.exp(np.minimum(log_count, _LOG_CERTAIN))
