"""`+sweep=portfolio`: one task, watched while it runs, and then printed."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from orchestrator.config.methods import Purpose
from orchestrator.config.schema import Config
from orchestrator.console.activity import doing
from orchestrator.console.signals import Stop
from orchestrator.console.terminal import say, transcribed
from orchestrator.errors import InputError
from orchestrator.execution.protocol import Answer
from orchestrator.instances.cross_plan import CrossPlan
from orchestrator.instances.goals import main_risk, offsets_of
from orchestrator.instances.grid import Grid
from orchestrator.instances.sources import Source
from orchestrator.portfolio.frontier import chosen_limit
from orchestrator.portfolio.holdout import split_holdout
from orchestrator.portfolio.presenting import present_portfolio
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.shares import last_quotes
from orchestrator.portfolio.summary import rate, show_progress
from orchestrator.portfolio.timetable import Timetable
from orchestrator.run import Runner, read_data
from orchestrator.store.proofs import checkpoint_of, forget_checkpoint
from orchestrator.store.reading import load_results
from orchestrator.store.sheet import SHEET
from orchestrator.store.tasks import Task
from solvers.lp.attainable import plainly_unattainable


class PortfolioRunner(Runner):
    def __init__(self, config: Config, config_dir: Path | None) -> None:
        timetable = Timetable(config.time_limit)
        super().__init__(config, config_dir, Purpose(resumable=True))
        with transcribed(notes := list[str]()):
            data, self.record = read_data(config)
            fitted, held_out = split_holdout(data, config.holdout)
            with doing("stating the problem"):
                grid = Grid(config, data.on(fitted), self.known_ids)
            if len(held_out):
                Source(data.on(held_out), []).series(offsets_of(main_risk(config), config))
            self._task = task = Task(next(grid.instances()), self.methods[0], config.time_limit)
            quotes = last_quotes(data, task.instance.block.names) if config.capital else None
            self._request = Request(config, task, grid, data, held_out, quotes, notes, timetable)
            chosen_limit(self._request)
            _refuse_unattainable(self._request)
            self.tables, self.plan = grid.tables, CrossPlan(config, grid.instances, self.methods)
        self.watch = partial(show_progress, self._request)
        # A memory limit can be enforced only on a task in one process.
        self.splits_proof = bool(
            config.ray.address and task.method.can_record and not config.memory_limit_mb
        )

    def files(self) -> list[str]:
        names = [SHEET, "weights.csv"]
        if self.config.constraints.previous is not None:
            names += ["trades.csv", "rebalancing.csv"]
        if self.config.capital:
            names.append("shares.csv")
        return names

    def next_task(self) -> Task | None:
        timetable = self._request.timetable
        if (task := super().next_task()) is None:
            return None
        if self.config.ray.address:  # the wait for a cluster's workers does not count
            timetable.restart()
        return replace(task, seconds=timetable.for_the_solve(self.config.certificates))

    def on_start(self) -> None:
        if checkpoint_of(self.config.output, self._task.id).is_dir():
            say("Going on from the saved proof; time_limit counts its earlier runs too.")

    def on_cut_short(self, answer: Answer) -> None:
        if answer.get("weights"):
            present_portfolio(answer, self._request, None)

    def present(self, stop: Stop) -> bool:
        row = load_results(self.config.output, latest=True).iloc[0].dropna().to_dict()
        if _has_no_use_for_checkpoint(row, self.config.certificates):
            forget_checkpoint(self.config.output, self._task.id)
        present_portfolio(row, self._request, stop)
        return True


def _refuse_unattainable(request: Request) -> None:
    """A target that was meant for a year is the usual cause, so show it for a year too."""
    target, reason = request.problem.min_return, plainly_unattainable(request.problem)
    if reason and target is not None and request.period.per_year:
        raise InputError(f"{reason} That is {rate(request, target)}.")


def _has_no_use_for_checkpoint(row: Answer, certificates: bool) -> bool:
    """The proof has ended, with any certificate that was asked for; or its record was refused."""
    ended = row["status"] in ("certified", "feasible", "infeasible")
    if "verified" not in row:
        return ended and not certificates
    return ended or not row["verified"]
