"""Numba compilation of the kernels."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from solvers.arrays import Indices

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernels allocate nothing, so reference counting (_nrt) would be pure cost.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def inner(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return _for_kernels(function, forceinline=False)


def inlined(function: Function) -> Function:
    """Likewise, for one so hot that passing its arguments would cost as much as its work."""
    return _for_kernels(function, forceinline=True)


def _for_kernels(function: Function, forceinline: bool) -> Function:
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
    return cast(Function, numba.njit(**options)(function))


def entry(*examples: object) -> Callable[[Function], Function]:
    """Compile a kernel for arguments like these now, at import, so no time limit pays for it."""

    def compile_now(function: Function) -> Function:
        signature = tuple(numba.typeof(example) for example in examples)
        config: Any = numba.config
        chosen = config.CACHE_DIR
        # Numba notices changes only in a kernel's own file, so key its cache by all of them.
        config.CACHE_DIR = str(Path(chosen or Path(__file__).parent / "__pycache__") / _digest())
        try:
            compiled = numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function)
        finally:
            config.CACHE_DIR = chosen
        return cast(Function, compiled)

    return compile_now


@cache
def _digest() -> str:
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


@inner
def uniform(seed: Indices) -> float:
    """The next number in [0, 1) of a linear congruential generator."""
    seed[0] = seed[0] * 6364136223846793005 + 1442695040888963407
    return float((seed[0] >> 33) & 0x3FFFFFFF) / 2.0**30
