"""Loading the kernels, shown on a small one added to a copy of the package."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.system

KERNEL = """
from solvers.tight.kernels import cache
from solvers.tight.kernels.jit import entry
from solvers.tight.part import part

@entry(0)
def whole(number):
    return part(number)

cache.mark_complete()
print(whole(0), "loaded" if whole.stats.cache_hits else "compiled")
"""
PART = (
    "from solvers.tight.kernels.jit import inner\n@inner\ndef part(number):\n    return number + {}"
)


class Installed:
    def __init__(self, folder):
        self.folder, self.tight = folder, folder / "solvers" / "tight"
        shutil.copytree(ROOT / "solvers", folder / "solvers", ignore=lambda *_: ["__pycache__"])
        (self.tight / "whole.py").write_text(KERNEL)
        (folder / "temp").mkdir()
        self.edit(1)

    def edit(self, number):
        (self.tight / "part.py").write_text(PART.format(number))

    def block(self, *paths):
        """A file in a folder's place stops root too."""
        for path in paths:
            (self.folder / path).touch()

    def start(self, before="", **env):
        own = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
        own |= {"HOME": str(self.folder / "home"), "TMPDIR": str(self.folder / "temp")}
        command = [sys.executable, "-Bc", f"{before}\nimport solvers.tight.whole"]
        return subprocess.Popen(
            command, cwd=self.folder, env=own | env, stdout=subprocess.PIPE, text=True
        )

    def run(self, before="", **env):
        return self.start(before, **env).communicate()[0].strip()


@pytest.fixture
def installed(tmp_path):
    return Installed(tmp_path)


@pytest.mark.also_lowest
@pytest.mark.also_newest
@pytest.mark.parametrize("also", [[], ["home"]])
def test_a_read_only_package_is_cached_elsewhere_and_never_stale(installed, also):
    installed.block("solvers/tight/__pycache__", *also)
    assert [installed.run(), installed.run()] == ["1 compiled", "1 loaded"]
    installed.edit(2)
    assert installed.run() == "2 compiled"


def test_a_temporary_folder_open_to_others_is_not_used(installed):
    installed.block("solvers/tight/__pycache__", "home")
    shared = installed.folder / "temp" / f"var-orchestrator-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert installed.run() == "1 compiled"
    assert not list(shared.iterdir())


def test_kernels_compiled_into_an_image_are_used_once_it_is_read_only(installed):
    assert installed.run() == "1 compiled"
    read_only = """
import tempfile
plain = tempfile.TemporaryFile
def refuse(dir):
    if "__pycache__" in str(dir):
        raise PermissionError
    return plain(dir=dir)
tempfile.TemporaryFile = refuse
"""
    assert installed.run(read_only) == "1 loaded"


def test_first_imports_at_once_compile_once_for_each_type_of_cpu(installed):
    started = [installed.start(**cpu) for cpu in [{}, {"NUMBA_CPU_NAME": "generic"}] * 2]
    answers = sorted(process.communicate()[0].strip() for process in started)
    assert answers == ["1 compiled"] * 2 + ["1 loaded"] * 2
    assert len({file.parent for file in installed.tight.rglob("*.nbc")}) == 2


@pytest.mark.also_lowest
def test_a_file_cut_short_heals(installed):
    installed.run()
    next(installed.tight.rglob("*.nbc")).write_bytes(b"")
    assert [installed.run() for _ in range(3)] == ["1 compiled", "1 compiled", "1 loaded"]


SLOW_TO_LOAD = """
import sys, time
import numpy as np
from solvers import Outcome, minimize_var

returns = np.random.default_rng(0).normal(size=(50, 3))
for method in ("milp", "alg12", "cvar"):
    minimize_var(returns, method=method)
assert "numba" not in sys.modules

hours, clock = [0], time.perf_counter
time.perf_counter = lambda: clock() + 3600 * hours[0]

class Slow:
    def find_spec(self, name, *_):
        hours[0] += name == "numba"

class Wrapper:
    def solve(self, problem, budget):
        inner = minimize_var(problem.returns, time_limit=600)
        assert budget.remaining
        return Outcome(inner.weights, inner.bound)

sys.meta_path.insert(0, Slow())
assert minimize_var(returns, method=Wrapper(), time_limit=600).status == "certified" and hours[0]
"""


def test_numba_is_loaded_by_the_first_method_that_needs_it_and_on_nobodys_clock():
    assert subprocess.run([sys.executable, "-c", SLOW_TO_LOAD], cwd=ROOT).returncode == 0
