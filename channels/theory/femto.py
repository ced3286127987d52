"""Coverage and throughput of a femtocell user among Poisson femtocells on the whole plane."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from .arguments import (
    EXPONENT,
    FINITE,
    NOT_NEGATIVE,
    PLANE_EXPONENT,
    SHADOWING,
    WALL_LOSS,
    Floats,
    Method,
    Range,
    RateModel,
    check_choice,
    check_shapes,
    plain,
)
from .lognormal import lognormal_moment, turkmani_parameters
from .numerics import LOG_PER_DB, in_blocks, normal_rule, radial_rule
from .rates import rate_rule
from .shot_noise import log_dominant_count

UsersAt = Literal["edge", "disc"]

_RADIUS = Range(at_least=1, at_most=1e6)
_SHARE = Range(at_least=0, at_most=1)
_LOG_SATURATED = 300.0
"""A log count at which coverage is zero under any shadowing, and nothing overflows."""


def femto_coverage(
    sir_db: ArrayLike,
    density_per_m2: ArrayLike,
    *,
    radius_m: float = 40,
    pathloss_exponent: ArrayLike = 3.5,
    indoor_pathloss_exponent: ArrayLike = 3,
    wall_loss_db: float = 2,
    shadowing_db: float = 12,
    indoor_shadowing_db: float = 4,
    users_at: UsersAt = "edge",
    method: Method = "exact",
    compensation: float = 0,
) -> Any:
    """Pr(SIR_f > Γ), where `density_per_m2` is that of the transmitting femtocells, ρ_f·λ_f.

    The threshold, the density and the exponents broadcast; scalars give a float. The method
    "paper" counts only interferers that cause an outage alone, and so overstates coverage.

    It is also the uplink's, where each user sends with its link's mean loss to the power of
    `compensation`, ε, and no limit. With ε = 0 the two directions are equal.
    """
    link = _Link(
        radius_m, wall_loss_db, shadowing_db, indoor_shadowing_db, users_at, method, compensation
    )
    sir = FINITE.array("sir_db", sir_db)
    arrays = _arrays(density_per_m2, pathloss_exponent, indoor_pathloss_exponent)
    check_shapes(sir_db=sir, **arrays)
    return plain(in_blocks(link.coverage, LOG_PER_DB * sir, *arrays.values()))


def femto_throughput(
    density_per_m2: ArrayLike,
    *,
    radius_m: float = 40,
    pathloss_exponent: ArrayLike = 3.5,
    indoor_pathloss_exponent: ArrayLike = 3,
    wall_loss_db: float = 2,
    shadowing_db: float = 12,
    indoor_shadowing_db: float = 4,
    users_at: UsersAt = "edge",
    gap_db: float = 3,
    levels: int = 8,
    rate_model: RateModel = "mqam",
    method: Method = "exact",
    compensation: float = 0,
) -> Any:
    """T_f in b/s/Hz: the mean rate on a subchannel that a femtocell uses, under round robin.

    The arguments are those of `femto_coverage`, with the gap G and the number of levels L.
    Those two do not apply where `rate_model` is "lte-cqi" or a table.
    """
    link = _Link(
        radius_m, wall_loss_db, shadowing_db, indoor_shadowing_db, users_at, method, compensation
    )
    log_sirs, weights = rate_rule(gap_db, levels, rate_model)
    arrays = _arrays(density_per_m2, pathloss_exponent, indoor_pathloss_exponent)
    check_shapes(**arrays)
    coverage = in_blocks(link.coverage, log_sirs, *(a[..., None] for a in arrays.values()))
    return plain(coverage @ weights)


def _arrays(density: ArrayLike, outdoor: ArrayLike, indoor: ArrayLike) -> dict[str, Floats]:
    return {
        "density_per_m2": NOT_NEGATIVE.array("density_per_m2", density),
        "pathloss_exponent": PLANE_EXPONENT.array("pathloss_exponent", outdoor),
        "indoor_pathloss_exponent": EXPONENT.array("indoor_pathloss_exponent", indoor),
    }


@dataclass
class _Link:
    """The arguments that do not broadcast."""

    radius_m: float
    wall_loss_db: float
    shadowing_db: float
    indoor_shadowing_db: float
    users_at: UsersAt
    method: Method
    compensation: float

    def __post_init__(self) -> None:
        self.radius_m = _RADIUS.number("radius_m", self.radius_m)
        self.wall_loss_db = WALL_LOSS.number("wall_loss_db", self.wall_loss_db)
        self.shadowing_db = SHADOWING.number("shadowing_db", self.shadowing_db)
        self.indoor_shadowing_db = SHADOWING.number("indoor_shadowing_db", self.indoor_shadowing_db)
        check_choice("users_at", self.users_at, UsersAt)
        check_choice("method", self.method, Method)
        self.compensation = _SHARE.number("compensation", self.compensation)
        if self.compensation and self.method == "paper":
            raise InputError('compensation needs method = "exact": the paper has no uplink')

    def coverage(self, log_sir: Floats, density: Floats, outdoor: Floats, indoor: Floats) -> Floats:
        """E[exp(−π·λ·m·(P_f²·Γ·r^β / X)^δ)] over the user's distance r and lognormal gain X.

        The methods differ only in the moment m and in X. With compensation ε, a link's mean
        gain G = X / r^β counts as G^(1−ε), and the interferers' powers multiply m by E[G^(−εδ)].
        """
        delta = 2 / outdoor
        if self.method == "exact":
            fading_moment = 1 / np.sinc(delta)  # Gamma(1 + δ)·Gamma(1 − δ)
            moment = fading_moment * lognormal_moment(delta, 0, self.shadowing_db)
            mean_db, std_db = 0.0, self.indoor_shadowing_db
        else:
            moment = lognormal_moment(delta, *turkmani_parameters(self.shadowing_db))
            mean_db, std_db = turkmani_parameters(self.indoor_shadowing_db)

        distances_m, shares = self._distance_rule()
        log_loss, share = np.outer(np.log(distances_m), indoor), self.compensation
        if share:
            of_powers = share * delta
            moment = moment * lognormal_moment(of_powers, 0, std_db)
            moment = moment * (shares @ np.exp(of_powers * log_loss))
        log_level = LOG_PER_DB * mean_db - log_sir - (1 - share) * log_loss
        log_count = log_dominant_count(log_level, density, delta, moment, self.wall_loss_db)
        count = np.exp(np.minimum(log_count, _LOG_SATURATED))

        spread = delta * LOG_PER_DB * std_db * (1 - share)
        nodes, weights = normal_rule(float(spread.max()))
        exponents = -count[..., None] * np.exp(np.outer(spread, nodes))
        return np.minimum(shares @ (np.exp(exponents, out=exponents) @ weights), 1)

    def _distance_rule(self) -> tuple[Floats, Floats]:
        """Distances from the user to its station, and their probabilities."""
        if self.users_at == "edge":
            return np.array([self.radius_m]), np.ones(1)
        radii, shares = radial_rule(1 / self.radius_m, 32)
        return np.append(self.radius_m * radii, 1.0), np.append(shares, self.radius_m**-2)
