"""The proof's MILP in SCIP: drop at most k scenarios, and at least one of every conflict."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr

from solvers import scip
from solvers.arrays import Floats

Conflict = Sequence[int]
Separator = Callable[[Floats], Sequence[Conflict] | None]
"""From the LP's drop variables, conflicts that they violate; None abandons the proof."""

_SETTINGS = {
    "constraints/conflicts/sepafreq": 1,
    "separating/maxroundsroot": 60,
    "separating/maxstallroundsroot": 5,
    "separating/maxrounds": 3,
    "separating/maxstallrounds": -1,
    "separating/poolfreq": 1,
    "cutselection/hybrid/minortho": 0.5,
    "branching/pscost/priority": 10**6,
    "nodeselection/dfs/stdpriority": 10**6,
    "conflict/enable": False,
    "lp/scaling": 0,
    "timing/statistictiming": False,
    # SCIP sees only some of the rows, so it may not reason from their absence.
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
}


class Master:
    """All its coefficients are 0 or 1, so it needs no big M and tolerances cannot add up."""

    def __init__(self, scenarios: int, tail: int, separator: Separator) -> None:
        self._model = model = scip.quiet_model()
        drops = [model.addVar(vtype="B", obj=1.0) for _ in range(scenarios)]
        model.setObjlimit(tail + 0.5)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        self._handler = _ConflictRows(drops, separator)
        model.includeConshdlr(
            self._handler,
            "conflicts",
            "one scenario of every conflict is dropped",
            sepapriority=1,
            enfopriority=-1,
            chckpriority=-1,
            needscons=False,
        )
        model.setParams(_SETTINGS)

    @property
    def abandoned(self) -> bool:
        return self._handler.abandoned

    @property
    def nodes(self) -> int:
        return int(self._model.getNTotalNodes())

    def refute(self, seconds: float) -> bool:
        """Whether no choice of scenarios is left. Out of time, a later call goes on."""
        status = scip.optimize(self._model, seconds)
        if self._handler.error is not None:
            raise self._handler.error
        return not self.abandoned and scip.expect(status, "infeasible", "timelimit") == "infeasible"

    def close(self) -> None:
        """Model and handler refer to each other, and would wait for the garbage collector."""
        self._model.free()


class _ConflictRows(Conshdlr):  # type: ignore[misc]
    def __init__(self, drops: list[Any], separator: Separator) -> None:
        self.abandoned = False
        self.error: BaseException | None = None
        self._drops, self._separator = drops, separator

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        locks = nlockspos + nlocksneg
        for drop in self._drops:
            self.model.addVarLocksType(self.model.getTransformedVar(drop), locktype, locks, locks)

    def consinitsol(self, constraints: Any) -> None:
        self._columns = [self.model.getTransformedVar(drop) for drop in self._drops]

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return {"result": self._separate()}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        if (result := self._separate()) != SCIP_RESULT.DIDNOTFIND:
            return {"result": result}
        # A whole choice that no conflict excludes: whatever SCIP concludes from here is void.
        self._abandon()
        return {"result": SCIP_RESULT.CUTOFF}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        # Reached only when the LP was not solved; the node must then be branched, not cut off.
        for column in self._columns:
            if column.getLbLocal() < column.getUbLocal():
                return {"result": SCIP_RESULT.INFEASIBLE}
        self._abandon()
        return {"result": SCIP_RESULT.CUTOFF}

    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def _abandon(self) -> None:
        self.abandoned = True
        self.model.interruptSolve()

    def _separate(self) -> Any:
        if self.abandoned:
            return SCIP_RESULT.DIDNOTFIND
        try:
            conflicts = self._separator(np.array([column.getLPSol() for column in self._columns]))
            if conflicts is not None:
                if any(self._add_row(conflict) for conflict in conflicts):
                    return SCIP_RESULT.CUTOFF
                return SCIP_RESULT.SEPARATED if conflicts else SCIP_RESULT.DIDNOTFIND
        except BaseException as error:  # PySCIPOpt would print it and carry on
            self.error = error
        self._abandon()
        return SCIP_RESULT.DIDNOTFIND

    def _add_row(self, conflict: Conflict) -> bool:
        """True if the node keeps every member, and so is infeasible."""
        if not conflict:
            return True
        model = self.model
        row = model.createEmptyRowUnspec(lhs=1.0, rhs=None, local=False, removable=True)
        model.cacheRowExtensions(row)
        for scenario in conflict:
            model.addVarToRow(row, self._columns[scenario], 1.0)
        model.flushRowExtensions(row)
        infeasible = bool(model.addCut(row, forcecut=True))
        model.addPoolCut(row)
        model.releaseRow(row)
        return infeasible
