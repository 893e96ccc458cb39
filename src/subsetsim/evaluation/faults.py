"""What is said when a model cannot be evaluated."""

from concurrent.futures import BrokenExecutor
from dataclasses import dataclass

from subsetsim.arguments import Array
from subsetsim.errors import ModelError, RunFailed
from subsetsim.evaluation.workers import Call, raised
from subsetsim.wording import Message, joined

_POINTWISE = Message("If it takes one point at a time, {pointwise}.")
_WORKER_DIED = Message(
    "A worker died, as when the model crashes or runs out of memory. To count such runs with "
    "on_error, run the model as a command."
)
_NEVER_A_NUMBER = Message(
    "The model gave no number at any of the first {n} points, so on_error cannot apply. Last, it "
    "{what}{evidence}"
)
_INTERRUPTED = Message(
    "The model was ended from outside{how}, as when a job reaches its time limit. That run does "
    "not count. With a journal, repeating this resumes."
)
FAR_OUT = Message(
    "The search had gone far out because no run had failed yet. Check the threshold and the side "
    "of failure, and bound any input that cannot take such values."
)


@dataclass(frozen=True)
class Fault:
    """A call that ends the run. `x` has the points to blame, and `misshapen` a refused output."""

    call: Call
    x: Array
    names: tuple[str, ...]
    fidelity: str
    misshapen: ModelError | None = None
    output: str = ""  # that is NaN, if there are several

    @property
    def is_interruption(self) -> bool:
        """Whether resuming will do."""
        return bool(self.call.interruption and self.call.interruption.is_passing)

    @property
    def message(self) -> Message:
        if (stop := self.call.interruption) and stop.cause:
            return Message("{cause}")(cause=stop.cause)
        if stop:
            return _INTERRUPTED(how=f", by signal {stop.signal}" * bool(stop.signal))
        if trouble := self.call.trouble:
            refused = Message("The executor could not run the model: {trouble!r}")(trouble=trouble)
            return _WORKER_DIED if isinstance(trouble, BrokenExecutor) else refused
        if self.misshapen and not len(self.x):
            return self.misshapen.explanation
        pairs = zip(self.names, self.x[0].tolist(), strict=True)
        point = ", ".join(f"{name}={value!r}" for name, value in pairs)[:600]
        place = f"at {self.fidelity and f'{self.fidelity} and '}{point}"
        lone, hierarchy = len(self.x) == 1, bool(self.fidelity)  # which has no such options
        if self.misshapen:
            where, hint = Message("That was {at}.")(at=place), None if hierarchy else _POINTWISE
            return joined(self.misshapen.explanation, where if lone else hint)
        if not lone:
            place = f"{f'at {self.fidelity}, ' * hierarchy}on an array of shape {self.x.shape}"
        what = Message("The model {what} {place}.{evidence}")(place=place, **_facts(self.call))
        what = what(what=f"returned NaN for {self.output!r}") if self.output else what
        if lone or hierarchy:
            return joined(what, None if hierarchy else Message("{on_error}"), gap="\n")
        return joined(what, _POINTWISE, Message("Otherwise: {on_error}"))


def never_a_number(n: int, last: Call) -> Message:
    return _NEVER_A_NUMBER(n=n, **_facts(last))


def _facts(call: Call) -> dict[str, str]:
    match exception := call.exception:
        case None:
            return {"what": "returned NaN", "evidence": ""}
        case RunFailed():
            return {"what": exception.args[0], "evidence": "".join(exception.args[1:])}
    return {"what": raised(exception), "evidence": ""}
