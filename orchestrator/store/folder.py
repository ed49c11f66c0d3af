"""The top of an output folder shows one command. The next one moves that to `runs/`."""

from contextlib import suppress
from pathlib import Path

from orchestrator.config.schema import Config
from orchestrator.console.terminal import say
from orchestrator.errors import InputError
from orchestrator.files import remove_leftovers
from orchestrator.files.ownership import is_edited, move, receipts, refuse_foreign, remove
from orchestrator.store.record import RECORD_FILES, RUNS, read_plan

_REPORTS = ("report", "report/against")


def refuse_to_harm_files(config: Config, written: list[str]) -> None:
    """Refuse up front to replace a user's file. `written` names the files of this mode alone."""
    output = config.output
    if previous := config.constraints.previous_file:
        at_risk = [*_shown(output), *(output / name for name in written)]
        if previous.resolve() in [path.resolve() for path in at_risk]:
            raise InputError(
                f"constraints.previous is {previous}, which this command replaces, so running "
                "it again would trade twice. Name a copy of that file, or set another "
                "output_dir."
            )
    refuse_foreign(output / name for name in (*RECORD_FILES, "report/index.html", *written))


def put_away_earlier_command(output: Path, new_run_id: str) -> None:
    """Move its weights and report to `runs/`, so that nobody takes them for the new command's."""
    for report in _REPORTS:
        remove_leftovers(output / report)
    if not (shown := _shown(output)):
        return
    folder = output / RUNS / f"before-{new_run_id}"
    # An earlier release left the files of one command beside the plan of a later one.
    if all(shown.values()):
        with suppress(InputError):
            if plan := read_plan(output):
                folder = output / RUNS / plan[0].run_id
    for path in shown:
        if is_edited(path):
            remove(path)  # to kept/, as it no longer is what that command wrote
        else:
            move(path, folder / path.relative_to(output))
    say(f"The files of the command before are kept in {folder}.")


def _shown(output: Path) -> dict[Path, str]:
    """The reports and weights, with their receipts."""
    # Reports first: an unfinished one of an earlier release is known by the folder above it.
    folders = [*(output / report for report in _REPORTS), output]
    ours = (entry for folder in folders for entry in receipts(folder).items())
    return {path: receipt for path, receipt in ours if path.name not in RECORD_FILES}
