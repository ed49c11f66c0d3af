"""Writing a certificate's arrays, which need not fit into memory. The checker does not use this."""

import secrets
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Chunked(NamedTuple):
    """An array with one axis, in parts."""

    dtype: np.dtype[Any]
    length: int
    chunks: Iterable[NDArray[Any]]


def write_certificate(path: Path, arrays: Mapping[str, ArrayLike | Chunked]) -> None:
    """The file appears whole, or not at all."""
    temporary = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with zipfile.ZipFile(temporary, "w") as archive:
            for name, values in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                    _write_array(stream, values)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _write_array(stream: IO[bytes], values: ArrayLike | Chunked) -> None:
    if isinstance(values, Chunked):
        dtype, shape, chunks = values.dtype, (values.length,), values.chunks
    else:
        array = np.asarray(values)
        dtype, shape, chunks = array.dtype, array.shape, [array.ravel()]
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    for chunk in chunks:
        stream.write(np.ascontiguousarray(chunk, dtype).view(np.uint8).data)
