"""The command's flags. Hydra is not loaded for them, so that --help is answered at once."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.version import __version__

_EXAMPLES = """examples:
  python -m orchestrator                        a small sweep on the synthetic market
  python -m orchestrator +sweep=paper dry_run=true
  python -m orchestrator +sweep=frontier dataset=file dataset.path=returns.parquet
  python -m orchestrator +sweep=portfolio dataset.path=prices.csv holdout=0.3
  python -m orchestrator +sweep=portfolio datasets/renewal.yaml
  python -m orchestrator +sweep=backtest dataset=file dataset.path=prices.csv backtest.step=month
  python -m orchestrator.report outputs/paper

sweeps: paper, benchmark, frontier, public, portfolio, backtest. --cfg job lists every key."""


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog=command_line([]),
        description="Run VaR portfolio methods over a grid of instances.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides, and YAML files of keys")
    add("--config-dir", "-cd", "--config-path", "-cp", type=Path, help="your own config files")
    add("--config-name", "-cn", help="a file in that folder to start from")
    add("--multirun", "-m", action="store_true", help="run each combination of KEY=A,B")
    add("--cfg", "-c", nargs="?", const="job", help="job: show the config")
    add("--package", "-p", help="show only this part of it")
    add("--resolve", action="store_true", help="accepted: it is always shown resolved")
    add("--version", action="version", version=__version__)
    arguments, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        raise InputError(
            f"{unknown[0]} is not supported: Hydra only composes the config here, "
            "--cfg job prints it, and --help lists the flags."
        )
    if arguments.cfg not in (None, "job"):
        raise InputError(f"--cfg {arguments.cfg} would show settings without effect: use job.")
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise InputError("--resolve and --package go with --cfg job.")
    return arguments


def command_line(words: Sequence[str]) -> str:
    installed = Path(sys.argv[0]).name == "var-orchestrator"
    program = ["var-orchestrator"] if installed else ["python", "-m", "orchestrator"]
    return shlex.join([*program, *words])
