"""The errors that users are meant to see."""

from typing import Any

from subsetsim.wording import Message


class InputError(ValueError):
    """A problem file, a table of runs or a journal cannot be used as it is."""


class ModelError(RuntimeError, ValueError):
    """The model raised an exception, or returned NaN or something of the wrong shape.

    Attributes:
        point: Where it happened, in the user's units, if one point is to blame.
        evaluated_points, evaluated_outputs: What a surrogate method had evaluated until then.
        interrupted: Whether the model was ended from outside, so that resuming will do.
    """

    interrupted = False
    point: Any = None
    evaluated_points: Any = None
    evaluated_outputs: Any = None

    def __init__(self, message: Message | str = "", *args: object) -> None:
        self.explanation = message if isinstance(message, Message) else Message("{x}")(x=message)
        super().__init__(self.explanation.worded(), *args)


class RunFailed(Exception):
    """One run of a simulator gave no number. The first text completes "The model ...".

    A second may give the evidence, on lines of its own.
    """

    def __str__(self) -> str:
        return "".join(self.args)


class RunInterrupted(Exception):
    """A run was ended from outside, and says nothing of the model. `signal` may be unknown.

    `cause` says in full sentences what happened, if resuming alone will not do. If it
    `is_passing`, the problem itself needs no change.
    """

    def __init__(
        self, signal: int | None = None, cause: str = "", is_passing: bool = False
    ) -> None:
        super().__init__(signal, cause, is_passing)
        self.signal, self.cause, self.is_passing = signal, cause, is_passing or not cause
