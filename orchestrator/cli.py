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
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from orchestrator.errors import InputError
from orchestrator.signals import Stop
from orchestrator.terminal import complain, guarded, say
from orchestrator.text import listing
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.config.schema import Config

_EXAMPLES = """examples:
  python -m orchestrator                        a small sweep on the synthetic market
  python -m orchestrator +sweep=paper dry_run=true
  python -m orchestrator +sweep=frontier dataset=file dataset.path=returns.parquet
  python -m orchestrator +sweep=portfolio dataset.path=prices.csv holdout=0.3
  python -m orchestrator.report outputs/paper

sweeps: paper, benchmark, frontier, public, portfolio. --cfg job lists every key."""
_HIDDEN = argparse.SUPPRESS
_HYDRAS_OTHER_FLAGS = {
    ("--info", "-i"): "--cfg job prints the config, and --version the release",
    ("--hydra-help",): "docs/configuration.md says what of Hydra works here",
    ("--shell-completion", "-sc"): "it needs Hydra to own the command line",
    ("--experimental-rerun",): "use --config-dir OUTPUT_DIR --config-name config",
}


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog=shlex.join(_program()),
        description="Run VaR portfolio methods over a grid of instances.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add("--config-dir", "-cd", type=Path, help="your own sweep/, method/ and config files")
    add("--config-path", "-cp", "--config", "--conf", type=Path, dest="config_dir", help=_HIDDEN)
    add("--config-name", "-cn", help="a file in that folder to start from")
    add("--multirun", "-m", action="store_true", help="run each combination of KEY=A,B")
    add("--cfg", "-c", nargs="?", const="job", choices=["job", "hydra", "all"], help="show config")
    add("--package", "-p", help="show only this part of it")
    add("--resolve", action="store_true", help="accepted: it is always shown resolved")
    add("--run", "-r", action="store_true", help=_HIDDEN)
    add("--version", action="version", version=__version__)
    for flags, reason in _HYDRAS_OTHER_FLAGS.items():
        if flag := next((word for word in words if word.partition("=")[0] in flags), None):
            raise InputError(f"{flag} is not supported: {reason}.")
    arguments = parser.parse_intermixed_args(words)
    if arguments.cfg not in (None, "job"):
        raise InputError(f"--cfg {arguments.cfg} would show settings without effect: use job.")
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise InputError("--resolve and --package go with --cfg job.")
    return arguments


def configs_of(arguments: argparse.Namespace) -> list["Config"]:
    # Imported late, so that --help and a mistyped key are answered at once.
    from orchestrator.config.compose import compose_config
    from orchestrator.config.multirun import compose_each

    given = (arguments.overrides, arguments.config_dir, arguments.config_name)
    return compose_each(*given) if arguments.multirun else [compose_config(*given)]


def main() -> NoReturn:
    resume = sys.argv[1:]
    stop = Stop()
    stop.listen()
    try:
        code = guarded(lambda: _run(resume, stop))
    except KeyboardInterrupt:
        complain(f"Stopped; every finished result is kept. To resume:\n  {_command(resume)}")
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


def _run(words: list[str], stop: Stop) -> int:
    """Adds to the words what it takes to resume."""
    arguments = parse_arguments(words)
    configs = configs_of(arguments)
    if arguments.cfg:
        from orchestrator.config.compose import as_yaml

        say("---\n".join(as_yaml(config, arguments.package) for config in configs))
        return 0
    if any("${now:" in word for word in words):
        folder = configs[0].output.parent if arguments.multirun else configs[0].output
        words.append(f"output_dir={folder}")
    if not arguments.multirun:
        return _run_one(configs[0], arguments.config_dir, stop)
    codes = []
    for number, config in enumerate(configs, 1):
        say(f"\nRun {number} of {len(configs)}: {config.output}")
        codes.append(guarded(partial(_run_one, config, arguments.config_dir, stop)))
    if failed := [str(config.output) for config, code in zip(configs, codes, strict=True) if code]:
        complain(f"error: not every run ended well: {listing(failed)}.")
    return max(codes)


def _run_one(config: "Config", config_dir: Path | None, stop: Stop) -> int:
    from orchestrator.data.download import DownloadError
    from orchestrator.run import run
    from solvers import ProblemError, ProblemWarning

    try:
        with _warnings_as_lines(ProblemWarning):
            return run(config, config_dir, stop)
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


def _program() -> list[str]:
    installed = Path(sys.argv[0]).name == "var-orchestrator"
    return ["var-orchestrator"] if installed else ["python", "-m", "orchestrator"]


def _command(words: Sequence[str]) -> str:
    return shlex.join([*_program(), *words])
