"""What is answered: an estimate, its uncertainty, and how it was reached."""

from subsetsim.result.record import FailureMode, Result, Snapshot, Stage, Status

__all__ = ["FailureMode", "Result", "Snapshot", "Stage", "Status"]
