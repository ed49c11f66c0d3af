"""The arrays of a certificate, read from an untrusted file."""

import io
import math
import os
import sys
import time
import zipfile
from collections import Counter
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

MAX_GIGABYTES, MAX_SECONDS = 8.0, 3600.0
MOST_AXES = 13
_MOST_ASSETS, _LONGEST_READ = 10_000, 2**19

Arrays = dict[str, NDArray[Any]]
Layout = dict[str, tuple[str, tuple[str, ...]]]
_REAL, _WHOLE, _TEXT = "f", "iu", "U"
# The kind and the axes of each array. Axes of one name have one length; a "?" has 0 or 1.
_STATEMENT: Layout = {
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
}
_CONFLICTS: Layout = {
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
# What format 2 adds.
MANDATE: Layout = {
    "min_total": (_REAL, ("min_total?",)),
    "max_total": (_REAL, ("max_total?",)),
    "max_gross": (_REAL, ("max_gross?",)),
    "max_assets": (_WHOLE, ("max_assets?",)),
    "min_holding": (_REAL, ("min_holding?",)),
    "previous": (_REAL, ("assets",)),
    "max_turnover": (_REAL, ("max_turnover?",)),
    "costs": (_REAL, ("assets",)),
    "probabilities": (_REAL, ("probabilities",)),
    "relative_to": (_REAL, ("scenarios",)),
    "index_mean": (_REAL, ()),
    "anchor": (_REAL, ("assets",)),
    "mass_unit": (_WHOLE, ()),
}
_GROUPS: Layout = {"groups": (_WHOLE, ("scenarios",)), "allowances": (_WHOLE, ("groups",))}
_BOXES: Layout = {
    "frame": (_REAL, ("axes", "corners")),
    "cuts": (_WHOLE, ("nodes",)),
    "foci": (_WHOLE, ("foci",)),
    "run_lengths": (_WHOLE, ("runs",)),
    "run_easings": (_REAL, ("runs",)),
}
LAYOUT = _STATEMENT | _CONFLICTS
_WITH_HOLDING_PERIOD: Layout = _STATEMENT | MANDATE | {"holding_period": (_REAL, ())}
_WITH_SCALING: Layout = _WITH_HOLDING_PERIOD | {"lots": (_WHOLE, ("assets",))}
ALL_ARRAYS = _WITH_SCALING | _CONFLICTS | _GROUPS | _BOXES
_FORMATS = {
    1: LAYOUT,
    2: LAYOUT | MANDATE,
    3: _WITH_HOLDING_PERIOD | _CONFLICTS,
    4: _WITH_SCALING | _CONFLICTS | _GROUPS,
    5: _WITH_SCALING | _BOXES,
    6: _WITH_SCALING | _CONFLICTS,
}
# What a problem's hash covers beside the returns and names. The hash depends on this order.
HASHED_ARRAYS = (
    *("alpha", "means", "lower", "upper", "limits", "floors", "min_return", "max_var"),
    *("min_total", "max_total", "max_gross", "max_assets", "min_holding", "previous"),
    *("max_turnover", "costs", "holding_period", "probabilities", "relative_to", "index_mean"),
)
# Upper limits on sum |weights - centre|, in the order of their rows in a proof.
DISTANCE_LIMITS = ("max_gross", "max_turnover")


def centres_of_distances(arrays: Arrays) -> Arrays:
    return {"max_gross": np.zeros(arrays["returns"].shape[1]), "max_turnover": arrays["previous"]}


class CertificateError(ValueError):
    """The file is no certificate, or what it claims is not proved."""


def require(holds: object, failure: str) -> None:
    if not holds:
        raise CertificateError(failure)


class CheckTimeout(CertificateError):
    """The check was given up, and says nothing about the claim."""


class Deadline:
    """Checked in every loop whose length the file controls."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds

    def check(self) -> None:
        if not time.monotonic() < self._end:
            raise CheckTimeout(
                f"the check did not end within its limit of {self._seconds:g} s, so the claim is "
                "neither proved nor disproved."
            )


class _GuardedFile(io.FileIO):
    """Refuses long reads: arrays come in small parts, so only a huge zip index would need one."""

    def __init__(self, path: str | os.PathLike[str], deadline: Deadline) -> None:
        super().__init__(path)
        self._deadline = deadline

    def read(self, size: int | None = -1, /) -> bytes:
        require(
            (size or 0) <= _LONGEST_READ, "the archive has entries that are no part of the format."
        )
        self._deadline.check()
        return super().read(size)


def read_arrays(path: str | os.PathLike[str], max_gigabytes: float, deadline: Deadline) -> Arrays:
    """The arrays of the file's format, with their types and shapes checked."""
    try:
        with _GuardedFile(path, deadline) as file, zipfile.ZipFile(file) as archive:
            return _unpack(archive, max_gigabytes)
    except CertificateError:
        raise
    except Exception as error:  # zipfile and NumPy have many ways to refuse
        reason = getattr(error, "strerror", None) or f"{error!a:.200}"
        raise CertificateError(f"the file cannot be read as a .npz archive: {reason}.") from None


def completed(stored: Arrays) -> Arrays:
    """Add defaults for the arrays that an earlier format lacks, and check lengths and ranges."""
    lengths = _checked_lengths(stored)
    defaults = {name: np.zeros(0, int) for name in MANDATE} | {
        **dict.fromkeys(("min_total", "max_total"), np.ones(1)),
        **dict.fromkeys(("previous", "costs"), np.zeros(lengths["assets"])),
        "relative_to": np.zeros(lengths["scenarios"]),
        "index_mean": np.array(0.0),
        "anchor": stored["lower"],
        "mass_unit": np.array(1),
        "holding_period": np.array(1.0),
        "lots": np.zeros(lengths["assets"], int),
    }
    arrays = defaults | stored
    _check_ranges(arrays, lengths)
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

    def placeholder(name: str) -> NDArray[Any]:
        require(f"{name}.npy" in names, f"the array {name} is missing.")
        with archive.open(f"{name}.npy") as stream:
            return _placeholder(name, stream, archive.getinfo(f"{name}.npy").file_size)

    def unpacked(name: str) -> NDArray[Any]:
        with archive.open(f"{name}.npy") as stream:
            return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))

    placeholder("format")
    version = int(unpacked("format"))
    require(version in _FORMATS, f"the file has format {version}; this checker reads 1 to 6.")
    placeholders = {name: placeholder(name) for name in _FORMATS[version]}
    require(
        len(names) == len(placeholders), "the archive has entries that are no part of the format."
    )
    _checked_lengths(placeholders)
    arrays = {name: unpacked(name) for name in placeholders}
    codes = arrays["asset_names"].view(arrays["asset_names"].dtype.str[0] + "u4")
    require(codes.max(initial=0) <= sys.maxunicode, "asset_names is not text.")
    return arrays


def _placeholder(name: str, stream: IO[bytes], size: int) -> NDArray[Any]:
    """From the header alone: an array of that type and shape, which takes no memory."""
    kinds, axes = ALL_ARRAYS[name]
    require(np.lib.format.read_magic(stream) == (1, 0), f"{name} is not in version 1.0 of .npy.")
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    fits = 0 < dtype.itemsize <= _LONGEST_READ // 8 if kinds == _TEXT else dtype.itemsize <= 8
    require(dtype.kind in kinds and fits, f"{name} has the wrong type of values.")
    require(len(shape) == len(axes), f"{name} must have {len(axes)} axes, not {len(shape)}.")
    declared = stream.tell() + math.prod(shape) * dtype.itemsize
    require(declared == size, f"{name} is not of the size that its header states.")
    return np.broadcast_to(np.zeros((), dtype), shape)


def _checked_lengths(arrays: Arrays) -> Counter[str]:
    """Check the shapes alone. Returns each axis's length, or zero if the format lacks it."""
    require(arrays["returns"].size, "returns is empty.")
    lengths = Counter[str]()
    for name in filter(arrays.__contains__, ALL_ARRAYS):
        for axis, length in zip(ALL_ARRAYS[name][1], arrays[name].shape, strict=True):
            agrees = lengths.setdefault(axis, length) == length
            require(agrees and (length < 2 or "?" not in axis), f"{name} has the wrong length.")
    scenarios, assets = lengths["scenarios"], lengths["assets"]
    require(assets <= _MOST_ASSETS, f"the problem is above the limit of {_MOST_ASSETS:,} assets.")
    require(lengths["probabilities"] in (0, scenarios), "probabilities has the wrong length.")
    require(lengths["weights"] == assets * lengths["portfolio?"], "weights has the wrong length.")
    require(not (lengths["target?"] and lengths["cap?"]), "min_return and max_var are both set.")
    require(lengths["groups"] < 2**16, "there are too many groups.")
    # Values decide the exact lengths of these. An asset has up to four pieces and two sides.
    longest = {
        "row_scales": scenarios + lengths["limits"] + 8 * assets + 6,
        "leaf_sizes": lengths["nodes"],
        "packed": lengths["leaves"] * (2**16 - 1),
        "conflict_sizes": lengths["members"],
        "members": lengths["conflicts"] * (8 * assets + 6),
        "frame": MOST_AXES * (MOST_AXES + 1),
        "foci": lengths["nodes"] * lengths["axes"],
        "run_lengths": lengths["nodes"],
    }
    for name, most in longest.items():
        require(name not in arrays or arrays[name].size <= most, f"{name} has the wrong length.")
    return lengths


def _check_ranges(arrays: Arrays, lengths: Counter[str]) -> None:
    assets, rows = lengths["assets"], lengths["rows"]
    ranges = {name: (-1e300, 1e300) for name, (kinds, _) in ALL_ARRAYS.items() if kinds == _REAL}
    ranges |= dict.fromkeys(("leaf_sizes", "leaf_units", "packed_weights"), (0, 2**16 - 1))
    ranges |= {
        "alpha": (0, 0.5),
        "bound": (-math.inf, math.inf),
        **dict.fromkeys((*DISTANCE_LIMITS, "min_holding", "costs"), (0, 1e300)),
        "max_assets": (0, _MOST_ASSETS),
        "holding_period": (1, 1e300),
        "probabilities": (0, 1),
        "mass_unit": (1, 2**40),
        "tree": (-rows, rows),
        "packed": (0, lengths["conflicts"] - 1),
        "conflict_sizes": (1, 8 * assets + 6),
        "members": (0, rows - 1),
        "multipliers": (0, 1e150),
        "row_scales": (0, 1e150),
        "lots": (-1000, 1000),
        "groups": (0, lengths["groups"]),
        "allowances": (-1, 2**40),
        "frame": (-1e9, 1e9),
        "cuts": (0, lengths["axes"]),
        "foci": (-128, 128),
        "run_lengths": (0, 2**32),
        "run_easings": (0, 1e300),
    }
    for name, (least, most) in ranges.items():
        values = arrays.get(name, np.zeros(0))
        within = not values.size or least <= values.min().item() <= values.max().item() <= most
        require(within, f"{name} must lie between {least:g} and {most:g}.")
    total = math.fsum(arrays["probabilities"].tolist() or [1])
    require(abs(total - 1) < 1e-9, "probabilities does not add up to one.")
    within = (arrays["lower"] <= arrays["anchor"]) & (arrays["anchor"] <= arrays["upper"])
    require(within.all(), "the bounds cross, or anchor is outside them.")
    for sizes, parts in (("leaf_sizes", "packed"), ("conflict_sizes", "members")):
        agrees = sizes not in arrays or arrays[sizes].sum(dtype=np.int64) == lengths[parts]
        require(agrees, f"{sizes} does not add up to the length of {parts}.")
