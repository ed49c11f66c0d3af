"""How much memory a check can take, worked out before it takes any. Each figure errs upwards."""

import numpy as np

from solvers.certificate.file import MOST_AXES, Arrays, require

CELLS_AT_ONCE, CACHED_SLACKS, MOST_MEMBERS_IN_A_LEAF = 2**17, 2**16, 2**24
NODES_AT_ONCE, ROWS_AT_ONCE = 2**14, 2**14

_WORD = 8
# Working copies, in words for each entry. The long arrays of a proof are read a part at a time.
_COPIES = {"members": 1, "returns": 4, "cuts": 6}
_COPIES |= dict.fromkeys(("multipliers", "packed", "packed_weights", "foci"), 0)
_USUAL_COPIES, _COPIES_OF_TEXT = 8, 8


def require_room(needed: int, max_gigabytes: float) -> None:
    require(
        needed <= max_gigabytes * 1e9,
        f"the check may take {needed / 1e9:.3g} GB, above the limit of {max_gigabytes:g} GB.",
    )


def for_arrays(arrays: Arrays) -> int:
    """The arrays, and the copies that are made of them in double precision."""
    copies = sum(
        _WORD * own.size * _COPIES.get(name, _USUAL_COPIES) for name, own in arrays.items()
    )
    text = _COPIES_OF_TEXT * arrays["asset_names"].nbytes
    restated = 3 * _WORD * arrays["returns"].size if np.any(arrays.get("lots", 0)) else 0
    return copies + restated + text + sum(own.nbytes for own in arrays.values())


def for_proof(arrays: Arrays, bits: int) -> int:
    """The tables of slacks, whose numbers have this many bits below the point."""
    scenarios, assets = arrays["returns"].shape
    # An asset's range is cut at its anchor, at zero and at its previous weight.
    lower, upper = arrays["lower"], arrays["upper"]
    cuts = (arrays["anchor"], 0, arrays["previous"])
    corners = 1 + assets + sum(np.count_nonzero((lower < cut) & (cut < upper)) for cut in cuts)
    rows, small = (_of_boxes if "frame" in arrays else _of_conflicts)(arrays, corners)

    figures = (own for own in arrays.values() if own.dtype.kind == "f" and own.size)
    bits += int(np.frexp([[own.min(), own.max()] for own in figures])[1].max()) + 20
    product = 48 + 2 * max(bits, 0) // 7  # in bytes: Python stores 30 bits in four
    products = min(CACHED_SLACKS, rows * corners) + 40 * corners + 4 * scenarios
    return int(_WORD * small + product * products + 3 * corners * (product + 300))


def _of_conflicts(arrays: Arrays, corners: int) -> tuple[int, int]:
    """The rows that are worked out exactly, and the words of all else."""
    rows, longest = len(arrays["row_scales"]), int(arrays["conflict_sizes"].max(initial=0))
    in_a_leaf = min(int(arrays["leaf_sizes"].max(initial=0)) * longest, MOST_MEMBERS_IN_A_LEAF)
    at_once = min(CELLS_AT_ONCE + longest * corners, len(arrays["members"]) * corners)
    return rows, rows * corners + at_once + 8 * (at_once // corners) + 10 * in_a_leaf + 20 * rows


def _of_boxes(arrays: Arrays, corners: int) -> tuple[int, int]:
    """As `_of_conflicts`. A path down the tree holds at most five copies of the scenarios."""
    corners, walls = min(corners, MOST_AXES + 1), corners + len(arrays["floors"]) + 6
    at_once = (min(len(arrays["cuts"]), NODES_AT_ONCE) + 2**corners) * 2 * corners**2
    rows = min(len(arrays["returns"]), ROWS_AT_ONCE)
    tables = (8 * len(arrays["returns"]) + 12 * rows + 30 * walls) * (corners + 2)
    return 0, tables + at_once + 2 * rows * corners**2 + 2**18
