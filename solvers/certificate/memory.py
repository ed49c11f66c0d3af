"""How much memory a check can take, worked out before it takes any. Each figure errs upwards."""

import numpy as np

from solvers.certificate.file import MOST_AXES, Arrays, require
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.layout import TEXT, stem
from solvers.certificate.tables import ENTRIES_AT_ONCE

CELLS_AT_ONCE, CACHED_SLACKS, MOST_MEMBERS_IN_A_LEAF = 2**17, 2**16, 2**24
NODES_AT_ONCE, ROWS_AT_ONCE = 2**14, 2**14
CACHED_TERMS, MOST_CACHED_ROWS = 2**21, 2**12

_WORD = 8
# Working copies, in words for each entry. The long arrays of a proof are read a part at a time.
_COPIES = {"members": 1, "cuts": 7, "returns": 4, "table": 4, "entries": 3, "columns": 1}
_COPIES |= dict.fromkeys(("multipliers", "packed", "packed_weights", "foci"), 0)
_COPIES |= dict.fromkeys(("selection_rows", "hull_points"), 0)
_COPIES["halves"] = 60  # each is in a list and two dicts
_TABLES = ("returns", "table", "entries")
_USUAL_COPIES, _COPIES_OF_TEXT = 8, 8


def require_room(needed: int, max_gigabytes: float) -> None:
    require(
        needed <= max_gigabytes * 1e9,
        f"the check may take {needed / 1e9:.3g} GB, above the limit of {max_gigabytes:g} GB.",
    )


def for_arrays(arrays: Arrays) -> int:
    """The arrays, and the copies that are made of them in double precision."""
    needed, is_restated = 0, bool(np.any(arrays.get("lots", 0)))
    for name, own in arrays.items():
        copies = _COPIES.get(stem(name), _USUAL_COPIES)
        copies += 4 * (is_restated and stem(name) in _TABLES)
        needed += _WORD * own.size * copies
        needed += own.nbytes * (1 + _COPIES_OF_TEXT * (own.dtype.kind == TEXT))
    return needed


def for_proof(problem: IntegerProblem) -> int:
    """The measures' rows, the portfolio's outcomes, and the tables of slacks."""
    arrays, risks = problem.arrays, problem.risks.values()
    lower, upper, cuts = arrays["lower"], arrays["upper"], (arrays["anchor"], *problem.kinks)
    inner = sum(int(np.count_nonzero((lower < cut) & (cut < upper))) for cut in cuts)
    corners = 1 + problem.assets + inner
    of_kind = {"boxes": _of_boxes, "hulls": _of_hulls}.get(str(arrays["proof"]), _of_conflicts)
    rows, small = of_kind(problem, corners)
    longest = max((risk.rows for risk in risks), default=0)
    small += 16 * longest + 2 * sum(risk.rows for risk in risks) + len(cuts) * corners

    # Python has 30 bits in 4 bytes.
    product = 48 + 2 * (problem.bits + problem.whole_bits + 20) // 7
    vectors = len(problem.measures) + len(arrays["cost_measures"]) + 4 * len(cuts)
    entries = min(
        ENTRIES_AT_ONCE + problem.assets, max((own.table.size for own in risks), default=0)
    )
    products = min(CACHED_SLACKS, rows * corners) + 40 * corners + vectors * problem.assets
    products += (4 + 4 * any(risk.is_cvar for risk in risks)) * longest + 4 * entries
    return _WORD * small + product * products + 3 * corners * (product + 300)


def _of_conflicts(problem: IntegerProblem, corners: int) -> tuple[int, int]:
    """The rows that are worked out exactly, and the words of all else."""
    arrays = problem.arrays
    rows, longest = len(arrays["row_scales"]), int(arrays["conflict_sizes"].max(initial=0))
    is_used = np.zeros(rows, dtype=bool)
    is_used[arrays["members"]] = True
    used = int(np.count_nonzero(is_used))
    in_a_leaf = min(int(arrays["leaf_sizes"].max(initial=0)) * longest, MOST_MEMBERS_IN_A_LEAF)
    at_once = min(CELLS_AT_ONCE + longest * corners, len(arrays["members"]) * corners)
    tails = len(arrays.get("allowances", ())) * (len(problem.vars) + 8)
    slacks = used * (corners + 24) + at_once + 9 * (at_once // corners)
    return used, slacks + 14 * in_a_leaf + 20 * rows + tails


def _of_boxes(problem: IntegerProblem, corners: int) -> tuple[int, int]:
    """As `_of_conflicts`. A path down the tree holds at most five copies of a table."""
    arrays, longest = problem.arrays, max((risk.rows for risk in problem.vars.values()), default=0)
    walls = corners + len(arrays["floors"]) + len(problem.measures) + len(arrays["selection_sizes"])
    corners, rows = min(corners, MOST_AXES + 1), min(longest, ROWS_AT_ONCE)
    at_once = (min(len(arrays["cuts"]), NODES_AT_ONCE) + 2**corners) * 2 * corners**2
    tables = (9 * longest + 12 * rows + 30 * (walls + 4)) * (corners + 2)
    return 0, tables + at_once + 2 * rows * corners**2 + 2**18


def _of_hulls(problem: IntegerProblem, _: int) -> tuple[int, int]:
    """Likewise. Each VaR has a copy of its table, and a scenario's rows are worked on together."""
    terms, together = (1 + len(problem.kinks)) * problem.assets, 0
    rows = min(len(problem.arrays["members"]), CACHED_TERMS // terms, MOST_CACHED_ROWS)
    cached = rows * (2 * terms + 3 * problem.assets + 200) + 16 * len(problem.arrays["splits"])
    for risk in problem.vars.values():
        cached += 2 * risk.table.size + 6 * risk.rows + terms
        most = (
            1 if risk.first_rows is None else int(np.diff(risk.first_rows, append=risk.rows).max())
        )
        at_once = ENTRIES_AT_ONCE + (most + 1) * (problem.assets + 1)
        together = max(together, min(at_once, risk.table.size + risk.rows))
    return 0, cached + 24 * together + 20 * terms
