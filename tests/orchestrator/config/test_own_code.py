"""Editing any code of a user's own method makes its tasks run again, and no other edit does."""

import sys
from pathlib import Path

import cloudpickle
import pytest

from orchestrator.config.own_code import own_source
from tests.support import SMALL

FILES = {
    "method/mine.yaml": "{_target_: mine.build, part: {_target_: part.Part}}",
    "mine.py": """
import numpy as np
from kit.base import Base
from solvers import Outcome

def favourite():
    return 0

class Mine(Base):
    def solve(self, problem, budget):
        import late
        return Outcome(np.eye(problem.assets)[favourite()])

def build(part):
    return Mine()
""",
    "kit/base.py": "from . import sizes\nfrom .deep.limits import MOST\nclass Base: ...\n",
    "kit/sizes.py": "",
    "kit/deep/__init__.py": "",
    "kit/deep/limits.py": "MOST = 1\n",
    "kit/unused.py": "",
    "late.py": "import importlib, mine\nimportlib.import_module('by_name')\n",
    "by_name.py": "",
    "part.py": "class Part: ...\n",
    "unused.py": "",
}
WORDS = ("--config-dir", "own", *SMALL, "methods=[mine,cvar]", "grid.targets=null")


@pytest.fixture
def run(experiment, monkeypatch):
    """Each command imports the user's modules afresh, as a new process would."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in FILES.items():
        Path("own", name).parent.mkdir(parents=True, exist_ok=True)
        Path("own", name).write_text(text)

    def command(*words):
        try:
            return experiment.run(*WORDS, *words)
        finally:
            for name in list(sys.modules):
                if name.partition(".")[0] in ("mine", "kit", "late", "by_name", "part"):
                    module = sys.modules.pop(name)
                    if name in cloudpickle.list_registry_pickle_by_value():
                        cloudpickle.unregister_pickle_by_value(module)

    return command


def test_an_edited_helper_gives_its_new_result(experiment, run):
    assert run().code == 0
    Path("own/mine.py").write_text(FILES["mine.py"].replace("return 0", "return 3"))
    assert "1 already done, 1 to run" in run().text
    (weights,) = experiment.rows(latest=True).query("method == 'mine'").weights
    assert list(weights) == [0, 0, 0, 1, 0] and experiment.stored() == 3


def test_the_files_that_count_are_those_that_it_imports(run):
    run()
    for name in (name for name in FILES if name.endswith(".py")):
        Path("own", name).write_text(FILES[name] + "EDITED = True\n")
        assert f"{int('unused' not in name)} to run" in run("dry_run=true").text, name
        Path("own", name).write_text(FILES[name])


def test_moving_the_folder_changes_nothing(experiment, run):
    run()
    Path("own").rename("moved")
    ended = experiment.finish(experiment.start(*WORDS[2:], "--config-dir", "moved", "dry_run=true"))
    assert "2 already done, 0 to run" in ended.text


def test_a_method_in_the_running_script_counts_too(tmp_path, monkeypatch):
    (script := tmp_path / "script.py").write_text("class Mine: ...\n")
    monkeypatch.setattr(sys.modules["__main__"], "__file__", str(script), raising=False)
    assert own_source(["__main__"]) == "# __main__\nclass Mine: ...\n"
