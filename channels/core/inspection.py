"""What a piece of code refers to, and whether it is a user's own or installed."""

import dis
import sys
import sysconfig
from functools import lru_cache
from importlib.util import find_spec
from types import CodeType, ModuleType

_INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")})


@lru_cache(maxsize=4096)
def names_in(code: CodeType) -> tuple[str, ...]:
    """The global and attribute names that a piece of code mentions."""
    return tuple(sorted(set(code.co_names).union(*map(names_in, _inner(code)))))


@lru_cache(maxsize=4096)
def globals_in(code: CodeType) -> tuple[str, ...]:
    """The global names that a piece of code reads."""
    loads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    own = {step.argval for step in dis.get_instructions(code) if step.opname in loads}
    return tuple(sorted(own.union(*map(globals_in, _inner(code)))))


@lru_cache(maxsize=4096)
def imports_in(code: CodeType) -> tuple[str, ...]:
    """The top-level packages that a piece of code imports. Its own, by a relative name, is ""."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    own = {
        "" if level.argval else package_of(step.argval)
        for level, step in zip(steps, steps[2:], strict=False)
        if step.opname == "IMPORT_NAME"
    }
    return tuple(sorted(own.union(*map(imports_in, _inner(code)))))


def is_installed(module: ModuleType) -> bool:
    """Whether a module is part of Python or of an installed package, and so no user's own file."""
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
    if not file:
        return module.__name__.partition(".")[0] in sys.stdlib_module_names
    return _is_installed_file(file)


def _is_installed_file(file: str) -> bool:
    return file.startswith(_INSTALLED) or "site-packages" in file or "dist-packages" in file


def is_users_own(package: str) -> bool:
    """Whether importing a package would give a user's own code. It is not imported to find out."""
    if (loaded := sys.modules.get(package)) is not None:
        return not is_installed(loaded)
    if (spec := find_spec(package)) is None:
        return False
    files = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return not all(_is_installed_file(str(file)) for file in files)


def _inner(code: CodeType) -> list[CodeType]:
    return [const for const in code.co_consts if isinstance(const, CodeType)]


def package_of(module: str | None) -> str:
    return (module or "").partition(".")[0]
