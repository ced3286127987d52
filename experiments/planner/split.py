"""The split of the spectrum between the tiers, given what each makes of a subchannel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

_SLACK = 1e-9
_LONGEST_SEARCH = 100_000


@dataclass(frozen=True)
class Split:
    """Maximise ρ·T_c + (1 − ρ)·N_f·ρ_f·T_f while each tier's users get at least the share η of
    the sum of the two per-user throughputs. The methods take arrays of ρ."""

    macro_bps_hz: float | Callable[[Any], Any]
    """T_c, or T_c as a function of ρ."""
    macro_users: float
    femto_bps_hz: float
    """ρ_f·T_f: what one femtocell makes of a subchannel in its band."""
    femto_users: float
    femtocells: float
    qos: float

    def macro_throughput(self, share: Any) -> Any:
        return self.macro_bps_hz(share) if callable(self.macro_bps_hz) else self.macro_bps_hz

    def per_user(self, share: Any) -> tuple[Any, Any]:
        """A macro and a femto user's throughput for each hertz of the whole spectrum."""
        macro = share * self.macro_throughput(share) / self.macro_users
        return macro, (1 - share) * self.femto_bps_hz / self.femto_users

    def per_cell(self, share: Any) -> Any:
        """The network's ASE, times the area of a cell."""
        femto = self.femtocells * self.femto_bps_hz
        return share * self.macro_throughput(share) + (1 - share) * femto

    def achieved_qos(self, share: Any) -> Any:
        """The smaller per-user throughput, as a share of the sum of both."""
        macro, femto = self.per_user(share)
        return np.minimum(macro, femto) / (macro + femto)

    def best_share(self) -> float:
        """ρ. With a constant T_c the objective is a line, so one end of the feasible range wins."""
        if callable(self.macro_bps_hz):
            candidates = self._searched()
        else:
            odds = self.macro_bps_hz / self.macro_users * self.femto_users / self.femto_bps_hz
            ends = np.array([self.qos, 1 - self.qos])
            candidates = 1 / (1 + (1 - ends) / ends * odds)
        return float(candidates[np.argmax(self.per_cell(candidates))])

    def best_count(self, subchannels: int) -> tuple[int, bool]:
        """F_c, and whether it meets η. If no count does, it is the one that comes nearest."""
        shares = np.arange(subchannels + 1) / subchannels
        achieved = self.achieved_qos(shares)
        meets = achieved >= self.qos * (1 - _SLACK)
        if not meets.any():
            return int(np.argmax(achieved)), False
        return int(np.argmax(np.where(meets, self.per_cell(shares), -np.inf))), True

    def fewest_subchannels(self, above: int) -> int | None:
        """The next F that can meet η in whole subchannels, if one is in reach."""
        sizes = np.arange(above + 1, _LONGEST_SEARCH + 1)
        best = self.best_share() * sizes
        nearest = np.maximum(*(self.achieved_qos(f(best) / sizes) for f in (np.floor, np.ceil)))
        found = sizes[nearest >= self.qos * (1 - _SLACK)]
        return int(found[0]) if len(found) else None

    def _searched(self) -> np.ndarray:
        """The feasible points of a fine grid, and every ρ at which a constraint binds."""

        def excess(share: Any, wanted: float) -> Any:
            macro, femto = self.per_user(share)
            return macro * (1 - wanted) - femto * wanted

        grid = np.linspace(0, 1, 4001)
        edges = [
            brentq(excess, grid[at], grid[at + 1], args=(wanted,), xtol=1e-15)
            for wanted in (self.qos, 1 - self.qos)
            for at in np.flatnonzero(np.diff(excess(grid, wanted) > 0))
        ]
        return np.concatenate([edges, grid[self.achieved_qos(grid) >= self.qos]])
