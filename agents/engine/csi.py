"""What schedulers in plain Python are shown in one slot, and the check on their answers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.core.compiled import kernel
from ...channels.transmissions import ChannelState
from ..errors import BadAnswer
from ..scheduling.base import Slot
from ..scheduling.compiled import AVERAGE, BACKLOG, CLASS, DELAY, ID, OWNER, UNSERVED, WEIGHT
from ..strategy import frozen
from .allocation import drop_empty_grants, kept_csi, load_users
from .engine import Engine
from .state import State
from .workspace import REPORTED, Partition

Numbers = NDArray[np.int64]

_FLOAT, _INTEGER = np.dtype(float), np.dtype(np.intp)


class SlotCsi:
    """The SINRs, rates and queues of some cells, copied out in one kernel call for each carrier."""

    def __init__(self, engine: Engine, schedulers: dict[int, Any], cells: list[tuple]) -> None:
        """`cells` has each carrier's partition, its cells to copy, and the room that they need."""
        self._engine, self._cells = engine, cells
        self.index, self.found = engine.slot, dict[int, tuple]()
        self.class_names = ["", *(own.name for own in engine.config.classes)]
        given = (engine.state, engine.channel.arrays, engine.workspaces[0].users, engine.slot)
        for part, own, size in cells:
            values, layout = np.empty(size), np.empty((len(own), 3), np.int64)
            _copy_out(*given, part, own, values, layout)
            shared = (frozen(values), part.bits_per_rate, self.index, self.class_names)
            for cell, (start, users, count) in zip(own.tolist(), layout.tolist(), strict=True):
                if count:
                    self.found[cell] = (start, users, count, shared, schedulers[cell][1])

    def slot(self, cell: int) -> Slot | None:
        """None if the cell has nothing to grant."""
        if found := self.found.get(cell):
            slot = object.__new__(_LazySlot)
            slot.__dict__["_found"] = found
            return slot
        return None

    def checked(self, cell: int, given: Any) -> Numbers:
        """A scheduler's answer, if it has the right shape and type."""
        shape = self.found[cell][2:3]
        if type(given) is np.ndarray and given.dtype is _INTEGER and given.shape == shape:
            return given
        if (answer := np.asarray(given)).shape != shape:
            shown = f"the shape {answer.shape}" if answer.ndim else repr(answer.item())
            raise BadAnswer(
                f"schedule() gave {shown}, not a user for each subchannel: shape {shape}"
            )
        if answer.dtype.kind not in "iu":
            raise BadAnswer(f"schedule() gave values of type {answer.dtype}, not whole numbers")
        return answer

    def take_grants(self) -> None:
        """Hand the kernels what the channel service has been sent."""
        engine = self._engine
        given = (engine.state, engine.channel.arrays, engine.workspaces[0].users, engine.slot)
        for part, own, _ in self._cells:
            cell, user = _copy_in(*given, part, own, engine.channel.grants)
            if cell >= 0:
                allowed = f"Allowed: 0 to {self.found[cell][1] - 1}, or -1 for none"
                engine.blame(
                    "scheduler", cell, BadAnswer(f"schedule() gave user {user}. {allowed}")
                )


def room_for(users: Numbers, width: int) -> int:
    return int(users.sum()) * (2 * width + UNSERVED) + len(users) * width


class _Field:
    """Making an array costs as much as a small scheduler's work on it, so each is made only when
    it is read. It lies after so many matrices and so many rows by user."""

    def __init__(self, matrices: int, rows: int = 0, convert: Callable | None = None) -> None:
        self._matrices, self._rows, self._convert = matrices, rows, convert

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, slot: Any, _: Any = None) -> Any:
        if slot is None:
            return self
        start, users, count, shared, _ = slot._found
        start += users * (self._matrices * count + self._rows)
        if self._matrices < 2:
            array = np.ndarray((users, count), _FLOAT, shared[0], 8 * start)
        else:
            array = shared[0][start : start + (count if self._rows == UNSERVED else users)]
        if self._convert:
            array = frozen(self._convert(array.astype(np.int64), shared[3]))
        slot.__dict__[self._name] = array
        return array


class _LazySlot(Slot):
    _found: tuple

    def __new__(cls, **fields: Any) -> Any:
        """`dataclasses.replace` gives an ordinary slot."""
        return Slot(**fields) if fields else super().__new__(cls)


for _name, _field in {
    "rates": _Field(0),
    "sir": _Field(1),
    "average": _Field(2, AVERAGE),
    "backlog_bits": _Field(2, BACKLOG),
    "delay_s": _Field(2, DELAY),
    "weight": _Field(2, WEIGHT),
    "users": _Field(2, ID, lambda numbers, _: numbers),
    "is_owner": _Field(2, OWNER, lambda flags, _: flags > 0),
    "user_class": _Field(2, CLASS, lambda numbers, names: np.array(names)[numbers]),
    "subchannels": _Field(2, UNSERVED, lambda numbers, _: numbers),
    "bits_per_rate": property(lambda slot: slot._found[3][1]),
    "index": property(lambda slot: slot._found[3][2]),
    "_stream": property(lambda slot: slot._found[4]),
}.items():
    _field.__set_name__(_LazySlot, _name)
    setattr(_LazySlot, _name, _field)
_LazySlot.__name__ = Slot.__name__


@kernel
def _copy_out(
    state: State,
    channel: ChannelState,
    users: Any,
    slot: int,
    part: Partition,
    cells: Numbers,
    values: Any,
    layout: Any,
) -> None:
    """Write what each cell's `_Field`s read, for the subchannels that it can grant."""
    end, width, free = 0, part.band.width, int(part.csi[0] == REPORTED)
    for row, cell in enumerate(cells):
        record, picked, count = state.cells[cell], state.picked[cell, free], 0
        for at in range(width * record.asked):
            count += picked[at]
        layout[row, 0], layout[row, 1], layout[row, 2] = end, record.count, count
        if count == 0:
            continue
        for which in (1, 0):
            for csi in kept_csi(state, cell, width, which):
                out, column = values[end:], 0
                for at in range(count if count == width else 0):
                    out[at] = csi[at]
                for at in range(width if count < width else 0):
                    out[column] = csi[at]
                    column += picked[at]
                end += count
        load_users(state, channel, users, cell, slot)
        for field in range(UNSERVED):
            for place in range(record.count):
                values[end], end = users[field, place], end + 1
        for at in range(width):
            if picked[at]:
                values[end], end = part.band.lowest + at, end + 1


@kernel
def _copy_in(
    state: State,
    channel: ChannelState,
    users: Any,
    slot: int,
    part: Partition,
    cells: Numbers,
    answers: Numbers,
) -> tuple[int, int]:
    """Enter the answers as grants. Gives the first cell and user that are wrong, or −1."""
    width, free = part.band.width, int(part.csi[0] == REPORTED)
    for cell in cells:
        record, grants, column = state.cells[cell], state.grants[cell, :width], 0
        for at in range(width * record.asked):
            if state.picked[cell, free, at]:
                user, column = answers[cell, column], column + 1
                if not -1 <= user < record.count:
                    return cell, user
                grants[at] = user
        if record.asked and part.queued:
            load_users(state, channel, users, cell, slot)
            drop_empty_grants(users, grants, kept_csi(state, cell, width, 1), part.bits_per_rate)
    return -1, -1
