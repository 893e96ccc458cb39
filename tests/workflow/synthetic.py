"""Made-up summaries of a world in which the papers are right, or wrong, for the real judges."""

import runpy
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import yaml
from workspace import ROOT

from reproduction.papers.bss.formulas import CASES
from reproduction.papers.multilevel.experiments import ESTIMATORS
from reproduction.papers.multilevel.reading_experiments import darcy_readings
from reproduction.papers.multilevel.readings import DarcyReading
from reproduction.papers.thesis.data import exact, row_key, variants
from reproduction.papers.thesis.experiments import EXAMPLES, GAMMAS

CONFIG = {name: ROOT / f"config/{name}.yaml" for name in ("claims", "causes", "published")}
PUBLISHED = yaml.safe_load(CONFIG["published"].read_text(encoding="utf-8"))
RUNS = 400


def judge(folder, paper, what, tables):
    """Runs the paper's script of claims or scorecard on these tables, and reads what it writes."""
    inputs = {**CONFIG, "illustration": folder / "illustration.json"}
    (folder / paper).mkdir(parents=True, exist_ok=True)
    inputs["illustration"].write_text("{}")
    for name, table in tables.items():
        inputs[name] = folder / f"{name}_of_{paper}.csv"
        table.to_csv(inputs[name], index=False)
    output = folder / paper / f"{what}.csv"
    job = SimpleNamespace(input=SimpleNamespace(**inputs), output=[output])
    runpy.run_path(str(ROOT / f"workflow/scripts/{paper}/{what}.py"), {"snakemake": job})
    return pd.read_csv(output, index_col="name" if what == "claims" else "item")


def _runs(**columns):
    return pd.DataFrame({"replicate": range(RUNS), "status": "converged", **columns})


def bss(rng, right):
    truths = {case: float(PUBLISHED["bss"]["reference"][case]) for case in CASES}
    experiments = []
    for method, case, m in product(("bss", "subset"), CASES, (500, 1000, 8000, 32000)):
        sd, bias, middle, last = 9 / m**0.5, 0, 16, 3 * np.log(m)
        if method == "subset":
            middle = 8 * m
        elif not right:
            sd, bias, middle, last = 0.6 / m**0.2, 1.5, 100 * m, 20
        middle, last = rng.poisson(middle, RUNS), rng.poisson(last, RUNS)
        total = 10 + middle + last
        estimates = truths[case] * (1 + sd * rng.normal(bias, 1, RUNS))
        counts = {"n_intermediate": middle, "n_final": last, "n_evaluations": total, "n_stages": 9}
        labels = {"method": method, "case": case, "m": m, "cpu_seconds": 1.0}
        experiments.append(_runs(**labels, **counts, n_charged=total, probability=estimates))
    runs = pd.concat(experiments)
    summary = runs.groupby(["method", "case", "m"])[["cpu_seconds", "n_evaluations"]].mean()
    references = pd.DataFrame({"case": list(truths), "quadrature": list(truths.values())})
    references = references.assign(reference=references.quadrature, m=10**7, runs=100)
    smart = {"runs": RUNS, "converged": RUNS, "bias": 0, "spread": 0.1, "rmse": 0.1, "rmse_se": 0}
    smart |= {"n_evaluations": 2000 if right else 200_000, "n_evaluations_se": 10}
    return {
        "runs": runs,
        "summary": summary.reset_index().assign(runs=RUNS, rmse=0.1),
        "references": references.assign(run_cov=0.003, reference_se=3e-4 * references.reference),
        "smart": pd.DataFrame({"case": list(CASES), **smart}),
    }


def multilevel(rng, right):
    points = [("toy", 5, tol) for tol in (0.4, 0.1, 0.02, 0.004)]
    points += [("brownian", 5, tol) for tol in (0.4, 0.2, 0.15, 0.1)]
    points += [("darcy", 4, tol) for tol in (0.5, 0.35, 0.25)] + [("darcy", 5, 0.25)]
    experiments = []
    for (example, level, tol), estimator in product(points, ESTIMATORS):
        truth = float(PUBLISHED["multilevel"].get(example).get("probability", "1.6e-4"))
        rate = float(PUBLISHED["multilevel"]["exponents"][example][estimator]) if right else 3
        cost = 1000 * tol**-rate
        if example == "darcy":
            gain = {"multilevel": 1, "selective": 10, "plain": 60}[estimator] if right else 1
            cost = 1e5 * gain * 4 ** ((rate - 2) * (level - 4)) * (0.25 / tol) ** 2
        cost = rng.poisson(cost, RUNS)
        is_biased = not right and example != "toy"  # whose RMSE must still fall with TOL
        sd = tol if is_biased and example == "darcy" else tol / 2  # δ may be read as the spread
        estimates = truth * rng.normal(0.6 if is_biased else 1, sd, RUNS)
        labels = {"example": example, "estimator": estimator, "level": level, "tol": tol}
        found = {"probability": estimates, "cov": tol / 2, "cost": cost, "solves": cost}
        experiments.append(_runs(**labels, **found, truth=truth, truth_se=0.0))
    runs = pd.concat(experiments)
    summary = runs.drop_duplicates(["example", "estimator", "level", "tol"])
    return {"runs": runs, "summary": summary, "readings": _other_readings(runs)}


def _other_readings(runs):
    """None of them changes anything."""
    darcy = runs.query("example == 'darcy' and tol == 0.25 and replicate < 60")
    reference = darcy.head(9).assign(purpose="reference", probability=darcy.truth.iloc[0], cov=0.01)
    tables = [runs.query("example == 'brownian'").assign(reading="cut", purpose="replicates")]
    tables += [darcy.assign(reading=it.name, purpose="replicates") for it in darcy_readings()]
    return pd.concat([*tables, reference.assign(reading=DarcyReading(series="waves").name)])


def thesis(rng, right):
    return {
        "criteria": _criteria(rng, right),
        "path_errors": _path_errors(rng, right),
        "runs": _chapter_4(rng, right),
    }


def _criteria(rng, right):
    slower = ("sur1-m500", "sur2-m500", "timse-w1e-06", "sur1-m10", "sur2-m10", "sur3-m10")
    luck, tables = rng.gamma(16, 1 / 16, RUNS), []  # of a run, shared by its strategies
    for name, printed in PUBLISHED["thesis"]["table3_4"].items():
        factor = 1 if right or name not in slower else 4 if name.endswith("m10") else 2.5
        times = {
            f"n_{gamma}": rng.poisson(factor * float(text.split()[0]) * luck)
            for gamma, text in zip(GAMMAS, printed, strict=True)
        }
        tables.append(_runs(setting="30000-200", steps=200, strategy=name, **times))
    return pd.concat(tables)


def _path_errors(rng, right):
    marginal, pruned = (2, 1) if right else (0.5, 2)
    mse = {"sur1": 1, "sur3": 1, "egl": marginal, "bichon-k0.5": marginal}
    mse |= {"sur1-m50": pruned, "sur3-m50": pruned, "sur2": 1, "sur4": marginal**2}
    mse |= {"bichon-k2": marginal, "ranjan-k0.5": marginal**2, "ranjan-k2": marginal**2}
    return pd.concat(
        _runs(d=d, strategy=name, late_mse=rng.exponential(mse[name], RUNS))
        for d, name in product((1, 2, 3), mse)
    )


def _chapter_4(rng, right):
    experiments = []
    for case in EXAMPLES:
        theirs = PUBLISHED["thesis"][case]
        for key, text in theirs["rows"].items():
            family, m = row_key(key)
            least, most, *_, cov = map(float, text.split())
            factor, bias = (1, 0) if right or family != "bss" else (6, 1)
            methods = variants(case, family)
            if "bss_psam" in methods:
                methods += [f"bss_psam+{it}" for it in ("nu2.5", "nu2", "sweeps3", "sweeps40")]
            for method in methods:
                counts = rng.poisson(factor * (least + most) / 2, RUNS)
                errors = factor * cov / 100 * rng.normal(bias, 1, RUNS)
                found = {"n_charged": counts, "n_evaluations": counts}
                found |= {"probability": exact(case) * (1 + errors)}
                labels = {"case": case, "method": method, "m": m or 200_000}
                experiments.append(_runs(**labels, **found, stage_evaluations=theirs["stages"]))
    return pd.concat(experiments)


WORLDS = {"bss": bss, "multilevel": multilevel, "thesis": thesis}
