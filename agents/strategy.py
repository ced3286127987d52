"""What all the strategies that a station owns have in common."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..channels.core.strategy import Strategy


class StationStrategy(Strategy):
    """Each station has an instance of its own, and gives it `self.station` once it is made."""

    if TYPE_CHECKING:
        station: ClassVar[Any]

    def warmup_slots(self) -> float:
        """Optional: how many slots it takes to forget how it started, for `run.warmup_slots`."""
        return 0

    def users_changed(self, joined: Sequence[int], left: Sequence[int]) -> None:
        """Optional, for a scheduler or access strategy: told of handovers, by the users' numbers.

        One that does not define this itself is made afresh whenever its station's users change.
        """


def described(given: Any, *names: str) -> str:
    """The repr of what a strategy is given: its numbers, and the shapes of its arrays."""
    values = {name: getattr(given, name) for name in names}
    shown = (
        f"{name}=<{value.dtype} {value.shape}>"
        if isinstance(value, np.ndarray)
        else f"{name}={value}"
        for name, value in values.items()
    )
    return f"{type(given).__name__}({', '.join(shown)})"


def frozen(array: np.ndarray) -> np.ndarray:
    """The same array, which can no longer be written."""
    array.setflags(write=False)
    return array
