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

from solvers.certificate import layout
from solvers.certificate.layout import ALL_ARRAYS, DISTANCE_LIMITS, REAL, TEXT, axes_of, stem

MAX_GIGABYTES, MAX_SECONDS = 8.0, 3600.0
MOST_AXES = 13
_MOST_ASSETS, _MOST_MEASURES, _LONGEST_READ = 10_000, 1000, 2**19

Arrays = dict[str, NDArray[Any]]


def centres_of_distances(arrays: Arrays) -> Arrays:
    return {layout.GROSS: np.zeros(len(arrays["lower"])), layout.TURNOVER: arrays["previous"]}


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


def check_values(arrays: Arrays) -> None:
    """Check the lengths and the ranges of the arrays of any format."""
    lengths = _checked_lengths(arrays)
    ranges = _ranges(lengths, is_by_hulls="splits" in arrays)
    for name, values in arrays.items():
        if stem(name) in ranges and values.size:
            least, most = ranges[stem(name)]
            within = least <= values.min().item() <= values.max().item() <= most
            require(within, f"{name} must lie between {least:g} and {most:g}.")
    anchor = arrays.get("anchor", arrays["lower"])
    within = (arrays["lower"] <= anchor) & (anchor <= arrays["upper"])
    require(within.all(), "the bounds cross, or anchor is outside them.")
    for sizes, parts in (
        ("leaf_sizes", "packed" if "packed" in arrays else "members"),
        ("conflict_sizes", "members"),
        ("selection_sizes", "selection_rows"),
    ):
        agrees = sizes not in arrays or arrays[sizes].sum(dtype=np.int64) == len(arrays[parts])
        require(agrees, f"{sizes} does not add up to the length of {parts}.")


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
            values = np.asarray(np.lib.format.read_array(stream, allow_pickle=False))
        if values.dtype.kind == TEXT:
            codes = values.ravel().view(values.dtype.str[0] + "u4")
            require(codes.max(initial=0) <= sys.maxunicode, f"{name} is not text.")
        return values

    placeholder("format")
    if (version := int(unpacked("format"))) == layout.FORMAT:
        placeholder("proof")
        require((proof := str(unpacked("proof"))) in layout.PROOFS, "proof is of no known kind.")
        stored = [name.removesuffix(".npy") for name in names]
        numbered = (name for name in stored if stem(name) != name and len(name) < 20)
        expected = [*layout.COMMON, *numbered, *layout.PROOFS[proof]]
        expected += [name for name in layout.BY_ASSET if name in stored]
        expected += layout.HALVES if "halves" in stored else []
    else:
        known = version in layout.EARLIER_FORMATS
        require(known, f"the file has format {version}; this checker reads 1 to {layout.FORMAT}.")
        expected = [*layout.EARLIER_FORMATS[version]]
    placeholders = {name: placeholder(name) for name in expected}
    require(
        len(names) == len(placeholders), "the archive has entries that are no part of the format."
    )
    _checked_lengths(placeholders)
    return {name: unpacked(name) for name in placeholders}


def _placeholder(name: str, stream: IO[bytes], size: int) -> NDArray[Any]:
    """From the header alone: an array of that type and shape, which takes no memory."""
    kinds, axes = ALL_ARRAYS[stem(name)]
    require(np.lib.format.read_magic(stream) == (1, 0), f"{name} is not in version 1.0 of .npy.")
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    fits = 0 < dtype.itemsize <= _LONGEST_READ // 8 if kinds == TEXT else dtype.itemsize <= 8
    require(dtype.kind in kinds and fits, f"{name} has the wrong type of values.")
    require(len(shape) == len(axes), f"{name} must have {len(axes)} axes, not {len(shape)}.")
    declared = stream.tell() + math.prod(shape) * dtype.itemsize
    require(declared == size, f"{name} is not of the size that its header states.")
    return np.broadcast_to(np.zeros((), dtype), shape)


def _checked_lengths(arrays: Arrays) -> Counter[str]:
    """Check the shapes alone. Returns each axis's length, or zero if the format lacks it."""
    lengths = Counter[str]()
    for name in arrays:
        is_table = stem(name) in ("returns", "table")
        require(arrays[name].size or not is_table, f"{name} is empty.")
        for axis, length in zip(axes_of(name), arrays[name].shape, strict=True):
            agrees = lengths.setdefault(axis, length) == length
            require(agrees and (length < 2 or "?" not in axis), f"{name} has the wrong length.")
    assets, measures = lengths["assets"], lengths["measures"]
    require(assets and (measures or "returns" in arrays), "the problem is empty.")
    require(assets <= _MOST_ASSETS, f"the problem is above the limit of {_MOST_ASSETS:,} assets.")
    is_few = max(measures, lengths["costs"]) <= _MOST_MEASURES
    require(is_few, f"the problem is above the limit of {_MOST_MEASURES:,} measures or costs.")
    require(not (lengths["target?"] and lengths["cap?"]), "min_return and max_var are both set.")
    require(lengths["groups"] < 2**16, "there are too many groups.")
    has_portfolio = bool(lengths["portfolio?"] or lengths["values"])
    possible = {
        "probabilities": (0, lengths["scenarios"]),
        "weights": (assets * has_portfolio,),
        "measure_values": (0, measures),
        "hull_points": (lengths["hull cuts"] * (assets + 1),),
    }
    for name, choices in possible.items():
        require(name not in arrays or len(arrays[name]) in choices, f"{name} has the wrong length.")
    # Values decide the exact lengths of these.
    rows = max([lengths["scenarios"], *(lengths[own] for own in lengths if own.startswith("rows"))])
    others = lengths["limits"] + lengths["selections"] + lengths["halves"]
    longest = {
        "row_scales": (rows + 1) * max(measures, 1) + others + _longest_conflict(lengths),
        "leaf_sizes": lengths["nodes"],
        "split_points": lengths["nodes"],
        "packed": lengths["leaves"] * (2**16 - 1),
        "conflict_sizes": lengths["members"],
        "members": lengths["leaves"] * (2**16 - 1)
        if "splits" in arrays
        else lengths["conflicts"] * _longest_conflict(lengths),
        "hull_measures": lengths["members"],
        "halves": lengths["members"] + lengths["nodes"],
        "selection_rows": lengths["selections"] * rows,
        "frame": MOST_AXES * (MOST_AXES + 1),
        "foci": lengths["nodes"] * lengths["axes"],
        "run_lengths": lengths["nodes"],
    }
    for name, most in longest.items():
        require(name not in arrays or arrays[name].size <= most, f"{name} has the wrong length.")
    return lengths


def _longest_conflict(lengths: Counter[str]) -> int:
    """Twice the corners, and four. An asset has up to four pieces, and one more for each cost."""
    return 2 * ((4 + lengths["costs"]) * lengths["assets"] + 1) + 4


def _ranges(lengths: Counter[str], is_by_hulls: bool) -> dict[str, tuple[float, float]]:
    rows, of_measures = lengths["scales"], ("cost_measures", "selection_measures", "hull_measures")
    counts = ("row_starts", "first_rows", "selection_rows", "selection_sizes", "hull_depths")
    return {
        **{name: (-1e300, 1e300) for name, (kinds, _) in ALL_ARRAYS.items() if kinds == REAL},
        **dict.fromkeys(("leaf_sizes", "leaf_units", "packed_weights"), (0, 2**16 - 1)),
        **dict.fromkeys(("alpha", "measure_alphas"), (0, 0.5)),
        **dict.fromkeys((*DISTANCE_LIMITS, "min_holding", "costs", "cost_prices"), (0, 1e300)),
        **dict.fromkeys(layout.BY_ASSET, (0, 1e300)),
        **dict.fromkeys(("holding_period", "cost_periods"), (1, 1e300)),
        **dict.fromkeys((*of_measures, "measure_tables", "split"), (0, lengths["measures"] - 1)),
        **dict.fromkeys((*counts, "run_lengths"), (0, 2**32)),
        **dict.fromkeys(("probabilities", "hull_points"), (0, 1)),
        **dict.fromkeys(("multipliers", "row_scales"), (0, 1e150)),
        "bound": (-math.inf, math.inf),
        "measure_floors": (-math.inf, 1e300),
        "measure_signs": (-1, 1),
        "measure_risks": (layout.NO_RISK, layout.CVAR),
        "columns": (0, lengths["assets"] - 1),
        "max_assets": (0, _MOST_ASSETS),
        "mass_unit": (1, 2**40),
        "tree": (-rows, rows),
        "packed": (0, lengths["conflicts"] - 1),
        "conflict_sizes": (1, _longest_conflict(lengths)),
        "members": (-1, 2**32) if is_by_hulls else (0, rows - 1),
        "lots": (-1000, 1000),
        "groups": (0, lengths["groups"]),
        "allowances": (-1, 2**40),
        "frame": (-1e9, 1e9),
        "cuts": (0, lengths["axes"]),
        "foci": (-128, 128),
        "run_easings": (0, 1e300),
        "splits": (0, lengths["assets"]),
        "halves": (-lengths["assets"], lengths["assets"] - 1),
    }
