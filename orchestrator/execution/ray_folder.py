"""The temporary folder of a Ray that we start, and the settings that keep that Ray silent."""

import os
import site
import tempfile
from pathlib import Path

from orchestrator.execution.protocol import USERS_HOME

_LONGEST_FOLDER = 37  # bytes: Ray's socket paths must fit in 107


def make_folder(root: str | None = None) -> Path:
    """In `root`, by default the system's place, or in /tmp if that leaves no room for sockets."""
    folder = Path(tempfile.mkdtemp(prefix="var-", dir=root)).absolute()
    if len(os.fsencode(folder)) > _LONGEST_FOLDER:
        folder.rmdir()
        return Path(tempfile.mkdtemp(prefix="var-", dir="/tmp"))
    return folder


def silencing_environment(folder: Path) -> dict[str, str]:
    """Makes the folder the home of Ray's processes, which then contact no outside address.

    Even with usage statistics off, a head asks the clouds' metadata addresses unless its home has
    this file, and posts a report that they are off.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": str(folder),
        USERS_HOME: str(Path.home()),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    }
