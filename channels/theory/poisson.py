"""Tiers of Poisson stations, where a user joins the strongest once each tier's bias is added."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, expit

from ..core.errors import InputError
from .arguments import (
    FINITE,
    NOT_NEGATIVE,
    PLANE_EXPONENT,
    SHADOWING,
    Floats,
    Range,
    check_choice,
    check_shapes,
    plain,
)
from .numerics import LOG_PER_DB

Mode = Literal["shared", "split"]

_DECIBELS = Range(at_least=-1000, at_most=1000)
_SHARE = Range(at_least=0, at_most=1)


def poisson_tier_shares(
    density_per_m2: ArrayLike,
    *,
    power_dbm: ArrayLike = 0,
    bias_db: ArrayLike = 0,
    pathloss_exponent: float = 4,
    shadowing_db: ArrayLike = 0,
) -> Floats:
    """The share of users that joins each tier: A_k ∝ λ_k·E[Θ_k^δ]·(P_k·B_k)^δ, with δ = 2/α.

    Every argument but the exponent is one number for all tiers, or a list with one for each.
    """
    delta = 2 / PLANE_EXPONENT.number("pathloss_exponent", pathloss_exponent)
    density, power, bias, shadowing = _by_tier(
        density_per_m2=NOT_NEGATIVE.array("density_per_m2", density_per_m2),
        power_dbm=_DECIBELS.array("power_dbm", power_dbm),
        bias_db=_DECIBELS.array("bias_db", bias_db),
        shadowing_db=SHADOWING.array("shadowing_db", shadowing_db),
    )
    if not density.any():
        raise InputError(f"density_per_m2 = {density_per_m2!r}: some tier must have stations")
    per_db = delta * LOG_PER_DB
    with np.errstate(divide="ignore"):
        log_weight = np.log(density) + per_db * (power + bias) + (per_db * shadowing) ** 2 / 2
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()


def poisson_coverage(
    sir_db: ArrayLike,
    density_per_m2: ArrayLike = 1,
    *,
    power_dbm: ArrayLike = 0,
    bias_db: ArrayLike = 0,
    access_share: ArrayLike = 1,
    pathloss_exponent: float = 4,
    shadowing_db: ArrayLike = 0,
    mode: Mode = "shared",
    tier: int | None = None,
) -> Any:
    """Pr(SIR > Γ) on a picked subchannel, with Rayleigh fading and no noise.

    It is for all users, or for those who join `tier`, which counts from 0. The tiers are as in
    `poisson_tier_shares`. Their stations each pick `access_share` of one band, or with
    `mode="split"` of their tier's own. The result has the shape of `sir_db`.
    """
    log_sir = LOG_PER_DB * FINITE.array("sir_db", sir_db)
    check_choice("mode", mode, Mode)
    *_, bias, access = given = _by_tier(
        density_per_m2=NOT_NEGATIVE.array("density_per_m2", density_per_m2),
        power_dbm=_DECIBELS.array("power_dbm", power_dbm),
        shadowing_db=SHADOWING.array("shadowing_db", shadowing_db),
        bias_db=_DECIBELS.array("bias_db", bias_db),
        access_share=_SHARE.array("access_share", access_share),
    )
    shares = poisson_tier_shares(
        given[0],
        power_dbm=given[1],
        bias_db=bias,
        pathloss_exponent=pathloss_exponent,
        shadowing_db=given[2],
    )
    heard = shares * access * (np.eye(len(shares)) if mode == "split" else 1)
    log_ratio = log_sir[..., None, None] + LOG_PER_DB * (bias[:, None] - bias)
    by_tier = 1 / (1 + (heard * _interference(log_ratio, 2 / pathloss_exponent)).sum(axis=-1))
    if tier is None:
        return plain(np.minimum(by_tier @ shares, 1))
    tiers = Range(at_least=0, at_most=len(shares) - 1, whole=True)
    return plain(by_tier[..., int(tiers.number("tier", tier))])


def _interference(log_x: Floats, delta: float) -> Floats:
    """Z(x) = δ·x^δ·∫ u^−δ / (1 + u) du from 0 to x, which is √x·atan √x at α = 4."""
    nearer_end = expit(-abs(log_x))
    part = np.where(
        log_x < 0, betainc(1 - delta, delta, nearer_end), 1 - betainc(delta, 1 - delta, nearer_end)
    )
    return np.exp(np.minimum(delta * log_x, 600)) * part / np.sinc(delta)


def _by_tier(**arrays: Floats) -> list[Floats]:
    for name, array in arrays.items():
        if array.ndim > 1 or not array.size:
            raise InputError(f"{name}: must be a number, or a list with one for each tier")
    check_shapes(**arrays)
    return list(np.broadcast_arrays(*map(np.atleast_1d, arrays.values())))
