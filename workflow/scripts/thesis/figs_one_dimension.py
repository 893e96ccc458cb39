"""Figures 3.2 to 3.4."""

import numpy as np
from scipy import special

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.publishing import style

steps = {"2": 0, "3": 2, "4": 8}[snakemake.wildcards.name.split("_")[1]]
frame = {
    key: np.array(values)
    for key, values in illustration(snakemake.input)["one_dimension"][steps].items()
}
problem = ss.benchmarks.one_dimensional()
x, mean, sd, evaluated = (frame[key] for key in ("grid", "mean", "sd", "evaluated"))

figure, (top, middle, bottom) = style.panels(3, 1, height=6.2, width=5.6, sharex=True)
top.fill_between(x, mean - 1.96 * sd, mean + 1.96 * sd, color=style.SHADE, label="95% interval")
top.plot(x, problem.model(x[:, None]), color="black", linewidth=0.6, label="$f$")
top.plot(x, mean, color=style.BLUE, linewidth=1.8, label="kriging mean")
top.axhline(problem.threshold, linestyle="--", color=style.GREY, label="threshold")
top.plot(
    evaluated, problem.model(evaluated[:, None]), ls="none", label="evaluations", **style.SERIES[1]
)
top.set(ylabel="$f(x)$", title=f"{len(evaluated)} evaluations")

middle.plot(x, special.ndtr((mean - problem.threshold) / sd), color=style.BLUE)
middle.plot(x, problem.inputs["x"].pdf(x), ":", color="black", label="input density")
middle.set_ylabel("probability of excursion $p_n$")

is_open = ~np.isin(frame["sample"], evaluated)  # one that was evaluated is no candidate
bottom.plot(frame["sample"][is_open], frame["criterion"][is_open], color=style.BLUE)
best = frame["criterion"].argmin()
bottom.plot(
    frame["sample"][best],
    frame["criterion"][best],
    "v",
    color=style.VERMILION,
    ms=7,
    label="next point",
)
bottom.set(xlabel="$x$", ylabel="criterion $J_1$")
note = (
    f"One run, on a sample of {len(frame['sample']):,} points. The next is at "
    f"x = {frame['sample'][best]:.2f}.\nThe thesis prints neither its design nor its covariance, "
    "so its points come in another order."
)
style.finish(figure, snakemake.output, note)
