"""The arrays of a certificate, read from a file that nobody vouches for."""

import math
import os
import sys
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

FORMAT = 1
MAX_GIGABYTES = 8.0
_MOST_ASSETS, _MOST_CELLS = 10_000, 200_000_000

Arrays = dict[str, NDArray[Any]]
_REAL, _WHOLE, _TEXT = "f", "iu", "U"
# The kind and the axes of each array. Axes of one name have one length; a "?" has 0 or 1.
LAYOUT: dict[str, tuple[str, tuple[str, ...]]] = {
    "format": (_WHOLE, ()),
    "returns": (_REAL, ("scenarios", "assets")),
    "asset_names": (_TEXT, ("assets",)),
    "alpha": (_REAL, ()),
    "means": (_REAL, ("assets",)),
    "lower": (_REAL, ("assets",)),
    "upper": (_REAL, ("assets",)),
    "limits": (_REAL, ("limits", "assets")),
    "floors": (_REAL, ("limits",)),
    "min_return": (_REAL, ("target?",)),
    "max_var": (_REAL, ("cap?",)),
    "bound": (_REAL, ()),
    "weights": (_REAL, ("weights",)),
    "value_at_risk": (_REAL, ("portfolio?",)),
    "expected_return": (_REAL, ("portfolio?",)),
    "tree": (_WHOLE, ("nodes",)),
    "leaf_sizes": (_WHOLE, ("leaves",)),
    "leaf_units": (_WHOLE, ("leaves",)),
    "packed": (_WHOLE, ("packed",)),
    "packed_weights": (_WHOLE, ("packed",)),
    "conflict_sizes": (_WHOLE, ("conflicts",)),
    "members": (_WHOLE, ("members",)),
    "multipliers": (_REAL, ("members",)),
    "row_scales": (_REAL, ("rows",)),
}


class CertificateError(ValueError):
    """The file is no certificate, or what it claims is not proved."""


def require(holds: object, failure: str) -> None:
    if not holds:
        raise CertificateError(failure)


def read_certificate(path: str | os.PathLike[str], max_gigabytes: float) -> Arrays:
    """Arrays that have the right kinds, shapes and ranges, whatever they may prove."""
    try:
        with Path(path).open("rb") as file, zipfile.ZipFile(file) as archive:
            arrays = _unpack(archive, max_gigabytes)
    except CertificateError:
        raise
    except Exception as error:  # zipfile and NumPy have many ways to refuse
        reason = getattr(error, "strerror", None) or f"{error!a:.200}"
        raise CertificateError(f"the file cannot be read as a .npz archive: {reason}.") from None
    _check_ranges(arrays, _lengths(arrays))
    return arrays


def _unpack(archive: zipfile.ZipFile, max_gigabytes: float) -> Arrays:
    entries = archive.infolist()
    size = sum(entry.file_size for entry in entries) / 1e9
    require(
        size <= max_gigabytes,
        f"the arrays take {size:.3g} GB, above the limit of {max_gigabytes:g} GB.",
    )
    # Other methods unpack without regard to the size that the archive declares.
    plain = all(e.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries)
    require(plain, "the arrays must be stored or deflated, as NumPy does.")
    names = [entry.filename for entry in entries]
    arrays = {}
    for name in LAYOUT:
        require(f"{name}.npy" in names, f"the array {name} is missing.")
        with archive.open(f"{name}.npy") as stream:
            arrays[name] = _array(name, stream, archive.getinfo(f"{name}.npy").file_size)
        version = int(arrays["format"])
        require(version == FORMAT, f"the file has format {version}; this checker reads {FORMAT}.")
    codes = arrays["asset_names"].view(arrays["asset_names"].dtype.str[0] + "u4")
    require(codes.max(initial=0) <= sys.maxunicode, "asset_names is not text.")
    require(len(names) == len(LAYOUT), "the archive has entries that are no part of the format.")
    return arrays


def _array(name: str, stream: IO[bytes], size: int) -> NDArray[Any]:
    """The header is checked before any memory is set aside."""
    kinds, axes = LAYOUT[name]
    require(np.lib.format.read_magic(stream) == (1, 0), f"{name} is not in version 1.0 of .npy.")
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    fits = dtype.itemsize > 0 if kinds == _TEXT else dtype.itemsize <= 8
    require(dtype.kind in kinds and fits, f"{name} has the wrong type of values.")
    require(len(shape) == len(axes), f"{name} must have {len(axes)} axes, not {len(shape)}.")
    declared = stream.tell() + math.prod(shape) * dtype.itemsize
    require(declared == size, f"{name} is not of the size that its header states.")
    stream.seek(0)
    return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))


def _lengths(arrays: Arrays) -> dict[str, int]:
    lengths: dict[str, int] = {}
    for name, (_, axes) in LAYOUT.items():
        for axis, length in zip(axes, arrays[name].shape, strict=True):
            agrees = lengths.setdefault(axis, length) == length
            require(agrees and (length < 2 or "?" not in axis), f"{name} has the wrong length.")
    return lengths


def _check_ranges(arrays: Arrays, lengths: dict[str, int]) -> None:
    scenarios, assets, rows = lengths["scenarios"], lengths["assets"], lengths["rows"]
    require(scenarios and assets, "returns is empty.")
    require(rows == scenarios + assets + lengths["limits"] + 1, "row_scales has the wrong length.")
    require(
        assets <= _MOST_ASSETS and rows * assets <= _MOST_CELLS,
        f"the problem is above the limit of {_MOST_ASSETS:,} assets or {_MOST_CELLS:,} cells.",
    )
    require(lengths["weights"] == assets * lengths["portfolio?"], "weights has the wrong length.")
    require(not (lengths["target?"] and lengths["cap?"]), "min_return and max_var are both set.")

    ranges = {name: (-1e300, 1e300) for name, (kinds, _) in LAYOUT.items() if kinds == _REAL}
    ranges |= dict.fromkeys(("leaf_sizes", "leaf_units", "packed_weights"), (0, 2**16 - 1))
    ranges |= {
        "alpha": (0, 0.5),
        "bound": (-math.inf, math.inf),
        "tree": (-scenarios, scenarios),
        "packed": (0, lengths["conflicts"] - 1),
        "conflict_sizes": (1, 2 * assets + 4),
        "members": (0, rows - 1),
        "multipliers": (0, 1e150),
        "row_scales": (0, 1e150),
    }
    for name, (least, most) in ranges.items():
        values = arrays[name]
        within = not values.size or least <= values.min().item() <= values.max().item() <= most
        require(within, f"{name} must lie between {least:g} and {most:g}.")
    for sizes, parts in (("leaf_sizes", "packed"), ("conflict_sizes", "members")):
        total = arrays[sizes].sum(dtype=np.int64)
        require(total == lengths[parts], f"{sizes} does not add up to the length of {parts}.")
