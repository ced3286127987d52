"""Why a metric does not compile: the line of the user's file, and numba's own cause."""

import dis
import linecache
import re
from pathlib import PurePath
from types import FunctionType
from typing import Any, get_type_hints

import numba
from numba.core import types
from numba.core.compiler import run_frontend

from ...channels.core.compiled import Kernel
from ..errors import BadAnswer
from .ranking import User

_LIMITS = (
    f"A metric returns a number, and changes nothing. It can read user.{', '.join(User._fields)}, "
    "and the attributes of self that are numbers. For anything more, subclass Scheduler and write "
    "schedule() in plain Python"
)


def check_statements(function: FunctionType) -> None:
    """Refuse the statements for which numba raises no error of its own."""
    for step in dis.get_instructions(function):
        if step.opname == "STORE_ATTR":
            line = step.positions and step.positions.lineno
            raise BadAnswer(_explained(function, TypeError(f"it assigns to .{step.argval}"), line))
    try:
        run_frontend(function)
    except Exception as error:
        raise BadAnswer(_explained(function, error)) from error


def compiled_alone(function: FunctionType) -> Kernel:
    """A kernel of one function, whose errors are not buried in those of its callers."""
    return Kernel(function, targetoptions={"nopython": True, "error_model": "numpy", "_nrt": False})


def diagnose(scheduler: Any, metric: Kernel, own: tuple[Any, ...], error: Exception) -> str:
    """Compile a metric apart from the engine, with `own` for `self`, and say what stops it."""
    user = User(*(kind() for kind in get_type_hints(User).values()))
    try:
        metric.compile(tuple(map(numba.typeof, (own, user, *(metric.py_func.__defaults__ or ())))))
    except Exception as alone:
        return _explained(metric.py_func, alone)
    returned = metric.nopython_signatures[0].return_type
    is_real = isinstance(returned, types.Integer | types.Float | types.Boolean)
    return _explained(metric.py_func, error if is_real else TypeError(f"it returns {returned}"))


def in_brief(error: Exception) -> str:
    """The first line of numba's message that says what is wrong, without its colours."""
    lines = map(str.strip, re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines())
    causes = (line for line in lines if line and not line.startswith("Failed in "))
    return next(causes, type(error).__name__).rstrip(".:")


def _explained(function: FunctionType, error: Exception, line: int | None = None) -> str:
    """With no `line`, it names the first of the function's file in the error, or else the def."""
    file, start = function.__code__.co_filename, function.__code__.co_firstlineno
    found = re.search(rf'{re.escape(PurePath(file).name)}(?:", line | \()(\d+)', str(error))
    line = line or (int(found[1]) if found else start)
    source = linecache.getline(file, line).strip()
    place = f"{file}, line {line}" + f" (`{source}`)" * bool(source)
    return f"metric() cannot be compiled: {place}: {in_brief(error)}. {_LIMITS}"
