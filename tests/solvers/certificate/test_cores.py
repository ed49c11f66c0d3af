"""A proof by boxes gets the same verdict on several cores as on one."""

import os
import signal

import numpy as np
import psutil
import pytest

from solvers import CertificateError, minimize_var, verify_certificate
from solvers.certificate import boxes, copies


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    returns, path = np.random.default_rng(0).standard_t(5, (5000, 5)), tmp_path_factory.mktemp("a")
    result = minimize_var(returns, 0.05, certificate=path / "proof.npz")
    assert np.load(result.certificate)["proof"] == "boxes"
    return result


@pytest.fixture(autouse=True)
def many_subtrees(monkeypatch):
    monkeypatch.setattr(boxes, "NODES_AT_ONCE", 64)


def test_the_copies_share_the_work_and_are_gone_afterwards(proof, monkeypatch, tmp_path):
    small_subtree, before = boxes._Check._small_subtree, psutil.Process().children()

    def noted(*arguments):
        (tmp_path / str(os.getpid())).touch()
        small_subtree(*arguments)

    monkeypatch.setattr(boxes._Check, "_small_subtree", noted)
    assert verify_certificate(proof.certificate, threads=3).bound == proof.bound
    assert len(list(tmp_path.iterdir())) > 1 and psutil.Process().children() == before


def test_a_false_bound_is_refused(proof, tmp_path):
    arrays = dict(np.load(proof.certificate))
    arrays["bound"] = np.array(0.9999 * proof.objective)
    np.savez(tmp_path / "false.npz", **arrays)
    with pytest.raises(CertificateError, match="is not ruled out"):
        verify_certificate(tmp_path / "false.npz", threads=3)


def test_what_a_killed_copy_had_taken_is_checked_here(proof, monkeypatch):
    small_subtree, parent, was_killed = (
        boxes._Check._small_subtree,
        os.getpid(),
        copies.shared_flags(1),
    )

    def fatal(*arguments):
        if os.getpid() != parent:
            was_killed[0] = True
            os.kill(os.getpid(), signal.SIGKILL)
        small_subtree(*arguments)

    monkeypatch.setattr(boxes._Check, "_small_subtree", fatal)
    assert verify_certificate(proof.certificate, threads=3).bound == proof.bound and was_killed[0]


@pytest.mark.parametrize("threads", [0, 1.5, None, "2"])
def test_threads_must_be_a_count(proof, threads):
    with pytest.raises(CertificateError, match="threads must be a whole number"):
        verify_certificate(proof.certificate, threads=threads)


def test_an_error_here_ends_the_copies():
    parent, before = os.getpid(), psutil.Process().children()

    def job():
        if os.getpid() == parent:
            raise KeyboardInterrupt
        signal.pause()

    with pytest.raises(KeyboardInterrupt):
        copies.run_in_copies(job, 3)
    assert psutil.Process().children() == before
