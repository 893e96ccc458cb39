"""What is answered: an estimate, its uncertainty, and how it was reached."""

from subsetsim.result.parts import FailureMode, Snapshot, Stage, Status
from subsetsim.result.record import Result

__all__ = ["FailureMode", "Result", "Snapshot", "Stage", "Status"]
