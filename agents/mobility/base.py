"""What a mobility strategy is given, and what it answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...channels.core.keyed import Keys
from ...channels.core.strategy import Strategy
from ...channels.geometry import Positions
from ...channels.regions import Region
from ..strategy import described


@dataclass(frozen=True, repr=False)
class Crowd:
    """The outdoor users of one mobility. A position is complex: metres east + 1j · north."""

    users: NDArray[np.int64]
    """Their numbers in the users table."""
    start: Positions
    """Where the layout has put them."""
    keys: Keys
    """For keyed randomness, which gives a user the same path whoever else is there."""
    region: Region
    rng: np.random.Generator

    def __repr__(self) -> str:
        return described(self, "users", "start", "region")


class Mobility(Strategy, kind="mobility"):
    """Where outdoor users are, chosen by `layout.mobility` or by a class's `mobility`."""

    def begin(self, crowd: Crowd) -> None:
        """Prepare for a drop. This is called first."""

    def positions(self, crowd: Crowd, time_s: float) -> ArrayLike:
        """Where each user is: complex numbers, or rows of (x_m, y_m).

        Time starts at 0 with the warm-up, and only goes forward. Where the layout wraps, a
        position may be in any copy of it.
        """
        raise NotImplementedError(f"{type(self).__name__} must define positions()")

    def speeds(self, crowd: Crowd) -> ArrayLike:
        """In m/s, for each user or for all: it sets the Doppler and the default refresh.

        Among several, 0 marks a user who never moves, and NaN a speed that is not known. Unless
        this is replaced, the answer is the option `speed_mps`, if there is one.
        """
        return getattr(self, "speed_mps", np.nan)
