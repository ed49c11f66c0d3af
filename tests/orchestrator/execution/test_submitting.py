"""cluster/submit.sh, through each way in which Ray joins a job's words for its shell."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support import ROOT

RAY = """#!{python}
import shlex, subprocess, sys
words = sys.argv[sys.argv.index("--") + 1 :]
sys.exit(subprocess.call({join}(words), shell=True, executable="bash"))
"""


@pytest.mark.parametrize("join", ["subprocess.list2cmdline", "shlex.join"])
def test_the_users_words_reach_the_command_as_typed(tmp_path, join):
    (tmp_path / "ray").write_text(RAY.format(python=sys.executable, join=join))
    (tmp_path / "ray").chmod(0o755)
    folder = "a  b;$(touch hit)`touch hit`{x,y}*\"'%41 é€/"
    words = ["name=n", f"output_dir={folder}${{name}}", "grid.assets=range(3,5)", "--cfg", "job"]
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = subprocess.check_output(
        [ROOT / "cluster" / "submit.sh", "http://127.0.0.1:9", *words],
        env=os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)},
        cwd=tmp_path,
    )
    config = yaml.safe_load(printed)
    assert (config["output_dir"], config["grid"]["assets"]) == (f"{folder}n", [3, 4])
    assert config["ray"]["address"] == "auto" and not (tmp_path / "hit").exists()
