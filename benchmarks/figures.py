"""Runs the sweeps behind a page of the manual, and writes its tables. The same command resumes.

python -m benchmarks.figures performance|paper DATA [--output FOLDER] [--only NAME ...]
"""

import argparse
import shlex
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.sweeps import PAPER, PERFORMANCE, Sweep
from benchmarks.tables import performance_tables
from orchestrator.config.cpus import available_cpus
from orchestrator.execution.compiling import compile_apart
from orchestrator.execution.protocol import child_environment
from orchestrator.files import atomic_write, write_text
from orchestrator.report.study import Study
from orchestrator.store.statuses import FAILED


def main(words: list[str]) -> int:
    arguments = _parse(words)
    output = arguments.output or Path("outputs", f"{arguments.page}_tables")
    every = PERFORMANCE if arguments.page == "performance" else PAPER
    commands = {}
    if unknown := [own for own in arguments.only if not any(n.startswith(own) for n in every)]:
        print(f"error: there is no sweep {unknown[0]!r}; choose from {', '.join(every)}.")
        return 2
    for name, sweep in every.items():
        if name.startswith(tuple(arguments.only)):
            try:
                commands[name] = _command(sweep, arguments.data, output / name) + arguments.set
            except FileNotFoundError as error:
                print(f"{name} is left out, as {error.filename or error} is missing.")
            except ModuleNotFoundError as error:
                print(f"{name} is left out, as it needs {error.name}: pip install -e '.[dev]'")
    if not commands:
        print("error: no sweep can run; docs/performance.md lists the files for DATA.")
        return 2
    compile_apart()
    began, ended_well = time.monotonic(), []
    for alone, at_once in ((True, 1), (False, available_cpus())):
        names = [name for name in commands if every[name].alone == alone]
        pool = ThreadPoolExecutor(at_once)
        try:
            ended_well += pool.map(lambda name: _run(commands[name], output / name), names)
        finally:
            pool.shutdown(cancel_futures=True)  # after Ctrl-C, no other may start
    if arguments.page == "performance":
        changed = f"These sweeps ran with `{shlex.join(arguments.set)}`.\n\n" * bool(arguments.set)
        write_text(output / "tables.md", changed + performance_tables(output))
    else:
        for name in commands:
            for table in (output / name / "report").glob(f"{name}.*"):
                shutil.copy(table, output)
    if not all(ended_well):
        print(f"error: not every sweep ended well, so the tables in {output} are not whole.")
        return 1
    print(f"The tables are in {output}, after {(time.monotonic() - began) / 60:.0f} minutes.")
    return 0


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.figures", description=__doc__)
    parser.add_argument("page", choices=("performance", "paper"))
    parser.add_argument("data", type=Path, help="the folder of the publishers' files")
    parser.add_argument("--output", type=Path, help="default: outputs/PAGE_tables")
    parser.add_argument("--only", nargs="+", default=[""], metavar="NAME", help="such as lead")
    parser.add_argument("--set", nargs="+", default=[], metavar="KEY=VALUE", help="for every sweep")
    return parser.parse_args(words)


def _command(sweep: Sweep, data: Path, folder: Path) -> list[str]:
    if sweep.returns is None:
        source = [f"dataset.path={(data / 'public').resolve(strict=True)}"]
    else:
        path = folder / "returns.parquet"
        returns = sweep.returns(data)
        folder.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            returns.to_parquet(file)
        source = ["dataset=file", f"dataset.path={path}", "dataset.kind=returns"]
    return [
        *(sys.executable, "-m", "orchestrator", "--config-dir", str(Path(__file__).parent)),
        *(*sweep.words.split(), *source, f"output_dir={folder}"),
        f"executor={'ray' if sweep.alone else 'inline'}",
    ]


def _run(command: list[str], folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    began, log = time.monotonic(), folder / "log.txt"
    print(f"{folder}: running; see {log.name} there", flush=True)
    with log.open("a") as file:
        print(shlex.join(command), file=file, flush=True)
        code = subprocess.run(command, stdout=file, stderr=file, env=child_environment()).returncode
    if code == 1 and _only_ran_out_of_memory(folder):
        code = 0
    outcome = f"FAILED with exit code {code}" if code else "done"
    print(f"{folder}: {outcome} after {time.monotonic() - began:.0f} s", flush=True)
    if code:
        print(f"  {log.read_text(errors='replace').splitlines()[-1]}", flush=True)
    return not code


def _only_ran_out_of_memory(folder: Path) -> bool:
    """That a MILP needs more than its limit is a finding, and no fault of the run."""
    if not (folder / "plan.parquet").exists():
        return False
    study = Study.load(folder)
    failures = set(study.rows.status) & FAILED
    is_whole = len(study.rows) == study.planned and study.contradictions.empty
    return is_whole and failures == {"memory_limit"}


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Stopped; the same command resumes.")
