"""`audit=FILE`: whether a certificate proves the problem that the command states."""

from pathlib import Path

from orchestrator.config.schema import Config
from orchestrator.console.activity import doing
from orchestrator.console.terminal import complain, say
from orchestrator.console.text import listing
from orchestrator.errors import InputError
from orchestrator.instances.grid import Grid
from orchestrator.instances.known_ids import KnownIds
from orchestrator.portfolio.holdout import split_holdout
from orchestrator.run import read_data
from solvers import CertificateError
from solvers.audit import audit_problem


def audit(config: Config, path: Path) -> int:
    """Returns the exit code. Nothing is solved, and nothing written."""
    if "*" in path.name and not path.exists():
        found = listing(sorted(own.name for own in path.parent.glob("*.npz"))) or "none"
        raise InputError(f"audit takes one file, and no pattern; {path.parent} has {found}.")
    data, _ = read_data(config)
    fitted, _ = split_holdout(data, config.holdout)
    instance = next(Grid(config, data.on(fitted), KnownIds(None)).instances())
    try:
        with doing("checking the certificate"):
            claim = audit_problem(
                path, instance.form, instance.block.names, threads=config.threads or 1
            )
    except CertificateError as error:
        complain(f"Refused: {error}")
        return 1
    say(f"Accepted, as a proof of this very problem.\n{claim}")
    return 0
