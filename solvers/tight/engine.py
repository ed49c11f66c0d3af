"""One solve: the opening search, then the proof. Importing this loads every kernel."""

import functools
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.certificate.writing import Chunked
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError, warn
from solvers.model.method import Outcome
from solvers.model.problem import Problem
from solvers.model.standard_form import StandardForm
from solvers.reductions.normalization import Normalization
from solvers.tight.boxes import certificate as boxes
from solvers.tight.conflicts import certificate as conflicts, screening
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.groups import certificate as groups
from solvers.tight.hulls import certificate as hulls
from solvers.tight.incumbent import Incumbent
from solvers.tight.kernels import cache
from solvers.tight.kinds import kinds_for
from solvers.tight.lifted import Lifted
from solvers.tight.records.checkpoint import Proof, Records
from solvers.tight.records.journal import Journal, Piece
from solvers.tight.schedule.messages import SECOND
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.remote import RemoteWorkers
from solvers.tight.schedule.scheduler import Schedule
from solvers.tight.schedule.threads import supervised
from solvers.tight.schedule.worker import Worker, WorkerSetup
from solvers.tight.search.choice import search_for
from solvers.tight.search.effort import Effort
from solvers.tight.search.local import Searcher
from solvers.tight.search.opening import Opening, leaves_it_to_the_proof, within_constraints
from solvers.tight.search.rounding import Rounding
from solvers.tight.search.shortlist import is_wide

cache.mark_complete()

_OPENING_SHARE, _SHORTLIST_SHARE, _LATE_SHARE, _ROUNDING_SHARE = 0.3, 0.6, 0.4, 0.25
_SECONDS_BETWEEN_SAVES = 3.0
_UNDECIDED = (
    "the proof met a case too close for floating point to decide; if the weights are tiny beside "
    "their bounds, narrow the bounds."
)


def solve(
    effort: Effort,
    form: StandardForm,
    budget: Budget,
    records: Records | None = None,
    remote: RemoteWorkers | None = None,
) -> Outcome:
    """Search for a portfolio, and refute the level that is `budget.gap` above it.

    `form` is normalised. `records` may hold a checkpoint to go on from, and gets the proof of
    the bound. With `remote` workers, no thread here works on the proof.
    """
    records, seed = records or Records(form, budget.gap), effort.seed
    lifted = Lifted(form)
    stop = np.zeros(1, dtype=np.int64)
    best = Incumbent(lifted, budget.gap, budget.record, is_rounded=True)
    if records.saved:
        budget.carry_over(records.saved["seconds"])
        seed += int(1000 * budget.elapsed)  # or the searches would only repeat themselves
    if records.best:
        best.adopt(records.best)
    search, schedule = search_for(best, seed, stop), None
    kinds = kinds_for(lifted)
    plain_ceiling = functools.cache(partial(screening.plain_ceiling, lifted))
    next_save = budget.elapsed + _SECONDS_BETWEEN_SAVES

    def bound() -> float:
        return best.objective(schedule.proved.level if schedule else plain_ceiling())

    def on_tick() -> None:
        nonlocal next_save
        if schedule and records.is_resumable and budget.elapsed > next_save:
            _save(schedule)
            next_save = budget.elapsed + _SECONDS_BETWEEN_SAVES
        # A saved bound is known only once the schedule is back.
        if budget.report_is_due and (schedule or not records.saved):
            budget.report(None if best.weights is None else best.objective(best.value), bound())

    with budget.phase("search"):
        safest = _open(effort, search, budget, _OPENING_SHARE, on_tick)
        if best.continuous.lifted is not lifted and any(own.is_relaxed for own in kinds):
            _open(effort, search_for(best.continuous, seed, stop), budget, _LATE_SHARE, on_tick)
    if budget.remaining or records.is_resumable:
        with budget.phase("proof"):
            schedule = Schedule(kinds, plain_ceiling(), best, budget, records)
            jobs = _jobs(schedule, kinds, search, budget, remote)
            try:
                supervised(jobs, stop, budget, 1.0, on_tick)
            finally:
                if records.is_resumable:
                    _save(schedule)
        budget.counts.update(schedule.counts)
    _name_the_proof(records, lifted, schedule)

    if schedule is None or not schedule.finished:
        return Outcome(best.weights, bound(), timed_out=True)
    if not schedule.succeeded:
        if best.weights is None:
            raise ProblemError(f"no admissible portfolio was found, and {_UNDECIDED}")
        return Outcome(best.weights, bound(), message=_UNDECIDED)
    if best.weights is None:
        cap = form.max_var if isinstance(form, Problem) else None
        seen = None if cap is None or safest is None else cap - safest
        return Outcome(infeasible=True, lowest_var_seen=seen)
    return Outcome(best.weights, bound())


def search_only(effort: Effort, form: StandardForm, budget: Budget) -> Outcome:
    stop = np.zeros(1, dtype=np.int64)
    best = Incumbent(Lifted(form), 0, budget.record, is_rounded=True)
    _open(effort, search_for(best, effort.seed, stop), budget, 1.0, lambda: None)
    return Outcome(best.weights, timed_out=bool(stop[0]) or best.weights is None)


def proof_arrays(
    form: StandardForm, proof: Proof | None, bound: float | None
) -> tuple[Floats, Mapping[str, ArrayLike | Chunked]]:
    """For a certificate, with its anchor. Without a proof, one that the target is out of reach."""
    if proof is None:
        lifted = Lifted(Normalization(form).apply())
        proof = _of_one_piece(screening.proof_that_target_is_too_high(lifted), lifted)
    kind, journal, lifted = proof
    if kind == "boxes":
        arrays = boxes.proof_arrays(journal, form, bound or 0.0)
    else:
        writer = {"conflicts": conflicts, "groups": groups, "hulls": hulls}[kind]
        arrays = writer.proof_arrays(journal, form, lifted)
    return lifted.anchor, {"proof": kind, **arrays}


def _open(
    effort: Effort, search: Searcher, budget: Budget, share: float, on_tick: Callable[[], None]
) -> float | None:
    """Until this share of the time is used. Shortlists may take more: they give the most.

    Returns the widest margin to the limits on risks that it has seen, unless it had to round.
    """
    if isinstance(search, Rounding):
        _open(effort, search.unrounded, budget, min(share, _SHORTLIST_SHARE), on_tick)
        job, used = partial(_round, effort, search, budget), budget.elapsed / budget.time_limit
        supervised([job], search.stop, budget, max(share, min(used + _ROUNDING_SHARE, 1)), on_tick)
        return None
    opening = Opening(effort, search)
    if isinstance(problem := opening.safest.form, Problem) and is_wide(problem):
        job = partial(opening.among_shortlists, problem, budget)
        supervised([job], opening.stop, budget, max(share, _SHORTLIST_SHARE), on_tick)
    helpers = [partial(opening.help, number) for number in range(1, budget.threads)]
    supervised([partial(opening.among_all, budget), *helpers], opening.stop, budget, share, on_tick)
    return opening.safest.value


def _round(effort: Effort, search: Rounding, budget: Budget) -> None:
    best = search.incumbent
    # A tree that splits weights lingers in the first region that it finds, so find the best.
    if leaves_it_to_the_proof(best.lifted) and best.lifted.tails.blocks:
        ConflictProof(best.lifted).probe(search.unrounded, SECOND // 8)
    search.explore(effort.starts, effort.kicks)
    has_limits_on_risks = any(best.form.risks)
    if best.weights is None and not has_limits_on_risks:
        with suppress(OutOfTime):
            if (plain := within_constraints(best.form, budget)) is not None:
                search.polish_from(plain, effort.kicks)


def _jobs(
    schedule: Schedule,
    kinds: list[ProofKind],
    search: Searcher,
    budget: Budget,
    remote: RemoteWorkers | None,
) -> list[Callable[[], None]]:
    """One for each thread, or one that minds the remote workers."""
    best, stop = search.incumbent, search.stop

    def work(number: int) -> None:
        own = search_for(best, search.seed + number, stop) if number else search
        worker = Worker(own, kinds)
        if remote:
            setup = WorkerSetup(best.form, kinds_for, budget.gap, search.seed + 1)
            remote.serve(schedule, setup, stop)
        while not stop[0] and not schedule.finished:
            if request := schedule.request_for(number):
                schedule.accept(number, worker.carry_out(request))
            else:
                time.sleep(0.001)
        worker.search_once_more(
            thoroughly=number == 0 and (schedule.counts["nodes"] > 1 or bool(best.lifted.cvars))
        )

    return [partial(work, number) for number in range(1 if remote else budget.threads)]


def _save(schedule: Schedule) -> None:
    try:
        schedule.save()
    except OSError as error:
        warn(f"the proof so far cannot be saved: {error.strerror}.")


def _name_the_proof(records: Records, lifted: Lifted, schedule: Schedule | None) -> None:
    """Tell the records which journal proves the bound."""
    proved = schedule and schedule.proved
    if proved and proved.tree is not None and (journal := records.journal(proved.tree)):
        records.proof = Proof(proved.kind, journal, lifted)
    elif records.recording:
        records.proof = _of_one_piece(screening.proof_of_plain_ceiling(lifted), lifted)


def _of_one_piece(piece: Piece, lifted: Lifted) -> Proof:
    return Proof(ConflictProof.name, Journal.of(piece), lifted)
