"""The `ray` command, able to add a node while bound to loopback.

The switch that binds Ray to loopback also makes `ray start --address` refuse, taking the machine
for a Mac. Only the command's own view of that switch is changed here.

It refuses to start a Ray that would ask outside addresses, so that no regression reaches any.
"""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

from ray.scripts import scripts

if __name__ == "__main__":
    report_url = os.environ.get("RAY_USAGE_STATS_REPORT_URL", "")
    if not (Path.home() / "ray_bootstrap_config.yaml").exists() or "//127.0.0.1:" not in report_url:
        sys.exit("this Ray would contact outside addresses")
    scripts.ray_constants = SimpleNamespace(**vars(scripts.ray_constants))
    scripts.ray_constants.ENABLE_RAY_CLUSTER = True
    scripts.main()
