"""The paper's lognormal approximations. Means and standard deviations are those of decibels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr, wrightomega

from ..core.errors import InputError
from .arguments import (
    EXPONENT,
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SHADOWING,
    Floats,
    Range,
    check_shapes,
    plain,
)
from .numerics import LOG_PER_DB, normal_rule

_FADING_MEAN_DB = -2.5
_FADING_STD_DB = 5.57
_MATCHING_POINTS = np.array([0.2, 1.0])
_TERM_MEAN = Range(at_least=-1000, at_most=1000)
_TERM_STD = Range(at_least=0.1, at_most=40)
_NO_FIT = "mean_db: the sum lies too far from 0 dB to be matched. Use a unit that brings it nearer"


def turkmani_parameters(shadowing_db: ArrayLike) -> tuple[Any, Any]:
    """The mean and standard deviation of the lognormal that stands in for Θ·|h|².

    Θ is lognormal shadowing with a median of 0 dB and |h|² is Rayleigh fading.
    """
    std_db = np.hypot(SHADOWING.array("shadowing_db", shadowing_db), _FADING_STD_DB)
    return plain(np.full_like(std_db, _FADING_MEAN_DB)), plain(std_db)


def lognormal_sum(mean_db: ArrayLike, std_db: ArrayLike) -> tuple[Any, Any]:
    """The mean and standard deviation of the lognormal that stands in for a sum of lognormals.

    The independent terms lie along the last axis. The fit has the sum's E[exp(−sX)] at s = 0.2
    and 1, so it depends on the unit of power: choose one in which the sum is near 0 dB.
    """
    means, stds = _TERM_MEAN.array("mean_db", mean_db), _TERM_STD.array("std_db", std_db)
    check_shapes(mean_db=means, std_db=stds)
    terms = matching_values(np.atleast_1d(means), stds)
    if not terms.shape[-2]:
        raise InputError(f"mean_db = {mean_db!r}, std_db = {std_db!r}: must hold at least one term")
    mean, std = fit_lognormal(terms.sum(axis=-2))
    return plain(mean), plain(std)


def annulus_coverage(
    sir_db: ArrayLike,
    inner_radius: ArrayLike,
    outer_radius: ArrayLike,
    *,
    mean_db: ArrayLike,
    std_db: ArrayLike,
    pathloss_exponent: ArrayLike = 4,
) -> Any:
    """Lemma 1: Pr(SIR > Γ) for a user uniform in an annulus, with radii in units of R_c.

    The SIR at radius r is r^−α times a lognormal with the parameters μ_C (`mean_db`) and
    σ_C (`std_db`).
    """
    given = {
        "sir_db": FINITE.array("sir_db", sir_db),
        "inner_radius": NOT_NEGATIVE.array("inner_radius", inner_radius),
        "outer_radius": POSITIVE.array("outer_radius", outer_radius),
        "mean_db": FINITE.array("mean_db", mean_db),
        "std_db": POSITIVE.array("std_db", std_db),
        "pathloss_exponent": EXPONENT.array("pathloss_exponent", pathloss_exponent),
    }
    check_shapes(**given)
    sir, inner, outer, mean, std, exponent = given.values()
    if (inner >= outer).any():
        raise InputError(
            f"inner_radius = {inner_radius!r}: must be less than outer_radius = {outer_radius!r}"
        )
    a, b = (sir - mean) / std, exponent / (LOG_PER_DB * std)
    hole = (inner / outer) ** 2
    in_disc = _disc_coverage(a + b * np.log(outer), b)
    in_hole = _disc_coverage(a + b * np.log(np.where(inner > 0, inner, outer)), b)
    return plain(np.clip((in_disc - hole * in_hole) / (1 - hole), 0, 1))


def lognormal_moment(order: Floats, mean_db: float, std_db: float) -> Floats:
    """E[X^order] of a lognormal X."""
    return np.exp(order * LOG_PER_DB * mean_db + (order * LOG_PER_DB * std_db) ** 2 / 2)


def matching_values(mean_db: Floats, std_db: Floats) -> Floats:
    """−ln E[exp(−sX)] of a lognormal X at the two matching points, on a new last axis.

    These add over independent terms. The integral is centred on its saddle point, so that it
    stays accurate where the expectation is tiny.
    """
    std = LOG_PER_DB * std_db[..., None]
    log_scale = LOG_PER_DB * mean_db[..., None] + np.log(_MATCHING_POINTS)
    saddle = wrightomega(log_scale + 2 * np.log(std))
    height = saddle / std**2
    nodes, weights = normal_rule(10.0)
    offsets = std[..., None] * nodes
    shortfall = np.expm1(-height[..., None] * (np.expm1(offsets) - offsets)) @ weights
    return height * (1 + saddle / 2) - np.log1p(shortfall)


def fit_lognormal(values: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation with the given `matching_values`, by Newton's method."""

    def miss(mean_db: Floats, log_std: Floats) -> Floats:
        found = np.log(matching_values(mean_db, np.exp(log_std)) / values)
        return np.moveaxis(found, -1, 0)

    # For a tiny variable both values are s·E[X], which says nothing of the spread.
    per_unit = values / _MATCHING_POINTS
    if (per_unit[..., 1] > (1 - 1e-8) * per_unit[..., 0]).any():
        raise InputError(_NO_FIT)
    mean_db = np.log(values[..., 1]) / LOG_PER_DB
    log_std = np.full_like(mean_db, np.log(_FADING_STD_DB))
    nudge = 1e-5
    for _ in range(200):
        error = miss(mean_db, log_std)
        if (abs(error) < 1e-11).all():
            return mean_db, np.exp(log_std)
        by_mean = (miss(mean_db + nudge, log_std) - error) / nudge
        by_std = (miss(mean_db, log_std + nudge) - error) / nudge
        determinant = by_mean[0] * by_std[1] - by_mean[1] * by_std[0]
        if not determinant.all():
            break
        std_step = (by_mean[0] * error[1] - by_mean[1] * error[0]) / determinant
        std_step = np.clip(std_step, -0.3, 0.3)
        mean_db = mean_db - np.clip((error[0] - by_std[0] * std_step) / by_mean[0], -20, 20)
        log_std = np.minimum(log_std - std_step, np.log(200))
    raise InputError(_NO_FIT)


def _disc_coverage(a: Floats, b: Floats) -> Floats:
    """The paper's C(a, b), in whichever of two equal forms does not overflow."""
    x = 2 / b - a
    below = np.exp(-(np.clip(a, -40, 40) ** 2) / 2) * erfcx(np.maximum(x, 0) / np.sqrt(2)) / 2
    above = np.exp(np.minimum(2 / b * (1 / b - a), 0)) * ndtr(-x)
    return ndtr(-a) + np.where(x > 0, below, above)
