"""Numba compilation of the kernels, and the alarm that interrupts them."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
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


def _digest() -> str:
    names = ("jit", "rows", "simplex", "swaps", "conflicts")
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in names)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


@contextmanager
def alarm(flag: Indices, seconds: float) -> Iterator[None]:
    """Raise the flag after this long. Kernels cannot read a clock, but poll it at each pivot."""
    flag[0] = seconds <= 0
    if not 0 < seconds < threading.TIMEOUT_MAX:
        yield
        return
    timer = threading.Timer(seconds, flag.fill, (1,))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
