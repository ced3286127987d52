"""Asks a scheduler in plain Python, and leaves its answer on the desk."""

from typing import Any

import numpy as np

from ...channels.core.keyed import Stream
from ..engine.workspace import Desk
from ..errors import BadAnswer
from ..strategy import frozen
from .base import Scheduler, SlotRun
from .choosing import SIZE_BASE
from .shown import ShownSlot

_USUAL = np.dtype(np.intp)


def ask_for_slot(
    scheduler: Scheduler, stream: Stream, desk: Desk, slot: int, size: int, bits_per_rate: float
) -> None:
    """`size` is the number of users times `SIZE_BASE`, plus that of the picked subchannels."""
    users, count = shape = divmod(size, SIZE_BASE)
    given = object.__new__(ShownSlot)
    known = given.__dict__
    known["index"], known["bits_per_rate"], known["_stream"] = slot, bits_per_rate, stream
    known["_shape"], known["_bytes"] = (
        shape,
        desk.shown[: users * (2 * count + 3) + count].tobytes(),
    )
    answer = scheduler.schedule(given)
    if not (type(answer) is np.ndarray and answer.dtype is _USUAL and answer.shape == (count,)):
        answer = _checked(answer, (count,), "schedule")
    desk.answers[:count] = answer


def ask_for_run(
    scheduler: Scheduler, stream: Stream, desk: Desk, slots: range, users: int, band: range
) -> None:
    """For the reception that is on the desk, whose picks are in place of the answers."""
    note, shape = desk.note[0], (len(slots), len(band))
    answers = desk.answers[: shape[0] * shape[1]].reshape(shape)
    steps = np.array(slots) // note["step_slots"] - slots.start // note["step_slots"]
    at = (steps[:, None] * note["stride"] + np.arange(users) * note["row"])[..., None]
    at, picked = at + np.arange(len(band)), frozen(answers > 0)
    rates, sir = (frozen(of[at].astype(float)) for of in (desk.receiver.rates, desk.receiver.sir))
    run = SlotRun(slots.start, frozen(np.array(band)), picked, rates, sir, stream.rng)
    answer = _checked(scheduler.schedule_run(run), shape, "schedule_run")
    wrong = ((answer < -1) | (answer >= users)) & picked
    if wrong.any():
        note["slot"] += wrong.any(axis=1).argmax()
        raise no_such_user("schedule_run", answer[wrong][0], users)
    answers[:] = np.where(picked, answer.astype(np.int64), -1)


def no_such_user(method: str, given: int, users: int) -> BadAnswer:
    return BadAnswer(f"{method}() gave user {given}. Allowed: 0 to {users - 1}, or -1 for none")


def _checked(given: Any, shape: tuple[int, ...], method: str) -> np.ndarray:
    answer = np.asarray(given)
    if answer.shape != shape:
        shown = f"the shape {answer.shape}" if answer.ndim else repr(answer.item())
        raise BadAnswer(f"{method}() gave {shown}, not a user for each subchannel: shape {shape}")
    if answer.dtype.kind not in "iu":
        raise BadAnswer(f"{method}() gave values of type {answer.dtype}, not whole numbers")
    return answer
