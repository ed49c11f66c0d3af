"""Counting the tasks that fail, and stopping a sweep in which nothing else happens."""

from collections.abc import Mapping
from typing import Any

from orchestrator.errors import SweepError
from orchestrator.store.statuses import FAILED

_FAILURES_TO_STOP = 5


class Failures:
    def __init__(self, methods: list[str]) -> None:
        self.any = False
        self._methods_unseen, self._kinds = set(methods), set[str]()
        self._count, self._example = 0, ""

    def note(self, row: Mapping[str, Any], needs_certificate: bool, is_retry: bool) -> None:
        failed = row["status"] in FAILED
        if failed or (needs_certificate and row.get("weights") and not row.get("verified")):
            self.any = True
        # Tasks that failed before come first on a resume, and must not block the rest for ever.
        if failed and is_retry:
            return
        self._kinds.add(row["message"].partition(":")[0] if failed else "")
        self._methods_unseen.discard(row["method"])
        if failed:
            self._count += 1
            self._example = row.get("error") or row["message"]

    def check(self) -> None:
        """Raises if the first tasks, of every method, have all failed in the same way."""
        if self._count >= _FAILURES_TO_STOP and len(self._kinds) == 1 and not self._methods_unseen:
            raise SweepError(
                f"the first {self._count} tasks all failed alike, so the sweep stops:\n"
                + self._example.rstrip()
            )
