"""Numba compilation of the kernels."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from solvers.model.arrays import Indices
from solvers.tight.kernels import cache

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
# The kernels allocate nothing, so reference counting (_nrt) would be pure cost.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def inner(function: Function, forceinline: bool = False) -> Function:
    """Compile a function that only other kernels call."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Likewise, for one so hot that passing its arguments would cost as much as its work."""
    return inner(function, forceinline=True)


def entry(*examples: object) -> Callable[[Function], Function]:
    """Compile a kernel for arguments like these now, at import, so no time limit pays for it."""

    def compile_now(function: Function) -> Function:
        if _CONFIG.DISABLE_JIT:
            return function
        signature = tuple(numba.typeof(example) for example in examples)
        kernel = _cached(function, signature) or _dispatcher(function, cached=False)
        kernel.compile(signature)
        kernel.disable_compile()
        return cast(Function, kernel)

    return compile_now


def _cached(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    if (folder := cache.folder()) is None:
        return None
    chosen, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder)
    try:
        kernel = _dispatcher(function, cached=True)
    except RuntimeError:
        return None
    finally:
        _CONFIG.CACHE_DIR = chosen
    # Any other place that Numba falls back on could hold stale code.
    if not Path(kernel.stats.cache_path).is_relative_to(folder):
        return None
    try:
        with cache.one_compiler_at_a_time():
            kernel.compile(signature)
    except Exception:
        # A full disk, or a file cut short by a crash. A fault of the kernel's own shows again.
        cache.clear()
        return None
    return kernel


def _dispatcher(function: Callable[..., Any], cached: bool) -> Any:
    return numba.njit(cache=cached, nogil=True, **_OPTIONS)(function)


@inner
def uniform(seed: Indices) -> float:
    """The next number in [0, 1) of a linear congruential generator, whose state is seed[0]."""
    seed[0] = seed[0] * 6364136223846793005 + 1442695040888963407
    return float((seed[0] >> 33) & 0x3FFFFFFF) / 2.0**30
