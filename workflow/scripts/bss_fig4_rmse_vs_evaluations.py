import numpy as np

from helpers import style
from helpers.bss_data import BssData
from helpers.bss_paper import CASES, METHODS, subset_evaluations_for

data = BssData(snakemake.input)
figure, row = style.panels(1, 3, height=3.3, sharey=True)
errors = np.array([0.6 * data.summary.rmse.min(), 1.5 * data.summary.rmse.max()])

for axes, (case, title) in zip(row, CASES.items(), strict=True):
    for (method, label), series in zip(METHODS.items(), style.SERIES, strict=False):
        curve = data.curve(method, case)
        axes.errorbar(
            curve.n_charged, curve.rmse, curve.rmse_se, label=label, elinewidth=0.6, **series
        )
    probability = data.references.reference[case]
    theory = subset_evaluations_for(errors, probability)
    axes.plot(theory, errors, "-.", color=style.GREY, label="subset simulation, theory")
    plain = (1 - probability) / (probability * errors**2)
    axes.plot(plain, errors, "--", color="black", label="Monte Carlo, theory")
    axes.set(title=title, xlabel="mean number of evaluations", xscale="log", ylim=errors)
    axes.set_xlim(left=10)
    style.log_axis(axes, "y", percent=True)

row[0].set_ylabel("relative RMSE")
note = (
    f"{data.basis} Bars: ±1 standard error.\n"
    "Subset simulation is charged $m + (T-1)(1-p_0)m$ evaluations, as in the paper."
)
style.finish(figure, snakemake.output, note)
