"""Whether the header of a journal is that of a model, and how sure that is."""

import secrets
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from subsetsim.evaluation import fingerprint, fingerprint_v1
from subsetsim.evaluation.lines import Record
from subsetsim.evaluation.records import FORMAT_VERSION
from subsetsim.problem import Problem
from subsetsim.problem.digest import digest

_UNREAD = "since {} cannot be compared with what it was"
_TAKEN_ON_TRUST = (
    "{} is from subsetsim 0.1, which did not look into nested code, lists or dicts. The model is "
    "taken to be unchanged there. If it is not, start a new journal."
)


class Mismatch(Exception):
    """Its text is what may be added to the advice."""


@dataclass
class Identity:
    """Of a model, before it has run. A `doubt` is a reason why equal parts prove too little."""

    problem: Problem
    model_id: str | None
    parts: fingerprint.Parts = field(default_factory=dict)
    doubt: str = ""

    def __post_init__(self) -> None:
        self._given: Any = self.model_id or getattr(self.problem.model, "fingerprint", None)
        if not isinstance(self._given, str):
            self.parts, unread = fingerprint.model_parts(self.problem.model)
            if unread:
                self.doubt = _UNREAD.format(unread[0])

    @property
    def name(self) -> str:
        return digest(self.parts) if self.parts else self._given

    def to_note(self, header: Record, path: Path) -> Record:
        """What the header should say. Raises Mismatch if it is that of anything else."""
        problem = self.problem
        names = [problem.space.names[column] for column in problem.simulator.columns]
        noted: Record = {"subsetsim_journal": FORMAT_VERSION, "inputs": names}
        own = {"model": self.name, "parts": self.parts}
        if not header:
            return noted | own | {"seed": secrets.randbits(52)}
        if header["model"] is None:
            self.doubt = "since the line that named its model was lost"
            if len(header["inputs"]) not in (0, len(names)):
                raise Mismatch
            return noted | own
        inputs = header["inputs"]
        if not self.model_id and header["model"] == getattr(problem.model, "fingerprint_v1", None):
            noted["model"], inputs = self._given, [name for name in inputs if name in names]
        elif self.parts and header.get("parts"):
            self._compare_parts(header, inputs == names)
        elif self.parts and header["model"] == fingerprint_v1.fingerprint(problem.model):
            noted["parts"] = self.parts
        elif header["model"] != self._given:
            raise Mismatch
        if inputs != names:
            raise Mismatch
        if "parts" in noted:
            warnings.warn(_TAKEN_ON_TRUST.format(path), stacklevel=1)
        return noted

    def _compare_parts(self, header: Record, has_same_inputs: bool) -> None:
        differing = fingerprint.changed(header["parts"], self.parts, header.get("state", {}))
        if differing or not has_same_inputs:
            raise Mismatch(
                f". What differs: {', '.join(differing[:3]) or 'the inputs'}. If that cannot "
                f"change an output, pass Journal(path, model_id={header['model']!r})"
            )
        if unproven := fingerprint.unproven(header["parts"], self.parts):
            self.doubt = self.doubt or _UNREAD.format(unproven[0])
