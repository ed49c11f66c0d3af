"""Running a SCIP model against the clock."""

from pyscipopt import Model


def quiet_model() -> Model:
    model = Model()
    model.hideOutput()
    return model


def optimize(model: Model, seconds: float) -> str:
    """Solve, or go on solving, for at most this long; other threads keep running meanwhile."""
    model.setParam("limits/time", min(model.getSolvingTime() + seconds, 1e20))
    model.optimizeNogil()
    return str(model.getStatus())


def expect(status: str, *expected: str) -> str:
    """SCIP swallows Ctrl-C and reports it as a status, which must never pass for a result."""
    if status in ("userinterrupt", "terminate"):
        raise KeyboardInterrupt
    if status == "memlimit":
        raise MemoryError
    if status not in expected:
        raise RuntimeError(f"SCIP ended with the unexpected status {status!r}.")
    return status
