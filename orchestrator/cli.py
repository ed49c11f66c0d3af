"""The command line: arguments in, one sentence and an exit code out."""

import os
import signal
import sys
import threading
import warnings
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn
from urllib.parse import urlsplit

from orchestrator.config.arguments import command_line, parse_arguments
from orchestrator.console.activity import heartbeat
from orchestrator.console.signals import HOW_TO_RESUME, Stop
from orchestrator.console.terminal import complain, guarded, say
from orchestrator.console.text import listing
from orchestrator.errors import InputError

if TYPE_CHECKING:
    from orchestrator.config.schema import Config

_NO_RANGE_IN_TIME = (
    "within the time limit, the range of mean returns under the limits on holdings was not found: "
    "raise time_limit, or state grid.min_return or grid.max_var."
)


def main() -> NoReturn:
    resume = sys.argv[1:]
    stop = Stop()
    stop.listen()
    try:
        code = guarded(lambda: _run(resume, stop))
    except KeyboardInterrupt:
        how = os.environ.get(HOW_TO_RESUME) or command_line(resume)
        complain(f"Stopped; every finished result is kept. To resume:\n  {how}")
        code = 128 + (stop.signal or signal.SIGINT)
    if any(thread.name.startswith("abandonable") for thread in threading.enumerate()):
        # A thread is still inside SCIP or Ray, where a normal exit would hang or crash.
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)


def _run(words: list[str], stop: Stop) -> int:
    """Adds to the words what it takes to resume."""
    arguments = parse_arguments(words)
    from orchestrator.config.compose import as_yaml
    from orchestrator.config.multirun import configs_of

    configs = configs_of(arguments)
    if arguments.cfg:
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
    # Imported late, so that a mistyped key is answered at once.
    from orchestrator.backtest.runner import BacktestRunner
    from orchestrator.data.download import DownloadError
    from orchestrator.portfolio.audit import audit
    from orchestrator.portfolio.runner import PortfolioRunner
    from orchestrator.run import run
    from orchestrator.sweep.runner import SweepRunner
    from solvers import ProblemError, ProblemWarning
    from solvers.lp.attainable import NONE_IN_TIME
    from solvers.model.budget import OutOfTime

    runners = {"sweep": SweepRunner, "portfolio": PortfolioRunner, "backtest": BacktestRunner}
    complain_once = cache(complain)  # every instance of a grid raises a warning again
    try:
        with warnings.catch_warnings(action="always", category=ProblemWarning), heartbeat():
            warnings.showwarning = lambda message, *_, **__: complain_once(f"warning: {message}")
            if config.audit is not None:
                return audit(config, Path(config.audit).expanduser())
            return run(runners[config.mode](config, config_dir), stop)
    except ProblemError as error:
        raise InputError(str(error)) from None
    except OutOfTime as late:
        raise InputError(NONE_IN_TIME if late.best is None else _NO_RANGE_IN_TIME) from None
    except DownloadError as error:
        others = [word for word in sys.argv[1:] if not word.startswith(("dataset=", "dataset."))]
        saved = f"dataset.path={Path(urlsplit(config.dataset.url or '').path).name}"
        raise InputError(
            f"{error}\nWith a copy of that file in this folder:\n"
            f"  {command_line([*others, 'dataset=french', saved])}\nWith returns of your own:\n"
            f"  {command_line([*others, 'dataset=file', 'dataset.path=returns.csv'])}\n"
            f"On synthetic data:\n  {command_line([*others, 'dataset=synthetic'])}"
        ) from None
