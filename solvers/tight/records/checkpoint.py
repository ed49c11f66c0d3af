"""What one solve leaves on disk: the journals of its trees, and a checkpoint to resume from."""

import gzip
import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvers.model.arrays import is_sparse
from solvers.model.checks import ProblemError, warn
from solvers.model.problem import Problem
from solvers.model.standard_form import StandardForm
from solvers.solving.statement import statement
from solvers.tight.incumbent import Best
from solvers.tight.lifted import Lifted
from solvers.tight.records.journal import Journal
from solvers.tight.records.migrations import FORMAT, migrated

_STATE = "state.json.gz"


class Proof(NamedTuple):
    kind: str
    journal: Journal
    lifted: Lifted


class Records:
    """With neither folder, nothing is written.

    Args:
        scratch: Asks for journals, which are nameless files here unless there is a checkpoint.
        checkpoint: The folder in which to save the state and any journals, and from which to go on.

    Attributes:
        saved: The state that an earlier run left, if it can be used.
        best: Its portfolio, which is of use even where its proof is not.
    """

    def __init__(
        self,
        form: StandardForm,
        gap: float,
        scratch: Path | None = None,
        checkpoint: Path | None = None,
    ) -> None:
        self._scratch, self._checkpoint = scratch, checkpoint
        self._journals: dict[int, Journal] = {}
        self.recording = scratch is not None
        self.proof: Proof | None = None  # of the bound, once it is over
        self.best: Best | None = None
        self.saved: dict[str, Any] | None = None
        if checkpoint:
            self._key = _key(form, gap)
            checkpoint.mkdir(parents=True, exist_ok=True)
            self._load(checkpoint)

    @property
    def is_resumable(self) -> bool:
        return self._checkpoint is not None

    def journal(self, tree: int) -> Journal | None:
        if self.recording and tree not in self._journals:
            file = _path(self._checkpoint, tree).open("w+b") if self._checkpoint else None
            self._journals[tree] = Journal(file or tempfile.TemporaryFile(dir=self._scratch))  # noqa: SIM115
        return self._journals.get(tree)

    def close(self, but: Iterable[int | None] = ()) -> None:
        """Close the journals, but for those of these trees."""
        for tree in set(self._journals).difference(but):
            with suppress(OSError):
                self._journals.pop(tree).file.close()

    def journal_sizes(self) -> dict[int, int]:
        for journal in self._journals.values():
            if journal.failure:
                raise journal.failure
        return {tree: journal.size for tree, journal in self._journals.items()}

    def save(
        self, seconds: float, best: Best, schedule: dict[str, Any], journals: dict[int, int]
    ) -> None:
        """The journals reach the disk first, and those that it replaces go last."""
        assert self._checkpoint is not None
        for tree in journals:
            with _path(self._checkpoint, tree).open("ab") as file:
                os.fsync(file.fileno())
        state = {
            "format": FORMAT,
            "key": self._key,
            "seconds": seconds,
            "best": [best.value, None if best.weights is None else best.weights.tolist()],
            "journals": list(journals.items()),
            "schedule": schedule,
        }
        unfinished = self._checkpoint / f"{_STATE}.tmp"
        with unfinished.open("wb") as file:
            file.write(gzip.compress(json.dumps(state).encode(), 1))  # for its checksum
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self._checkpoint / _STATE)
        for path in self._checkpoint.glob("*.journal"):
            if int(path.stem) < max(journals, default=0) and int(path.stem) not in journals:
                path.unlink()

    def _load(self, checkpoint: Path) -> None:
        try:
            state = json.loads(gzip.decompress((checkpoint / _STATE).read_bytes()))
        except FileNotFoundError:
            return
        except (gzip.BadGzipFile, EOFError, zlib.error, ValueError):
            state = {}
        if state.get("format", 1) > FORMAT:
            raise ProblemError(
                f"the proof saved in {checkpoint} is from a later release: upgrade "
                "var-orchestrator, or delete that folder to start again."
            )
        if state.get("key") != self._key:
            warn(f"the proof saved in {checkpoint} is damaged or is another's, so it starts again.")
            return
        state = migrated(state)
        value, weights = state["best"]
        self.best = Best(value, None if weights is None else np.array(weights))
        sizes = {_path(checkpoint, tree): size for tree, size in state["journals"]}
        whole = all(path.exists() and path.stat().st_size >= size for path, size in sizes.items())
        if self.recording and not (sizes and whole):
            warn("the saved proof has no record for a certificate, so only its portfolio is used.")
            (checkpoint / _STATE).unlink()  # it must not be paired with the new journals
            return
        # Once begun, the record is kept up, in case a certificate is asked for again.
        self.saved, self.recording = state, bool(sizes) and whole
        for tree, size in state["journals"] if self.recording else ():
            os.truncate(_path(checkpoint, tree), size)
            self._journals[tree] = Journal(_path(checkpoint, tree).open("r+b"))


def _path(checkpoint: Path, tree: int) -> Path:
    return checkpoint / f"{tree}.journal"


def _key(form: StandardForm, gap: float) -> str:
    """Tells one problem's checkpoint from another's. Change it, and all saved proofs are lost."""
    if isinstance(form, Problem) and not is_sparse(form.risk.table):
        return _key_of_one_var(form, gap)
    hasher = hashlib.sha256(ascii(gap).encode())
    for name, values in sorted(statement(form, [""] * form.assets).items()):
        hasher.update(f"{name}{np.shape(values)}".encode())
        hasher.update(np.asarray(values).tobytes())
    return hasher.hexdigest()


def _key_of_one_var(problem: Problem, gap: float) -> str:
    terms = (
        1,
        problem.returns.shape,
        problem.tail,
        problem.min_return,
        problem.max_var,
        gap,
    )
    hasher = hashlib.sha256(ascii(terms).encode())
    region = problem.constraints
    arrays = [
        problem.returns,
        problem.means,
        region.lower,
        region.upper,
        region.rows,
        region.floors,
    ]
    for name, value in problem.mandate.items():
        hasher.update(name.encode())
        arrays.append(np.asarray(value))
    if problem.probabilities is not None:
        arrays.append(np.array(problem.alpha))
    for array in arrays:
        hasher.update(np.ascontiguousarray(array + 0.0).tobytes())
    return hasher.hexdigest()
