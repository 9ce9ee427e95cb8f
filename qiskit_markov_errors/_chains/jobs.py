"""The job of a primitive that works in the caller's thread."""

from __future__ import annotations

import uuid

from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.providers import JobStatus


class FinishedJob(BasePrimitiveJob):
    """The work is done in the caller's thread, where its warnings, progress and Ctrl-C belong."""

    def __init__(self, result: PrimitiveResult) -> None:
        super().__init__(str(uuid.uuid4()))
        self._result = result

    def result(self) -> PrimitiveResult:
        """The result."""
        return self._result

    def status(self) -> JobStatus:
        """Done."""
        return JobStatus.DONE

    def done(self) -> bool:
        """Yes."""
        return True

    def running(self) -> bool:
        """No."""
        return False

    def cancelled(self) -> bool:
        """No."""
        return False

    def in_final_state(self) -> bool:
        """Yes."""
        return True

    def cancel(self) -> bool:
        """No."""
        return False
