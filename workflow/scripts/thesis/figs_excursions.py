"""Figures 4.9 to 4.12: the end of each stage of the oscillator run."""

from scipy import special

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.publishing import style

history = ss.Result.from_dict(illustration(snakemake.input)["thesis_oscillator"]).history
t = min(int(snakemake.wildcards.name[-1]), len(history))
snapshot = history[t - 1]
truth = ss.benchmarks.thesis_oscillator().model(snapshot.particles)
_, mean, sd = snapshot.predictions.T

figure, (left, right) = style.panels(1, 2, height=3.3, sharex=True)
left.plot(truth, mean, ".", color=style.BLUE, markersize=2, label="particles")
left.plot(*[[truth.min(), truth.max()]] * 2, color="black", linewidth=0.6, label="exact")
right.plot(
    truth, special.ndtr((mean - snapshot.threshold) / sd), ".", color=style.BLUE, markersize=2
)
for axes, label in ((left, "predicted value"), (right, "probability of excursion")):
    axes.axvline(snapshot.threshold, color=style.VERMILION, ls="--", label="stage threshold")
    axes.set(xlabel="true value", ylabel=label, title=f"Stage {t} of {len(history)}")
note = (
    f"One run on the oscillator, with m = {len(truth):,}, after {snapshot.n_evaluations} "
    "evaluations."
)
style.finish(figure, snakemake.output, note)
