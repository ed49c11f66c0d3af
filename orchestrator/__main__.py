"""python -m orchestrator"""

import os

from orchestrator.execution.protocol import ONE_THREAD

if __name__ == "__main__":
    # BLAS reads these when NumPy is imported. Inline solves are timed on one thread too.
    os.environ.update(ONE_THREAD)
    from orchestrator.cli import main

    main()
