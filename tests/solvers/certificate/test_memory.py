"""`max_gigabytes` bounds what a check takes, and not just the file's arrays."""

import resource
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy import sparse

from solvers import CertificateError, Mean, VaR, verify_certificate
from tests.solvers.certificate.provers import form_of, hull_tree, packed, stated
from tests.solvers.certificate.test_long_tails_forged import one_box
from tests.support import ROOT


def certificate(assets, scenarios=1, **changes):
    absent = ("floors", "min_return", "max_var", "weights", "value_at_risk", "expected_return")
    return {
        **dict.fromkeys(absent, np.zeros(0)),
        **dict.fromkeys(("means", "upper"), np.ones(assets)),
        **{name: [0] for name in ("tree", "leaf_units", "packed", "members")},
        **{name: [1] for name in ("leaf_sizes", "packed_weights", "conflict_sizes")},
        "format": 1,
        "returns": np.ones((scenarios, assets), "f2"),
        "asset_names": ["a"] * assets,
        "alpha": 0.0,
        "lower": np.zeros(assets),
        "limits": np.zeros((0, assets)),
        "bound": -2.0,
        "multipliers": [1.0],
        "row_scales": np.ones(scenarios + assets + 1, "f2"),
    } | changes


def long_conflict(assets):
    size = 8 * assets + 6
    members = {"members": np.zeros(size, "u1"), "multipliers": np.ones(size, "f2")}
    return certificate(assets, conflict_sizes=[size], **members)


def many_limits(count):
    rows = {"limits": np.zeros((count, 1), "f2"), "floors": np.zeros(count, "f2")}
    return certificate(1, row_scales=np.ones(count + 3, "f2"), **rows)


def long_numbers(scenarios):
    portfolio = {"weights": [1.0], "value_at_risk": [-1e300], "expected_return": [5e-324]}
    returns = np.full((scenarios, 1), 1e300)
    return certificate(1, scenarios, returns=returns, means=[5e-324], bound=-2e300, **portfolio)


def long_names(assets):
    return certificate(assets, asset_names=["\U0001f600" + "\U000e0001" * 16_000] * assets)


def full_leaf(assets):
    count = 2**16 - 1
    packed = dict.fromkeys(("packed", "packed_weights"), np.zeros(count, "u1"))
    return long_conflict(assets) | packed | {"leaf_sizes": [count]}


def many_boxes(halvings):
    """Of two assets that lose 1 in every scenario."""
    cuts, leaves = [0], 2**halvings
    for _ in range(halvings):
        cuts = [1, *cuts, *cuts]
    tree = {"cuts": np.array(cuts, "u1"), "foci": np.zeros(leaves, "i1"), "run_lengths": [leaves]}
    rows = {"returns": np.full((20_000, 2), -1.0), "relative_to": np.zeros(20_000)}
    return one_box(1.0, 0.5) | tree | rows


def sharing_a_table(limits):
    """Each has a hull cut, in which one scenario has all the rows but one."""
    limit = (
        VaR(sparse.csr_array(-np.ones((5000, 20))), 0, worst_of=np.arange(5000).clip(max=1)) <= 1
    )
    form = form_of(
        maximize=Mean(np.ones(20)), subject_to=[limit] * limits, upper=1, total_weight=None
    )
    cuts = [((1 + at, 0, -1.0, np.ones(21)), 1e-6) for at in range(limits)]
    return stated(form, 21.0, weights=np.zeros(20)) | hull_tree([0], [], [[(0, 1), *cuts]])


def wide_and_sparse(rows):
    """Its rows times its corners are far more than would fit."""
    limit = VaR(-sparse.eye(rows, 2000, format="csr"), 0) <= 1
    form = form_of(maximize=Mean(np.ones(2000)), subject_to=limit, upper=1, total_weight=1)
    return stated(form, 2.0) | packed([0], [[0]], [{rows + 2000: 1}], rows + 2001)


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (sharing_a_table, 10),
        (wide_and_sparse, 200_000),
        (many_boxes, 17),
        (long_conflict, 300),
        (many_limits, 10**6),
        (long_numbers, 20_000),
        (full_leaf, 2),
        (long_names, 70),
    ],
)
def test_a_check_that_is_allowed_stays_within_the_limit(make, size, tmp_path):
    np.savez_compressed(path := tmp_path / "c.npz", **make(size))
    limit, refusal = 0.005, "above the limit"
    while "above the limit" in refusal:
        limit, refusal = 1.3 * limit, ""
        tracemalloc.start()
        try:
            verify_certificate(path, limit)
        except CertificateError as error:
            refusal = str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 1e9 * limit + 2**21
    assert 0.007 < limit < 2 and ("does not rule" in refusal if make is full_leaf else not refusal)


@pytest.mark.parametrize(("make", "size"), [(long_conflict, 10_000), (many_limits, 10**7)])
def test_a_small_file_that_asks_for_much_is_refused_under_a_cap(make, size, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1500 * 2**20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    np.savez_compressed(path := tmp_path / "c.npz", **make(size))
    command = [sys.executable, "-m", "solvers.verify", path, "--max-gigabytes", "0.07"]
    ended = subprocess.run(command, cwd=ROOT, preexec_fn=cap, capture_output=True, text=True)
    assert (ended.returncode, "above the limit of 0.07 GB" in ended.stderr) == (1, True)


def test_an_archive_of_countless_entries_is_not_indexed(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "c.npz", "w") as archive:
        for number in range(3000):
            archive.writestr(f"{number:0200}", b"")
    with pytest.raises(CertificateError, match="no part of the format"):
        verify_certificate(path)


@pytest.mark.parametrize("shape", [(10**12, 0), (0, 10**12)])
def test_a_vast_table_without_entries_is_refused(shape, tmp_path):
    np.savez(path := tmp_path / "c.npz", **certificate(1, returns=np.zeros(shape)))
    with pytest.raises(CertificateError, match="returns is empty"):
        verify_certificate(path)
