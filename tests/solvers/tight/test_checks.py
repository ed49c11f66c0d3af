"""The two checks on which a proof rests, against exact arithmetic."""

import re
from fractions import Fraction

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest
from llvmlite import ir

from benchmarks import arm_code
from solvers.tight.conflicts.level_problem import refutes
from solvers.tight.conflicts.node import Node, node_at
from solvers.tight.conflicts.packing import UNIT, surplus
from solvers.tight.conflicts.recorder import file_conflict, make_room, new_archive
from solvers.tight.conflicts.screening import best_slacks
from solvers.tight.conflicts.working_set import include_all, new_working_set
from solvers.tight.kernels import simd
from solvers.tight.kernels.memory import allocate
from solvers.tight.lifted import Lifted
from tests.solvers.tight.helpers import LIMITS, highest_level, level_problem_of, problem_of

exact = np.vectorize(Fraction, otypes=[object])


def verdict(problem, level, multipliers):
    level_problem, rows = level_problem_of(problem, level), np.arange(len(multipliers))
    return refutes(level_problem, rows, np.array(multipliers, float), np.zeros(problem.assets))


def test_a_conflict_within_rounding_error_is_not_accepted():
    problem = problem_of(np.array([[1.0, -1], [-1, 1]]))
    assert [verdict(problem, level, [1, 1]) for level in (0, 1e-16, 1e-9)] == [False, False, True]


@pytest.mark.parametrize("multiplier", [-1, 0, np.nan, np.inf])
def test_only_positive_finite_multipliers_count(multiplier):
    assert not verdict(problem_of(np.array([[1.0, 2], [0, 0]])), 0.0, [multiplier])


@pytest.mark.parametrize("seed", range(200))
def test_the_last_level_that_a_corner_reaches_is_never_refuted(seed):
    random = np.random.default_rng(seed)
    returns = random.normal(size=(6, 5)) * 10.0 ** random.integers(-3, 8, (6, 1))
    problem = problem_of(returns, limits=(-random.random(5) * (seed % 2), np.inf))
    multipliers, lower = random.random(6), exact(problem.region.lower)
    gains = exact(multipliers) @ exact(returns) / exact(multipliers).sum()
    reached = gains @ lower + (1 - lower.sum()) * gains.max()
    level = float(reached) if float(reached) <= reached else np.nextafter(float(reached), -np.inf)
    assert not verdict(problem, level, multipliers)
    assert verdict(problem, level + 1e-11 * np.abs(returns).max(), multipliers)


@numba.njit(_nrt=False)  # as the kernels: they do not count references to the views they return
def bound_of(stack, working):
    return surplus(node_at(stack, 0), working)


@pytest.mark.parametrize("seed", range(20))
def test_the_packing_bound_errs_downwards(seed):
    random = np.random.default_rng(seed)
    masses, blocks = random.integers(1, 9, 12) / 4, np.arange(12) // 6
    level_problem = level_problem_of(problem_of(np.eye(12)), 0.0, masses=masses, blocks=blocks)
    working, stack = new_working_set(level_problem, 16), allocate(Node, 1, place=16, block=3)
    stack.left[0], stack.prices[0] = (2, 1.5, 0), (1, random.random(), 0)
    include_all(level_problem, working, np.arange(12))
    members = np.array([random.choice(12, 3, replace=False) for _ in range(30)])
    stack.size[0], stack.starts[0, :31] = 30, range(0, 91, 3)
    stack.members[0, :90] = members.ravel()
    stack.weights[0, :30] = random.integers(UNIT // 3, size=30) / UNIT
    weights = exact(stack.weights[0, :30].astype(float))
    loads = np.array([weights[(members == place).any(axis=1)].sum() for place in range(12)])
    prices = exact(stack.prices[0])
    true = weights.sum() - np.maximum(loads - prices[blocks] * exact(masses), 0).sum()
    true -= prices @ exact(stack.left[0])
    assert true - 1e-6 < bound_of(stack, working) < true


@numba.njit(_nrt=False)
def file_after_a_sweep(archive, pooled, stack, top, rows, multipliers):
    if not make_room(archive, pooled, stack, 0, top):
        return -1
    return file_conflict(archive, rows, multipliers)


def test_the_archive_never_gives_away_a_slot_that_is_held():
    archive, stack = new_archive(2, recording=True), allocate(Node, 8, place=16, block=3)
    stack.size[:], stack.slots[:] = 4096, 10 + np.arange(8 * 4096).reshape(8, -1)
    conflict, pooled = (np.arange(2), np.ones(2)), np.arange(10, dtype=np.uint32)
    for top, expected in ((7, -1), (1, 10 + 2 * 4096)):
        archive.counts[:] = 2**14
        assert file_after_a_sweep(archive, pooled, stack, top, *conflict) == expected


@pytest.mark.parametrize("limits", LIMITS)
def test_screening_is_exact_and_errs_upwards(limits):
    problem = problem_of(np.random.default_rng(0).normal(size=(40, 8)), limits=limits)
    highest = [highest_level(problem, [scenario]) for scenario in range(40)]
    excess = best_slacks(Lifted(problem), np.arange(40), 0.0) - highest
    assert (excess > 0).all() and (excess < 1e-6).all()


needs_a_recent_llvm = pytest.mark.skipif(llvm.llvm_version_info < (20,), reason="an old LLVM")


@needs_a_recent_llvm
def test_on_arm_bits_become_lanes_in_a_few_instructions():
    module, lanes = ir.Module(), ir.VectorType(ir.IntType(8), simd.BYTE_LANES)
    module.triple = arm_code.TRIPLE
    function = ir.Function(module, ir.FunctionType(lanes, [ir.IntType(64)]), "lanes")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(builder.sext(simd._as_flags(builder, function.args[0]), lanes))
    assert len(re.findall(r"\n\t[a-z]", arm_code.assembly(str(module)))) < 40


@pytest.mark.parametrize("as_for_arm", [False, pytest.param(True, marks=needs_a_recent_llvm)])
def test_the_vector_instructions_do_what_their_numpy_twins_do(monkeypatch, as_for_arm):
    if as_for_arm:
        monkeypatch.setattr(simd, "_is_for_x86", lambda builder: False)

    def use_all(numbers, bits, sums):
        a, b = simd.load(numbers, 1), simd.load(numbers, 20)
        simd.store(numbers, 40, simd.where_greater(a, b, a + b, a * b - simd.spread(3) / b))
        added = simd.add_where(simd.add_where(simd.no_bytes(), bits[0], 200), bits[1], 90)
        simd.store_bytes(sums, 3, added)
        for at in range(16):
            numbers[at] = simd.clipped_to_unit(numbers[at + 20])
        first = simd.first_bit(simd.equal_bits(a, simd.spread(simd.lowest(a))))
        return simd.summed(a), first, simd.bits_below(sums, 3, 200)

    def run(function):
        random = np.random.default_rng(0)
        numbers, sums = random.normal(size=60).astype(np.float32), np.zeros(70, dtype=np.uint8)
        total, *whole = function(numbers, random.integers(2**64, size=2, dtype=np.uint64), sums)
        return [total, *numbers], [*whole, *sums]

    compiled, plain = run(numba.njit(use_all)), run(use_all)
    assert compiled[0] == pytest.approx(plain[0], abs=1e-4)
    assert compiled[1] == plain[1]
