"""The kernels' working memory: named tuples of arrays, whose annotations give their shapes."""

import math
import mmap
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np
from numpy.typing import DTypeLike, NDArray

Arrays = TypeVar("Arrays")

_CACHE_LINE, _MAPPED_FROM = 64, 2**17
_annotations: Callable[..., dict[str, Any]] = cache(get_type_hints)


def allocate(kind: type[Arrays], *outer: int, **given: Any) -> Arrays:
    """The named tuple, with zeros in each field that is not given.

    A field such as `Annotated[Floats, "row", 3]` has a number or a name for each axis, and `given`
    has the length of each name. All arrays get the `outer` axes in front.
    """
    fields = []
    for name, hint in _annotations(kind, include_extras=True).items():
        if name in given:
            fields.append(given[name])
        else:
            array, *axes = get_args(hint)
            fields.append(zeros(_dtype(array), *outer, *(given.get(axis, axis) for axis in axes)))
    return kind(*fields)


@cache
def _dtype(array: Any) -> Any:
    """From an annotation such as `NDArray[np.uint8]`. Of a union it takes the last."""
    return _dtype(get_args(array)[-1]) if get_args(array) else array


def zeros(dtype: DTypeLike, *shape: int) -> NDArray[Any]:
    """Large ones cost nothing until they are used. Those for vectors start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size >= _MAPPED_FROM:
        pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        return np.frombuffer(pages, dtype).reshape(shape)
    if dtype is not np.float32:
        return np.zeros(shape, dtype)
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, room, offset=-room.ctypes.data % _CACHE_LINE)
