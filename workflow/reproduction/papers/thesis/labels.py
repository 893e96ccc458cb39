"""What figures and tables call the methods of the thesis. No simulation imports this."""

from reproduction.papers.thesis.experiments import strategy_parts

METHODS = {
    "subset": "subset simulation",
    "smart": "²SMART, re-implemented",
    "bss": "BSS",
    "bss_psam": "BSS, η of the 2012 paper",
    "bss_solved": "BSS, threshold solved at each step",
}


def strategy_label(name: str) -> str:
    family, given = strategy_parts(name)
    titles = {"timse": "tIMSE", "egl": "EGL", "bichon": "RB, δ = 1", "ranjan": "RB, δ = 2"}
    symbols = {"m": "m0", "w": "σ²", "k": "κ"}
    parameters = (f"{symbols[key]} = {value:g}" for key, value in given.items())
    return ", ".join([titles.get(family, family.replace("sur", "J")), *parameters])
