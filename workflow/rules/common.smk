# Validates the config, and holds what the rules of all papers share.

import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "workflow" / "scripts"))

from helpers.batches import batch_files, batch_size
from helpers.captions import captions
from helpers.demands import Demand, demand_of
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
CATEGORIES = {"bss": "BSS paper", "multilevel": "Multilevel paper", "thesis": "Thesis"}
SMART_FOLDER = "smart/{case}/m{m}"  # two papers share these runs

# Each paper's rules fill these in, under the paper's name.
PLAN = {}  # by part, the number of runs of each experiment, which is named by its folder
DATA = {}  # the aggregated results that figures, tables and scorecard are made from
FIGURE_SCRIPTS = {}  # the script that draws each figure
TABLES = {}


wildcard_constraints:
    paper="|".join(PAPERS),
    purpose="reference|replicates",
    name=r"\w+",
    first=r"\d+",
    last=r"\d+",
    m=r"\d+",


# The Slurm profile allows one `turn` within a cluster job, so a group's members run in sequence.
resource_scopes:
    turn="local",


def batch(folder):
    return f"{RESULTS}/{folder}/{{first}}-{{last}}.csv"


def batches(experiments):
    files = []
    for folder, runs in experiments.items():
        size = batch_size(runs, demand_of(folder).seconds, SETTINGS["job_seconds"])
        files += batch_files(f"{RESULTS}/{folder}", runs, size)
    return files


def batch_demand(folder, wildcards):
    runs = int(wildcards.last) - int(wildcards.first) + 1
    return demand_of(folder.format(**wildcards), runs)


def requests(demand):
    """Cluster resources. `demand` gives a job's Demand from its wildcards."""
    return {
        "runtime": lambda wildcards, attempt: demand(wildcards).minutes_to_request(attempt),
        "mem_mb": lambda wildcards, attempt: demand(wildcards).megabytes_to_request(attempt),
        "turn": 1,
    }


def batch_requests(folder):
    return requests(lambda wildcards: batch_demand(folder, wildcards))


def illustration_requests():
    return requests(lambda wildcards: Demand(seconds=20, megabytes=200))


def group_if_short(folder):
    """A cluster job takes seconds to start, so short batches share one."""
    limit = SETTINGS["job_seconds"] / 3
    return lambda wildcards: "short" if batch_demand(folder, wildcards).seconds < limit else None


def planned(folder, runs, **values):
    """A part of a PLAN, with one experiment for each combination of the values."""
    return dict.fromkeys(expand(folder, **values), runs)


def smart_experiments(cases):
    return planned(SMART_FOLDER, SETTINGS["smart_runs"], case=cases, m=SETTINGS["smart_size"])


def publications(paper):
    """The figures, tables and scorecard of a paper."""
    return [
        *expand(f"{FIGURES}/{paper}/{{n}}.{{e}}", n=FIGURE_SCRIPTS[paper], e=["png", "pdf"]),
        *expand(f"{FIGURES}/{paper}/{{n}}.{{e}}", n=TABLES[paper], e=["csv", "md", "tex", "html"]),
        *multiext(f"{FIGURES}/{paper}/scorecard", ".csv", ".html"),
    ]


def provenance(paper):
    return f"{FIGURES}/{paper}/provenance.json"


def overrides():
    """The settings that a user would have to pass to repeat this run."""
    scale = config["scales"][SETTINGS["scale"]]
    changed = {key: SETTINGS[key] for key in scale if key in config and key != "job_seconds"}
    return {"scale": SETTINGS["scale"], "seed": SETTINGS["seed"], **changed}


def figure_script(wildcards):
    return f"{wildcards.paper}_{FIGURE_SCRIPTS[wildcards.paper][wildcards.name]}.py"


def data_and_code(script):
    def inputs(wildcards):
        code = sources(script=script(wildcards) if callable(script) else script.format(**wildcards))
        return {**DATA[wildcards.paper], "code": code}

    return unpack(inputs)


def caption(wildcards):
    return captions()[wildcards.paper][wildcards.get("name", "scorecard")]


def reported(file, kind):
    return report(
        file,
        caption="../report/caption.rst",
        category=lambda wildcards: CATEGORIES[wildcards.paper],
        subcategory=kind,
        labels=lambda wildcards: caption(wildcards).labels,
    )


def problem_parts(file):
    """A problem file, then its templates and scripts. If it is faulty, its job will say why."""
    import subsetsim

    try:
        return [str(path) for path in subsetsim.load_problem(file).files]
    except subsetsim.InputError:
        return [file]
