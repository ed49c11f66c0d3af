"""The release, and what identifies the code on a machine."""

import hashlib
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

__version__ = "0.3.0"


@cache
def code_version() -> str:
    """The release and a digest of the source, which tells apart checkouts of one release."""
    digest = hashlib.sha256()
    for package in ("orchestrator", "solvers"):
        for path in sorted(Path(*import_module(package).__path__).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:8]}"


def library_versions(*names: str) -> dict[str, str]:
    versions = {"var-orchestrator": code_version()}
    for name in names:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
