# Validates the config, and holds what the rules of all papers share.

import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "workflow" / "scripts"))

from helpers.batches import batch_files
from helpers.scorecard import PAPERS, merge_scorecards
from helpers.settings import settings_in_force
from helpers.sources import sources

try:
    SETTINGS = settings_in_force(config, ROOT / "workflow/schemas/config.schema.yaml")
except ValueError as error:
    sys.exit(f"Bad configuration: {error}")

RESULTS = f"results/{SETTINGS['scale']}"
FIGURES = f"figures/{SETTINGS['scale']}"
LOGS = f"logs/{SETTINGS['scale']}"
ENVIRONMENT = str(ROOT / "environment.yml")
PUBLISHED = str(ROOT / "config/published.yaml")

# For each paper, the aggregated results that its figures, tables and scorecard are made from.
DATA = {}
# By paper and figure, the script that draws it, where that is not named after the figure.
FIGURE_SCRIPTS = {}


wildcard_constraints:
    paper="|".join(PAPERS),
    name=r"\w+",
    first=r"\d+",
    last=r"\d+",
    m=r"\d+",


def figure(stem):
    return multiext(f"{FIGURES}/{stem}", ".png", ".pdf")


def table(stem):
    return multiext(f"{FIGURES}/{stem}", ".csv", ".md", ".tex")


def replicates(folder, runs, seconds_each):
    return batch_files(f"{RESULTS}/{folder}", runs, int(SETTINGS["job_seconds"] / seconds_each))


def figure_script(wildcards):
    name = FIGURE_SCRIPTS.get((wildcards.paper, wildcards.name), wildcards.name)
    return f"{wildcards.paper}_{name}.py"


def data_and_code(script):
    def inputs(wildcards):
        code = sources(script=script(wildcards) if callable(script) else script.format(**wildcards))
        return {**DATA[wildcards.paper], "code": code}

    return unpack(inputs)


def problem_parts(file):
    """A problem file, then its templates and scripts. If it is faulty, its job will say why."""
    import subsetsim

    try:
        return [str(path) for path in subsetsim.load_problem(file).files]
    except subsetsim.InputError:
        return [file]


def smart_replicates(case):
    return replicates(f"smart/{case}/m{SETTINGS['smart_size']}", SETTINGS["smart_runs"], 8)
