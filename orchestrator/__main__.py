"""python -m orchestrator, and the command var-orchestrator."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from orchestrator.execution.protocol import ONE_THREAD


def main() -> NoReturn:
    # BLAS reads these when NumPy is imported. Inline solves are timed on one thread too.
    os.environ.update(ONE_THREAD)
    # A user's own method may lie here, where `python -m` would find it.
    sys.path.append(str(Path.cwd()))
    from orchestrator import cli

    cli.main()


if __name__ == "__main__":
    main()
