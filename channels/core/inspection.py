"""Whose code a module is, and the names that a piece of code refers to."""

import dis
import sys
import sysconfig
from functools import lru_cache
from importlib.util import find_spec
from types import CodeType

_INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")})


def package_of(module: str | None) -> str:
    return str(module).partition(".")[0]


def is_built_in(module: str | None) -> bool:
    """Whether a module is part of twotier."""
    return package_of(module) == "twotier"


def is_users_own(module: str | None) -> bool:
    """Whether a module is neither twotier's, nor Python's, nor an installed package's.

    It is not imported to find out. One that cannot be found is the user's.
    """
    package = package_of(module)
    if is_built_in(package) or package in ("", "__main__"):
        return not is_built_in(package)
    if (loaded := sys.modules.get(package)) is not None:
        files = [getattr(loaded, "__file__", None), *getattr(loaded, "__path__", ())]
    elif spec := find_spec(package):
        files = [spec.has_location and spec.origin, *(spec.submodule_search_locations or ())]
    else:
        files = []
    if not (file := next(filter(None, files), None)):
        return package not in sys.stdlib_module_names
    return not (file.startswith(_INSTALLED) or "site-packages" in file or "dist-packages" in file)


@lru_cache(maxsize=4096)
def names_in(code: CodeType, operations: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The global and attribute names in a piece of code, or only those that `operations` use."""
    steps = dis.get_instructions(code)
    own = {s.argval for s in steps if s.opname in operations} if operations else {*code.co_names}
    inner = [names_in(const, operations) for const in code.co_consts if type(const) is CodeType]
    return tuple(sorted(own.union(*inner)))


def globals_in(code: CodeType) -> tuple[str, ...]:
    """The global names that a piece of code reads."""
    return names_in(code, ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"))
