"""How kernels are compiled and cached."""

import gc
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

from numba import extending
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from .caching import KernelCache
from .fingerprint import fingerprint, jitted_in
from .linking import OPTIONS

_F = TypeVar("_F", bound=Callable[..., Any])
_TOOLING = fingerprint(
    *(Path(__file__).with_name(f).read_bytes() for f in ("lanes.py", "compiled.py", "calling.py"))
)


class Kernel(CPUDispatcher):
    """What `numba.njit` makes, but compiled under NUMBA_DISABLE_JIT too: lanes exist nowhere else.

    The switch is lifted only while one compiles, so all other code is left as the user asked.
    Garbage is collected seldom meanwhile, which saves a fifth of the wait.
    """

    def compile(self, sig: Any) -> Any:
        settings: Any = config
        with global_compiler_lock:
            settings.reload_config()
            asked, settings.DISABLE_JIT = settings.DISABLE_JIT, 0
            thresholds = gc.get_threshold()
            gc.set_threshold(thresholds[0] and max(thresholds[0], 50_000))
            try:
                return super().compile(sig)
            finally:
                settings.DISABLE_JIT = asked
                gc.set_threshold(*thresholds)


def jit_is_disabled() -> bool:
    """Whether the user has asked numba to run their functions as plain Python."""
    with global_compiler_lock:
        return bool(vars(config)["DISABLE_JIT"])


def kernel(function: _F, counts_references: bool = False) -> _F:
    """Compile a function at its first call, and keep the result on disk. It releases the GIL.

    It cannot make new arrays: counting references to arrays would cost more than a small slot.

    numba's cache notices only edits to the function's own file. The name under which it is
    cached therefore holds a digest of all that it calls, which must be defined above it.
    """
    function.__qualname__ += f"_{fingerprint(function, _TOOLING)}"
    options = {
        "nopython": True,
        "nogil": True,
        "error_model": "numpy",
        "_nrt": counts_references,
        "no_cfunc_wrapper": True,
    }
    compiled: Any = Kernel(function, targetoptions=options)
    with suppress(RuntimeError):  # No folder is writable: compile in every process.
        compiled._cache = KernelCache(function)
    return compiled


def allocating_kernel(function: _F) -> _F:
    """A kernel that can make new arrays."""
    return kernel(function, counts_references=True)


def subroutine(function: _F, inline: bool = False) -> _F:
    """Let kernels call a function that makes no arrays. From Python it stays plain Python."""
    options: Any = {"error_model": "numpy", "forceinline": inline, "_nrt": False, **OPTIONS}
    # An index beyond a user's array must not read other memory.
    options |= {"boundscheck": True} if getattr(function, "is_users", False) else {}
    extending.overload(function, jit_options=options, strict=False)(lambda *_, **__: function)
    return function


def inlined(function: _F) -> _F:
    """A subroutine that is always merged into its callers."""
    return subroutine(function, inline=True)


def viewing(function: _F) -> _F:
    """A function that gives a view of an array, which a subroutine cannot. It is pasted in."""
    return extending.register_jitable(inline="always", _nrt=True)(function)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """numba's. What a kernel calls has the definition's parameters, less the first."""
    return extending.intrinsic(definition)


def bind(function: _F, **names: Any) -> _F:
    """A copy of a function in which some global names mean something else.

    This specialises a kernel as a closure would, but numba cannot cache closures over kernels.
    """
    plain = cast(FunctionType, function)
    if is_users := not str(plain.__module__).startswith("twotier."):
        # These hold the globals of when they were compiled, and the name below says today's.
        for helper in jitted_in(plain):
            helper.recompile()
    # The cache imports a function's module when it loads, and a user's may be gone by then.
    known = plain.__globals__ | names | {"__name__": __name__}
    copy = FunctionType(plain.__code__, known, None, plain.__defaults__, plain.__closure__)
    copy.__kwdefaults__ = plain.__kwdefaults__
    vars(copy)["is_users"] = is_users
    copy.__qualname__ += f"_{fingerprint(copy)}"
    return cast(_F, copy)
