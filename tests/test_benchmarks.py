"""The scripts behind the manual's figures lean on internals, and must follow when those move."""

import runpy

import pytest

from tests.support import ROOT


@pytest.mark.parametrize("script", ["overhead.py", "reading.py", "scaling.py"])
def test_a_benchmark_script_loads(script):
    assert callable(runpy.run_path(str(ROOT / "benchmarks" / script))["main"])
