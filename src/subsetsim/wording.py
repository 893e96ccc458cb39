"""Messages as records, so that Python and the command line can each name its own options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

IN_PYTHON = {
    "budget": "max_evaluations",
    "budget_of": "max_evaluations=",
    "target": "target_cov",
    "target_of": "target_cov=",
    "subset": "subset_simulation",
    "estimate": "estimate",
    "raise_m": "Raise m",
    "or_lower_m": ", or lower m",
    "pointwise": "pass vectorized=False",
    "on_error": (
        "Fix the model, or set on_error to 'fail' or 'safe' to count such points. If it crashes "
        "at random, set retries, or on_error to 'skip'."
    ),
}


@dataclass(frozen=True)
class Message:
    """A template whose fields are facts, other messages, or the terms of `IN_PYTHON`."""

    template: str
    facts: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, **facts: Any) -> Self:
        return replace(self, facts={**self.facts, **facts})

    def worded(self, terms: Mapping[str, str] = IN_PYTHON) -> str:
        facts = {k: v.worded(terms) if isinstance(v, Message) else v for k, v in self.facts.items()}
        return self.template.format_map({**terms, **facts})


def joined(*sentences: Message | None, gap: str = " ") -> Message:
    parts = {f"part{i}": sentence for i, sentence in enumerate(sentences) if sentence}
    return Message(gap.join(f"{{{name}}}" for name in parts), parts)


def duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
