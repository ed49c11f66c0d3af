"""The command line: arguments in, one sentence and an exit code out."""

import argparse
import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from orchestrator.errors import InputError
from orchestrator.signals import Stop
from orchestrator.terminal import complain, guarded, say
from orchestrator.version import __version__

_EXAMPLES = """examples:
  python -m orchestrator                        a small sweep on the synthetic market
  python -m orchestrator +sweep=paper dry_run=true
  python -m orchestrator +sweep=frontier dataset=file dataset.path=returns.parquet
  python -m orchestrator +sweep=portfolio dataset.path=prices.csv holdout=0.3
  python -m orchestrator.report outputs/paper

sweeps: paper, benchmark, frontier, public, portfolio. --cfg job lists every key."""


def main() -> NoReturn:
    parser = argparse.ArgumentParser(
        prog="python -m orchestrator",
        description="Run VaR portfolio methods over a grid of instances.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    parser.add_argument("--config-dir", "-cd", type=Path, help="your own sweep/ and method/")
    parser.add_argument("--cfg", "-c", nargs="?", const="job", choices=["job"], help="show config")
    parser.add_argument("--version", action="version", version=__version__)
    arguments = parser.parse_intermixed_args()
    stop = Stop()
    stop.listen()
    try:
        code = guarded(lambda: _run(arguments, stop))
    except KeyboardInterrupt:
        complain(f"Stopped; every finished result is kept. To resume:\n  {_command(sys.argv[1:])}")
        code = 128 + (stop.signal or signal.SIGINT)
    if any(thread.name.startswith("abandonable") for thread in threading.enumerate()):
        # A thread is still inside SCIP or Ray, where a normal exit would hang or crash.
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)


@contextmanager
def _warnings_as_lines(category: type[Warning]) -> Iterator[None]:
    """Each text once, though every instance of a grid raises it again."""
    shown = set[str]()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=category):
        warnings.showwarning = show
        yield


def _run(arguments: argparse.Namespace, stop: Stop) -> int:
    # Imported late, so that --help and a mistyped key are answered at once.
    from orchestrator.config.compose import as_yaml, compose_config

    config = compose_config(arguments.overrides, arguments.config_dir)
    if arguments.cfg:
        say(as_yaml(config))
        return 0

    from orchestrator.data.download import DownloadError
    from orchestrator.run import run
    from solvers import ProblemError, ProblemWarning

    try:
        with _warnings_as_lines(ProblemWarning):
            return run(config, arguments.config_dir, stop)
    except ProblemError as error:
        raise InputError(str(error)) from None
    except DownloadError as error:
        others = [word for word in sys.argv[1:] if not word.startswith(("dataset=", "dataset."))]
        saved = f"dataset.path={error.filename}"
        raise InputError(
            f"{error}\nWith a copy of that file in this folder:\n"
            f"  {_command([*others, 'dataset=french', saved])}\nWith returns of your own:\n"
            f"  {_command([*others, 'dataset=file', 'dataset.path=returns.csv'])}\n"
            f"On synthetic data:\n  {_command([*others, 'dataset=synthetic'])}"
        ) from None


def _command(words: Sequence[str]) -> str:
    return shlex.join(["python", "-m", "orchestrator", *words])
