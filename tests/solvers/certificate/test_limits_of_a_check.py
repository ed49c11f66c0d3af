"""A file is refused by its headers where they suffice, and no check outlasts `max_seconds`."""

import subprocess
import sys
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from solvers import CertificateError, verify_certificate
from solvers.certificate import file
from tests.solvers.certificate.test_memory import certificate, many_boxes
from tests.support import ROOT

LONG = np.zeros(10**6, "u1")


def many_leaves(depth):
    """A full tree over scenarios of which none may be dropped."""
    tree, leaves = [0], 2**depth
    for row in range(depth):
        tree = [row + 1, *tree, *tree]
    packings = dict.fromkeys(("leaf_sizes", "packed_weights"), np.ones(leaves, "u1"))
    packings |= dict.fromkeys(("leaf_units", "packed"), np.zeros(leaves, "u1"))
    proof = {"tree": tree, "members": [depth + 1], "min_return": [2.0], "bound": np.inf}
    return certificate(1, depth, **packings, **proof)


@pytest.mark.parametrize(
    ("arrays", "name"),
    [
        (certificate(2, means=LONG.astype("f2")), "means"),
        (certificate(2, weights=LONG.astype("f2")), "weights"),
        (certificate(2, row_scales=LONG.astype("f2")), "row_scales"),
        (certificate(2, members=LONG, multipliers=LONG.astype("f2")), "members"),
        (certificate(2, packed=LONG, packed_weights=LONG), "packed"),
        (certificate(2, leaf_sizes=LONG, leaf_units=LONG), "leaf_sizes"),
        (many_boxes(1) | {"foci": LONG}, "foci"),
        (many_boxes(1) | {"frame": np.zeros((1000, 1000), "f2")}, "frame"),
    ],
)
def test_lengths_are_compared_before_any_is_unpacked(arrays, name, tmp_path, monkeypatch):
    np.savez_compressed(path := tmp_path / "c.npz", **arrays)
    unpacked, read_array = [], np.lib.format.read_array

    def noted(stream, **options):
        unpacked.append(stream.name)
        return read_array(stream, **options)

    monkeypatch.setattr(np.lib.format, "read_array", noted)
    with pytest.raises(CertificateError, match=f"{name} has the wrong length"):
        verify_certificate(path)
    assert unpacked == ["format.npy"]


@pytest.mark.parametrize(("make", "size"), [(many_leaves, 10), (many_boxes, 15)])
def test_a_check_is_given_up_at_any_stage(make, size, tmp_path, monkeypatch):
    """Here a second passes with each look at the clock."""

    def seconds_for(size, limit=np.inf):
        np.savez_compressed(path := tmp_path / "c.npz", **make(size))
        clock = count()
        monkeypatch.setattr(file, "time", SimpleNamespace(monotonic=lambda: next(clock)))
        verify_certificate(path, max_seconds=limit)
        return next(clock)

    needed = seconds_for(size)
    assert needed > seconds_for(2) + 1000
    for limit in np.linspace(1, needed - 2, 7):
        with pytest.raises(CertificateError, match=r"limit of [\d.]+ s.*neither proved nor"):
            seconds_for(size, limit)


def test_the_command_has_that_limit(tmp_path):
    np.savez(path := tmp_path / "c.npz", **many_boxes(1))
    command = [sys.executable, "-m", "solvers.verify", path, "--max-seconds", "0"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (ended.returncode, "within its limit of 0 s" in ended.stderr) == (1, True)
