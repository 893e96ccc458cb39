"""How a method is drawn, alike in every figure of a comparison."""

from collections.abc import Iterable
from typing import Any

from reproduction.publishing import style

_DASHES = ("-", "--", ":")
_MARKERS = "^soDvPX<>ph*d"


def looks(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    colours = len(style.SERIES)
    return {
        method: {
            **style.SERIES[i % colours],
            "marker": _MARKERS[i % len(_MARKERS)],
            "linestyle": _DASHES[i // colours % len(_DASHES)],
        }
        for i, method in enumerate(dict.fromkeys(methods))
    }


def as_text(name: str) -> str:
    """Matplotlib takes `$` for mathematics, and leaves a label that starts with `_` out."""
    return " " * name.startswith("_") + name.replace("$", r"\$")
