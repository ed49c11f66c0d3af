"""The kernels' innermost loops as LLVM compiles them for ARM, from any machine.

python -m benchmarks.arm_code [FOLDER_FOR_THE_ASSEMBLY]

Each loop with vectors is shown as its number of instructions. In brackets is how many of them move
a single lane, which is how a vector operation that ARM lacks shows. This says nothing of speed.
"""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import llvmlite.binding as llvm

TRIPLE, CPU = "aarch64-unknown-linux-gnu", "neoverse-n1"
VECTOR, LANE_MOVE = re.compile(r"\bv\d+\.\d|\bq\d"), re.compile(r"^\t[us]?mov\t.*\.[bhsd]\[")


def assembly(source: str) -> str:
    """From LLVM's intermediate code."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(TRIPLE).create_target_machine(cpu=CPU, opt=3)
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = TRIPLE, str(machine.target_data)
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False  # as Numba has them
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_assembly(module)


def innermost_loops(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each with the name of its function."""
    lines, labels, function, last_end = text.splitlines(), {}, "", -1
    for at, line in enumerate(lines):
        if name := re.match(r"_ZN7solvers5tight(.*?)B\d+v.*:", line):
            function = re.sub(r"\d+", ".", name[1]).strip(".")
        elif re.match(r"_ZN7cpython.*:", line):  # it only unpacks the arguments
            function = ""
        elif label := re.match(r"(\.LBB\w+):", line):
            labels[label[1]] = at
        elif (jump := re.match(r"\t(?:b|b\.\w+|[ct]bn?z)\t.*?(\.LBB\w+)$", line)) and (
            labels.get(jump[1], -1) > last_end
        ):
            last_end = at
            body = lines[labels[jump[1]] : at + 1]
            yield function, [own for own in body if re.match(r"\t[a-z]", own)]


def main() -> None:
    # Unoptimised, so that nothing is tuned to this processor before it is compiled for the other.
    os.environ.update(NUMBA_OPT="0", NUMBA_LOOP_VECTORIZE="0")
    from solvers.tight.kernels import cache, simd

    with (
        mock.patch.object(cache, "folder", return_value=None),
        mock.patch.object(simd, "_is_for_x86", return_value=False),
    ):
        import solvers.tight.engine  # noqa: F401
    modules = [own for name, own in sys.modules.items() if name.startswith("solvers.tight.")]
    kernels = {own for module in modules for own in vars(module).values() if _is_entry(own)}
    for kernel in sorted(kernels, key=lambda own: own.py_func.__module__):
        text = assembly(kernel.inspect_llvm(kernel.signatures[0]))
        for folder in sys.argv[1:]:
            Path(folder, f"{kernel.py_func.__module__}.{kernel.__name__}.s").write_text(text)
        sizes = defaultdict(list)
        for function, loop in innermost_loops(text):
            if function and any(map(VECTOR.search, loop)):
                moves = sum(bool(LANE_MOVE.search(line)) for line in loop)
                sizes[function].append(f"{len(loop)}" + f" ({moves})" * bool(moves))
        for function, loops in sizes.items():
            print(f"{function}: {', '.join(loops)}")


def _is_entry(value: object) -> bool:
    return not getattr(value, "_can_compile", True) and hasattr(value, "inspect_llvm")


if __name__ == "__main__":
    main()
