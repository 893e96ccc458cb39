"""The examples and strategies that Li's thesis compares."""

EXAMPLES = {
    "four_branch": "Four-branch",
    "thesis_cantilever": "Cantilever",
    "thesis_oscillator": "Oscillator",
}
GAMMAS = (0.1, 0.03, 0.01)

# A strategy's name holds its pruning (m), its σ_ε² (w) or its κ (k).
_SUR = ["sur1", "sur2", "sur3", "sur4"]
_TIMSE = ["timse-w1e-06", "timse-w0.1", "timse-w1"]
_MARGINAL = ["bichon-k0.5", "bichon-k2", "ranjan-k0.5", "ranjan-k2"]
TABLE_STRATEGIES = [
    *(f"{name}-m{m}" for name in _SUR for m in (500, 10)),
    *_TIMSE,
    "egl",
    *_MARGINAL,
]
PATH_FIGURES = {
    "fig3_7_sur": _SUR,
    "fig3_8_timse": _TIMSE,
    "fig3_9_bichon_ranjan": _MARGINAL,
    "fig3_10_pruning": ["sur1", "sur3", "sur1-m50", "sur3-m50"],
    "fig3_11_best": ["sur1", "timse-w1e-06", "bichon-k0.5", "egl"],
}
PATH_STRATEGIES = sorted({"maximin", *(name for names in PATH_FIGURES.values() for name in names)})
# By dimension: the initial design and the range of Table 3.5, and the evaluations in all.
PATH_SETTINGS = {1: (3, 0.100, 30), 2: (10, 0.252, 60), 3: (15, 0.363, 90)}


def strategy_parts(name: str) -> tuple[str, dict[str, float]]:
    family, *parts = name.split("-", 1)
    return family, {part[0]: float(part[1:]) for part in parts}
