"""Why a metric does not compile: the line of the user's file, and the cause in plain words."""

import dis
import inspect
import linecache
import re
from pathlib import PurePath
from types import FunctionType
from typing import Any, get_type_hints

import numba
from numba.core import types
from numba.core.compiler import run_frontend

from ...channels.core.compiled import Kernel
from ...channels.core.errors import suggest
from ..errors import BadAnswer
from .ranking import User

_OTHERWISE = "For anything more, subclass Scheduler and write schedule() in plain Python"
_NO_STATE = f"a metric can change nothing, as it is called many times in a slot. {_OTHERWISE}"
_STATEMENTS = {
    "STORE_ATTR": f"it assigns to .{{}}, but {_NO_STATE}",
    "STORE_GLOBAL": f"it assigns to the global {{}}, but {_NO_STATE}",
    "IMPORT_NAME": "it imports {}: do that at the top of the file",
    "YIELD_VALUE": "it yields, but must return a number",
}
_PLACE = re.compile(r'File "([^"]+)", line (\d+)|Raised from (.+?) \((\d+)\)')


def check_statements(function: FunctionType) -> None:
    """Refuse, before compiling, the statements that no metric can have."""
    for step in dis.get_instructions(function):
        if step.opname in _STATEMENTS:
            line = step.positions and step.positions.lineno
            cause = _STATEMENTS[step.opname].format(step.argval)
            raise BadAnswer(_told(function.__code__.co_filename, line or 0, cause))
    try:
        run_frontend(function)
    except Exception as error:  # What numba raises for other statements is no NumbaError.
        cause = in_brief(error).partition(". Raised from")[0].rstrip(".")
        raise BadAnswer(_told(*_place(function, error), f"{cause}. {_OTHERWISE}")) from error


def compiled_alone(function: FunctionType) -> Kernel:
    """A kernel of one function, whose errors are not buried in those of its callers."""
    return Kernel(function, targetoptions={"nopython": True, "error_model": "numpy", "_nrt": False})


def diagnose(scheduler: Any, metric: Kernel, own: tuple[Any, ...], error: Exception) -> str:
    """Compile a metric apart from the engine, with `own` for `self`, and say what stops it."""
    code = metric.py_func.__code__
    start = code.co_filename, code.co_firstlineno
    try:
        inspect.signature(metric.py_func).bind(own, None)
    except TypeError:
        return _told(*start, "it must take two arguments, self and user")
    user = User(*(kind() for kind in get_type_hints(User).values()))
    defaults = metric.py_func.__defaults__ or ()
    arguments = (own, user, *defaults[len(defaults) - code.co_argcount + 2 :])
    try:
        metric.compile(tuple(map(numba.typeof, arguments)))
    except Exception as alone:
        return _told(*_place(metric.py_func, alone), _cause(scheduler, alone))
    returned = metric.nopython_signatures[0].return_type
    if not isinstance(returned, types.Integer | types.Float | types.Boolean):
        shown = {types.none: "nothing", types.unicode_type: "text"}.get(types.unliteral(returned))
        return _told(*start, f"it must return one real number, and returns {shown or returned}")
    return _told(*start, in_brief(error))


def in_brief(error: Exception) -> str:
    """The first line of numba's message that says what is wrong."""
    lines = [line.strip() for line in _text(error).splitlines()]
    told = [line for line in lines if line and not line.startswith("Failed in ")]
    return told[0].rstrip(".:") if told else type(error).__name__


def _place(function: FunctionType, error: Exception) -> tuple[str, int]:
    """The first line of a function's file that numba's message names, or else the function's."""
    code = function.__code__
    name = PurePath(code.co_filename).name
    places = [(a or c, int(b or d)) for a, b, c, d in _PLACE.findall(_text(error))]
    lines = (line for file, line in places if PurePath(file).name == name)
    return code.co_filename, next(lines, code.co_firstlineno)


def _cause(scheduler: Any, error: Exception) -> str:
    text = _text(error)
    if found := re.search(r"Unknown attribute '(\w+)' of type (Self|User)", text):
        name = found[1]
        if found[2] == "User":
            return f"user has no field {name!r}. {suggest(name, User._fields)}"
        if hasattr(scheduler, name):
            value = getattr(scheduler, name)
            if callable(value):
                return f"self.{name} is a method. Make it a function of the module"
            kind = type(value).__name__
            return f"self.{name} is of type {kind}, and only numbers can be read. {_OTHERWISE}"
        known = vars(type(scheduler)) | vars(scheduler)
        numbers = [n for n, v in known.items() if isinstance(v, int | float) and n[0] != "_"]
        return f"self has no attribute {name!r}. {suggest(name, numbers)}"
    if found := re.search(r"name '(\w+)' is not defined", text):
        return f"the name {found[1]!r} is not defined"
    if found := re.search(r"Untyped global name '(\w+)'.*?<class '([\w.]+)'>", text):
        return (
            f"compiled code cannot use {found[1]}, of type {found[2]}. It can use numbers, tuples, "
            f"arrays, math, NumPy and the functions of its own module, without recursion. "
            f"{_OTHERWISE}"
        )
    if found := re.search(r"reflected (list|set).*?variable '(\w+)' in globals", text):
        return f"{found[2]} is a {found[1]}, which compiled code cannot use. Make it a tuple"
    if found := re.search(r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'", text):
        return f"{found[2]}.{found[1]} does not exist, or cannot be used in compiled code"
    if "NRT" in text:
        return f"it makes an array, a list or a text, which a metric cannot. {_OTHERWISE}"
    if found := re.search(r"No implementation of function.*?>>> ([^\n]+)", text, re.DOTALL):
        return f"compiled code has no {found[1]}. {_OTHERWISE}"
    return f"{in_brief(error)}. {_OTHERWISE}"


def _text(error: Exception) -> str:
    return re.sub(r"\x1b\[[\d;]*m", "", str(error))


def _told(file: str, line: int, cause: str) -> str:
    source = linecache.getline(file, line).strip()
    quoted = f" (`{source}`)" if source else ""
    return f"metric() cannot be compiled: {file}, line {line}{quoted}: {cause}"
