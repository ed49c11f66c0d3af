"""The source of a user's own method, which is part of its tasks' content."""

import ast
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path

OURS = ("orchestrator", "solvers")
_IMPORTERS = ("import_module", "__import__")


def own_source(modules: Iterable[str]) -> str:
    """The text of these modules, and of all that they import from the user's own files.

    Our packages are left out, and so are installed libraries, unless they hold these modules.
    Imports are read from the text, so one inside a function counts before it has run.
    """
    waiting, seen, sources = list(modules), set[str](), dict[str, str]()
    packages = {name.partition(".")[0] for name in waiting}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        parent = name.rpartition(".")[0]
        waiting += [parent] if parent else []
        file = _file_of(name)
        if file and (name.partition(".")[0] in packages or not _is_installed(file)):
            sources[name] = decode_source(file.read_bytes())
            waiting += _imports(sources[name], name if file.stem == "__init__" else parent)
    return "".join(f"# {name}\n{text}" for name, text in sorted(sources.items()))


def _file_of(name: str) -> Path | None:
    """Found without importing anything. None for our own modules, and for a name of no module."""
    package, *inner = name.split(".")
    if package == "__main__":  # a script that defines a method, and then runs our command
        script = getattr(sys.modules[package], "__file__", None)
        return Path(script) if script and Path(script).is_file() else None
    if not package or package in OURS or package in sys.stdlib_module_names:
        return None
    if (spec := find_spec(package)) is None:
        return None
    files = [] if inner else [Path(spec.origin or "")]
    for folder in spec.submodule_search_locations or ():
        path = Path(folder, *inner)
        files += [path / "__init__.py", path.with_suffix(".py")]
    return next((file for file in files if file.suffix == ".py" and file.is_file()), None)


def _is_installed(file: Path) -> bool:
    return any(map(file.is_relative_to, [*site.getsitepackages(), site.getusersitepackages()]))


def _imports(source: str, package: str) -> Iterator[str]:
    """Every name that may be a module: `from a import b` gives `a.b`, whose parent is `a`."""
    # An import that cannot work fails when it runs, if it ever does.
    with suppress(SyntaxError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTERS):
                yield from (str(own.value) for own in node.args if isinstance(own, ast.Constant))
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (f"{base}.{alias.name}" for alias in node.names)
