import numpy as np

from reproduction.publishing import style

p = np.linspace(0, 1, 201)
figure, axes = style.panels(height=3, width=4.2)
axes.plot(p, np.minimum(p, 1 - p), color=style.BLUE, label=r"$\tau_n = \min(p_n, 1 - p_n)$")
axes.plot(p, p * (1 - p), "--", color=style.VERMILION, label=r"$\nu_n = p_n (1 - p_n)$")
axes.set(xlabel="probability of excursion $p_n$", ylabel=r"$\gamma_n$")
style.finish(figure, snakemake.output, "The two measures of uncertainty of Proposition 3.")
