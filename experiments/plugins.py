"""Users' own code: loading a plug-in file, and finding the source behind a scenario."""

import inspect
import sys
import traceback
import warnings
from hashlib import sha256
from importlib.util import decode_source
from os import PathLike
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any
from uuid import uuid4

from ..channels.core.errors import InputError, ScenarioWarning
from ..channels.core.fingerprint import examine, fingerprint
from ..channels.core.inspection import is_built_in, is_users_own


def load_plugin(path: str | PathLike[str]) -> ModuleType:
    """Run a Python file, so that its strategies register. It can import the files beside it."""
    file = Path(path).resolve()
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"the plug-in {path} cannot be read: {error.strerror}") from None
    stem = file.stem.replace(".", "_")
    module = ModuleType(f"{stem}_{sha256(bytes(file)).hexdigest()[:6]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    sys.path.append(str(file.parent))
    try:
        exec(compile(decode_source(source), file, "exec"), vars(module))
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)
        ]
        where = f", line {lines[-1]}" if lines else ""
        what = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"the plug-in {path} does not load{where}: {what}") from error
    finally:
        sys.path.remove(str(file.parent))
    return module


def _own_modules(strategy: type) -> list[ModuleType]:
    """The user's own modules that a class comes from or uses."""
    found: dict[str, ModuleType] = {}
    pending = [base.__module__ for base in strategy.__mro__]
    while pending:
        name = pending.pop()
        module = sys.modules.get(name)
        if module is None or name in found or not is_users_own(name):
            continue
        found[name] = module
        for value in list(vars(module).values()):
            if isinstance(value, ModuleType):
                pending.append(value.__name__)
            elif isinstance(value, FunctionType | type):
                pending.append(value.__module__)
    return [found[name] for name in sorted(found) if name != "__main__"]


def sources(strategy: type) -> dict[str, bytes]:
    """The source of a user's strategy, by file name, as far as Python still knows it."""
    texts = {}
    for module in _own_modules(strategy):
        file = Path(getattr(module, "__file__", None) or "")
        depth = 1 + module.__name__.count(".") + (file.name == "__init__.py")
        if file.is_file():
            texts["/".join(file.parts[-depth:])] = file.read_bytes()
    if strategy.__module__ != "__main__":
        return texts
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
    if script.is_file():
        texts[script.name] = script.read_bytes()
    else:  # A notebook knows the cells that its functions came from.
        cells = {_cell(member) for member in vars(strategy).values() if inspect.isfunction(member)}
        texts[f"{strategy.__name__}.py"] = "\n".join(sorted(cells)).encode()
    return texts


def version_of(strategy: type, *options: Any) -> str:
    """A digest that changes when a user's strategy does. Empty for those that come with twotier.

    It covers the strategy's code, the values that it reads and `options`. Outside a script or a
    notebook, where the lines around it may change, it covers its files too. If a value cannot be
    read, no two calls give the same answer, and the answer names the value after a semicolon.
    """
    if is_built_in(strategy.__module__):
        return ""
    digest, unread = examine(strategy, *options)
    if unread:
        reason = f"it reads {', '.join(unread)}, whose value cannot be compared between runs"
        warnings.warn(
            f"stored drops of {strategy.__name__} cannot be resumed or reused: {reason}. "
            "Read what it needs into numbers, text or arrays, and import modules, beforehand",
            ScenarioWarning,
            stacklevel=2,
        )
        return f"{uuid4().hex}; {reason}"
    if strategy.__module__ == "__main__":
        return digest
    own = Path(getattr(sys.modules.get(strategy.__module__), "__file__", None) or "")
    texts = {*sources(strategy).values(), own.read_bytes() if own.is_file() else b""}
    return fingerprint(digest, strategy.__qualname__, sorted(texts))


def _cell(function: FunctionType) -> str:
    try:
        return "".join(inspect.findsource(function)[0])
    except OSError:
        return ""
