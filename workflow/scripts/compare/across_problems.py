"""The share solved against the budget, how often intervals hold, and how often one misleads."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

from reproduction.comparison import scores
from reproduction.comparison.looks import as_text, looks
from reproduction.publishing import style

overall, runs = pd.read_csv(snakemake.input.overall), pd.read_csv(snakemake.input.runs)
methods, budgets = looks(overall.method), sorted(set(overall.budget))
figure, row = style.panels(1, 3, height=3 + 0.08 * len(methods), width_ratios=[2.2, 1, 1])
solved, holding, wrong = row

for place, (method, look) in enumerate(methods.items()):
    curve = overall[overall.method == method].sort_values("budget")
    own = runs[runs.method == method]
    solved.plot(curve.budget, curve.solved, label=as_text(method), clip_on=False, **look)
    counts = {
        holding: (own.holds.sum(), own.holds.count(), "no intervals"),
        wrong: (own.sure_and_wrong.sum(), own.sure.sum(), "never sure"),
    }
    for axes, (count, among, otherwise) in counts.items():
        axes.barh(place, count / max(among, 1), color=look["color"], alpha=0.45)
        words = f"{count:.0f} of {among}" if among else otherwise
        words = words if own.probability.count() else "no answers"
        axes.text(0.03, place, words, va="center", fontsize=7)

solved.set(xscale="log", xlabel="budget of evaluations", ylim=(0, 1))
solved.set_title(f"Runs within {scores.TOLERANCE:.0%} of the reference")
solved.set_xticks(budgets, [f"{it:,}" for it in budgets])
solved.minorticks_off()
solved.yaxis.set_major_formatter(PercentFormatter(1))
holding.set_title("95% intervals that hold")
holding.axvline(0.95, color="black", ls=":", lw=0.8)
holding.set_yticks(range(len(methods)), map(as_text, methods))
wrong.set(title="Sure, and wrong", yticks=[])
for axes in (holding, wrong):
    axes.set(xlim=(0, 1), ylim=(len(methods) - 0.5, -0.5), xticks=[0, 0.5, 1])
    axes.xaxis.set_major_formatter(PercentFormatter(1))

n = runs.problem.nunique()
note = (
    f"{n} problem{'s' * (n > 1)}, with {runs.replicate.max() + 1} runs at each budget. "
    "A run without an answer is unsolved. The bars pool the budgets."
)
style.finish(figure, snakemake.output, note)
