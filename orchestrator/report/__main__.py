"""python -m orchestrator.report DIR [--against OLD]"""

import argparse
import sys
from pathlib import Path

from orchestrator.console.terminal import guarded


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m orchestrator.report",
        description="Write the report on whatever a sweep, a backtest or a portfolio has stored.",
    )
    parser.add_argument("folder", type=Path, help="the sweep's output_dir")
    parser.add_argument(
        "--baseline",
        nargs="+",
        metavar="METHOD",
        help="of several, the fastest on each instance; in a backtest, the first",
    )
    parser.add_argument("--output", type=Path, help="where to write (default: FOLDER/report)")
    parser.add_argument(
        "--gap",
        nargs="+",
        type=float,
        metavar="SHARE",
        help="looser gaps to give the time to, such as 0.05 for 5%%",
    )
    parser.add_argument(
        "--against",
        type=Path,
        metavar="OLD",
        help="compare with this folder instead, instance by instance (in FOLDER/report/against)",
    )
    arguments = parser.parse_args()
    if arguments.against and (arguments.baseline or arguments.gap):
        parser.error("--against compares each method with itself: leave out --baseline and --gap.")
    return guarded(lambda: int(not _publish(arguments)))


def _publish(arguments: argparse.Namespace) -> bool:
    from orchestrator.report.against.build import publish_comparison
    from orchestrator.report.build import publish, report_folder

    if arguments.against:
        folder = arguments.output or report_folder(arguments.folder) / "against"
        return publish_comparison(arguments.folder, arguments.against, folder)
    return publish(arguments.folder, arguments.baseline, arguments.output, arguments.gap)


if __name__ == "__main__":
    sys.exit(main())
