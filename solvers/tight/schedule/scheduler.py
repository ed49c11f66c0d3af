"""Sharing the workers' time between the search and the kinds of proof.

One kind *leads*, and gets most of the work. The others get enough to show whether they would do
better. Time is counted as work done, not read from a clock, so that one thread always gives one
answer.
"""

import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from solvers.model.budget import Budget
from solvers.tight.incumbent import Incumbent
from solvers.tight.records.checkpoint import Records
from solvers.tight.schedule.messages import SECOND, Assignment, Preparation, Report, Request
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.refutation import Refutation
from solvers.tight.schedule.track import Track

_SLICES = (SECOND // 200, SECOND // 50)
# Work for each unit of the proofs' work.
_PAYING_SEARCH, _IDLE_SEARCH = 0.3, 0.05
_SEARCH_AT_LEAST = SECOND // 2
_GAIN_THAT_PAYS = 0.01  # of the gap
# Of the proofs' work, for each kind that does not lead: while the leader's end is in reach, once it
# is not, and while the kind has yet to show what it can do.
_RESERVE, _RIVAL, _TRIAL = 0.02, 0.04, 0.3
_LEADERS_TRIAL, _LEADERS_HEAD_START, _LONGEST_TRIAL = SECOND // 2, 3 * SECOND, 5 * SECOND
_LONG_WAIT = 2 * SECOND
_LEADERS_PART = 0.62  # of `_work_left`, which errs on the high side


class Proved(NamedTuple):
    """The lowest level that has been refuted, and by which tree of which kind, if it took one."""

    level: float
    tree: int | None
    kind: str


@dataclass
class _Numbering:
    """Of new trees. Were it the schedule's own, a cycle would keep all tables after the solve."""

    incumbent: Incumbent
    records: Records
    begun: int = 0

    def new_tree(self, kind: ProofKind, level: float, number: int | None) -> Refutation:
        if number is None:
            number, self.begun = self.begun, self.begun + 1
        journal, first_rows = self.records.journal(number), kind.first_rows(self.incumbent)
        return Refutation(number, kind.name, self.incumbent, level, first_rows, journal)


class Schedule:
    """Workers, known by their numbers, ask it for requests and report back, from any thread.

    Args:
        kinds: The first leads at the start.
        ceiling: A level that is refuted already.
    """

    def __init__(
        self,
        kinds: Sequence[ProofKind],
        ceiling: float,
        incumbent: Incumbent,
        budget: Budget,
        records: Records,
    ) -> None:
        self._kinds, self._plain_ceiling = {kind.name: kind for kind in kinds}, ceiling
        self._incumbent, self._budget, self._records = incumbent, budget, records
        self._lock = threading.RLock()
        # The last of each worker.
        self._requests: dict[int, tuple[Request, Track | None] | None] = {}
        self._tracks: dict[str, Track] = {}  # each is begun when it first gets work
        self._search_work = self._last_success = 0
        self._least_gain = max(_GAIN_THAT_PAYS * incumbent.gap, 1e-9)
        self._numbering = _Numbering(incumbent, records)
        if records.saved:
            self._restore(records.saved["schedule"])
        self._leader = self._track(next(kind for kind in kinds if self._can_begin(kind)))
        self._began, self._work_before = budget.elapsed, self._work
        self._record_bound()

    @property
    def proved(self) -> Proved:
        with self._lock:
            levels = (Proved(*track.proved, name) for name, track in self._tracks.items())
            return min(levels, key=lambda proved: proved.level)

    @property
    def succeeded(self) -> bool:
        with self._lock:
            tracks = self._tracks.values()
            if any(
                track.main and track.main.complete and not track.falls_short for track in tracks
            ):
                return True
            return self.proved.level <= self._incumbent.threshold

    @property
    def finished(self) -> bool:
        with self._lock:
            return self.succeeded or not self._kinds_at_work()

    @property
    def counts(self) -> Counter[str]:
        with self._lock:
            return sum((track.counts for track in self._tracks.values()), Counter(iterations=1))

    def request_for(self, worker: int, stretch: int = 1) -> Request | None:
        """A slice of whatever is behind its share; None if there is nothing to do just now.

        A worker that is far away gets slices `stretch` times as long, unless others lack work.
        """
        with self._lock:
            self._requests[worker] = None
            work = min(max(self._proof_work // 20, _SLICES[0]), _SLICES[1])
            track, task = None, None
            if self._search_is_due():
                work *= stretch - 1
                self._search_work += work  # now, or all others would find it due as well
            else:
                track, task = self._assign(worker)
                if task is None:
                    return None
            if isinstance(task, Assignment):
                parts, workers = self._trees[task.tree].parts, len(self._requests)
                work *= max(stretch * min(parts, workers) // workers, 1)
            request = Request(self._incumbent.best, work, tuple(self._trees), task)
            self._requests[worker] = request, track
            return request

    def accept(self, worker: int, report: Report) -> None:
        with self._lock:
            sent = self._requests[worker]
            assert sent is not None
            request, track = sent
            self._incumbent.adopt(report.best)
            if track is None:
                self._search_work += report.work - request.work
                if report.best.value > request.best.value + self._least_gain:
                    self._last_success = self._search_work
            elif not isinstance(request.task, Assignment):
                track.anytime.work += report.work
                track.kind.learn(report.findings, report.work)
            elif (tree := self._trees.get(request.task.tree)) and report.explored:
                tree.accept(worker, report.explored, len(self._requests))
                track.end_attempt_if_done()
                proofs = (own.proved[1] for own in self._tracks.values())
                self._records.close(but=[*self._trees, *proofs])
                self._record_bound()

    def lose(self, worker: int) -> None:
        """What it did since its last report is done again. Its number is not to be used again."""
        with self._lock:
            self._requests.pop(worker, None)
            for tree in self._trees.values():
                tree.release(worker)

    def save(self) -> None:
        with self._lock:
            state = {
                "tracks": {name: track.saved() for name, track in self._tracks.items()},
                "kinds": {
                    name: {key: getattr(kind, key) for key in kind.learnt}
                    for name, kind in self._kinds.items()
                },
                "trees_begun": self._numbering.begun,
                "search": [self._search_work, self._last_success],
            }
            journals = self._records.journal_sizes()
        # Taken last, the incumbent is at least as good as any that a tree has relied on.
        self._records.save(self._budget.elapsed, self._incumbent.best, state, journals)

    def _record_bound(self) -> None:
        self._budget.record(bound=self._incumbent.objective(self.proved.level))

    def _restore(self, saved: dict[str, Any]) -> None:
        self._numbering.begun = saved["trees_begun"]
        self._search_work, self._last_success = saved["search"]
        for name, learnt in saved["kinds"].items():
            vars(self._kinds[name]).update(learnt)
        for name, state in saved["tracks"].items():
            self._track(self._kinds[name], state)

    @property
    def _trees(self) -> dict[int, Refutation]:
        return {tree.number: tree for track in self._tracks.values() for tree in track.trees}

    @property
    def _proof_work(self) -> int:
        return sum(track.work for track in self._tracks.values())

    @property
    def _work(self) -> int:
        return self._proof_work + self._search_work

    def _track(self, kind: ProofKind, saved: dict[str, Any] | None = None) -> Track:
        if kind.name not in self._tracks:
            self._tracks[kind.name] = Track(
                kind, self._incumbent, self._plain_ceiling, self._numbering.new_tree, saved
            )
        return self._tracks[kind.name]

    def _can_begin(self, kind: ProofKind) -> bool:
        """Without a main tree it cannot show that there is no portfolio."""
        return kind.has_main_tree or self._incumbent.weights is not None

    def _kinds_at_work(self) -> list[ProofKind]:
        return [
            kind
            for name, kind in self._kinds.items()
            if self._can_begin(kind) and not (name in self._tracks and self._tracks[name].has_ended)
        ]

    def _assign(self, worker: int) -> tuple[Track | None, Assignment | Preparation | None]:
        if not (kinds := self._kinds_at_work()):
            return None, None
        horizon = self._horizon()
        self._choose_leader(kinds, horizon)
        hurried = self._budget.elapsed > 0.3 * self._budget.time_limit
        due = [
            kind for kind in kinds if kind is not self._leader.kind and self._is_due(kind, horizon)
        ]
        for track in map(self._track, [*due, self._leader.kind]):
            # A rival is there to be measured, which its attempts do.
            on_trial = (
                track is not self._leader
                and self._leader.work_needed > horizon
                and not track.is_measured
            )
            left = self._work_left() * (_LEADERS_PART if track is self._leader else _RIVAL)
            if task := track.assign(worker, horizon, left, hurried or on_trial):
                return track, task
        return None, None

    def _search_is_due(self) -> bool:
        # If the time limit will cut the proof short, the portfolio is what the user gets.
        is_cut_short = self._leader.work_needed > self._work_left()
        if is_cut_short and self._search_work < _SEARCH_AT_LEAST:
            return self._search_work < 2 * self._proof_work
        paying = self._search_work < 4 * self._last_success + SECOND // 8
        share = _PAYING_SEARCH if paying else _IDLE_SEARCH
        # Each gain also shortens a tree at the target, but not one at a level that was planned.
        if self._leader.anytime.is_planned:
            share = min(share, _PAYING_SEARCH / 3)
        elif not self._leader.kind.has_main_tree:
            share /= 2.5
        share = max(share, self._leader.kind.search_share * is_cut_short)
        return self._search_work < share * self._proof_work

    def _is_due(self, kind: ProofKind, horizon: float) -> bool:
        """Whether a kind that does not lead is behind its share."""
        track, total = self._tracks.get(kind.name), self._proof_work
        work = track.work if track else 0
        in_reserve = work < _RESERVE * total and total > _LEADERS_HEAD_START
        if self._leader.anytime.is_planned and not self._leader.falls_short:
            # Its last attempt needs the time that the plan counts on. But in a tight corner of the
            # constraints, a tree of conflicts may end at once however long the tail.
            on_trial = kind.has_main_tree and work < min(_LEADERS_TRIAL, _TRIAL * total)
            return (on_trial or in_reserve) and total > self._leader.kind.unrivalled
        if kind.stands_in and (wait := self._wait_for_a_first_bound()):
            is_too_late = self._work_left() < wait - self._leader.work
            return is_too_late or (wait > _LONG_WAIT and work < wait / 4)
        longest = _LEADERS_TRIAL if kind.has_main_tree else _LONGEST_TRIAL
        on_trial = work < longest and not (track and track.is_measured)
        # It must have its say early enough to be of use within the time limit.
        is_late = on_trial and total > _LEADERS_TRIAL and self._budget.until(0.03) == 0
        if self._leader.work_needed <= horizon and not (is_late and not kind.has_main_tree):
            return in_reserve
        if kind.least_work > horizon:
            return work < _RESERVE * total
        is_the_hope = kind.has_main_tree and self._leader.falls_short
        return work < (_TRIAL if on_trial or is_the_hope else _RIVAL) * total

    def _wait_for_a_first_bound(self) -> float:
        """The work that a leader without a main tree expects to need for it, until it has one."""
        leader = self._leader
        return (
            0 if leader.kind.has_main_tree or leader.anytime.refuted else leader.anytime.last_work
        )

    def _choose_leader(self, kinds: list[ProofKind], horizon: float) -> None:
        """One that can finish, and soonest. Failing that, the one that will prove the most."""
        if self._leader.kind not in kinds:
            self._leader = self._track(kinds[0])
        leader = self._leader
        rivals = [
            track
            for track in self._tracks.values()
            if track.anytime.refuted and not track.has_ended
        ]
        if quickest := min(rivals, key=lambda track: track.work_needed, default=None):
            needed = max(quickest.work_needed, quickest.work)
            # A forecast counts for little if it lies far beyond the attempts that it is made from.
            is_credible = quickest.is_measured and needed <= min(
                horizon, 1000 * quickest.anytime.last_work
            )
            if is_credible and 4 * needed < leader.work_needed:
                self._leader = quickest
                return
        trial = max(_LEADERS_TRIAL, 2 * self._wait_for_a_first_bound())
        if leader.work_needed > horizon and (leader.is_measured or leader.work > trial):
            work = max(min(horizon, (10 if leader.anytime.is_planned else 3) * self._work), 1)
            self._leader = min([leader, *rivals], key=lambda track: track.outlook(work, horizon))

    def _horizon(self) -> float:
        """Work is out of reach if it is far more than the time left, or than all time so far."""
        return min(100 * self._work, self._work_left())

    def _work_left(self) -> float:
        """Until the time limit, on the high side."""
        budget = self._budget
        pace = max(self._work - self._work_before, 1) / max(budget.elapsed - self._began, 1e-3)
        return 1.5 * pace * budget.remaining
