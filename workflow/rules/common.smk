# What the rules of all papers share.

from contextlib import contextmanager

from reproduction.papers.catalogue import PAPERS
from reproduction.planning.batches import batch_files, batch_size
from reproduction.planning.demands import Demand, demand_of
from reproduction.planning.fingerprints import write_fingerprint
from reproduction.planning.gallery import refuse_a_smaller_run
from reproduction.planning.store import (
    ILLUSTRATION,
    refuse_another_seed,
    refuse_gaps,
    stored_batches,
    stored_runs,
)
from reproduction.publishing.captions import SHORT_TITLES, captions
from reproduction.publishing.gallery_page import GALLERY

# The message of a rule that has too many inputs to list.
WITHOUT_INPUTS = "{rule}\n    output: {output}\n    log: {log}"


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


def code(script, *modules):
    """The fingerprint of a script and of the library's modules that it reaches as `ss.<name>`.

    Never call this from an input function: Snakemake has listed the folders by then.
    """
    file = write_fingerprint(Path(RESULTS, "code"), ROOT / "workflow/scripts", script, modules)
    return given_file(file)


def given_file(path):
    """One that no rule makes. A module's `prefix` would be put before a relative path."""
    return str(Path(path).absolute() if IS_MODULE else path)


def experiments(paper, part=None):
    """The number of runs in each folder, for one part of a paper's plan or for all of it."""
    plan = PAPERS[paper].plan(SETTINGS)
    return plan[part] if part else {folder: it[folder] for it in plan.values() for folder in it}


def thesis_simulation(wildcards):
    """What a batch of the thesis runs: its experiment, or in chapter 4 its method."""
    if wildcards.experiment != "runs":
        return wildcards.experiment
    return "subset" if "-subset-" in wildcards.setting else "bss"


def batch(folder):
    return f"{RESULTS}/{folder}/{{first}}-{{last}}.csv"


def batches(paper, part=None):
    wanted = experiments(paper, part)
    if not REDRAWING:
        return [file for folder, runs in wanted.items() for file in batches_of(folder, runs)]
    with plain_refusal():
        refuse_gaps(STORE, wanted)
        refuse_another_seed(STORE, SETTINGS["seed"])
    files = (
        file for folder, runs in wanted.items() for file in stored_batches(STORE, folder, runs)
    )
    return [given_file(file) for file in files]


def batches_of(folder, runs, start=0):
    size = batch_size(runs, demand_of(folder).seconds, SETTINGS["job_seconds"])
    return batch_files(f"{RESULTS}/{folder}", runs, size, start)


@contextmanager
def plain_refusal(opening=""):
    """Snakemake would print a traceback."""
    try:
        yield
    except ValueError as error:
        sys.exit(f"{opening}{error}")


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


def publications(paper):
    """The figures, tables, scorecard and claims of a paper."""
    folder, contents = f"{FIGURES}/{paper}", PAPERS[paper]
    return [
        *expand(f"{folder}/{{n}}.{{e}}", n=contents.figures, e=["png", "pdf"]),
        *expand(f"{folder}/{{n}}.{{e}}", n=contents.tables, e=["csv", "md", "tex", "html"]),
        *multiext(f"{folder}/scorecard", ".csv", ".html"),
        f"{folder}/claims.csv",
    ]


def provenance(paper):
    return f"{FIGURES}/{paper}/provenance.json"


def gallery_files(wildcards):
    """An input function, so that only this target is refused, and before any job starts."""
    with plain_refusal():
        refuse_a_smaller_run(GALLERY, SETTINGS, CONFIG["scales"], STORE if REDRAWING else None)
    papers = SETTINGS["gallery_papers"]
    return [file for paper in papers for file in (provenance(paper), *publications(paper))]


def overrides():
    """The settings that a user would have to pass to repeat this run."""
    scale = CONFIG["scales"][SETTINGS["scale"]]
    changed = {key: SETTINGS[key] for key in scale if key in CONFIG and key != "job_seconds"}
    stored = {"from_store": "true"} if REDRAWING else {}
    return {"scale": SETTINGS["scale"], "seed": SETTINGS["seed"], **changed, **stored}


def summaries(wildcards):
    files = PAPERS[wildcards.paper].inputs_of(wildcards.get("name"))
    paths = {Path(file).stem: f"{RESULTS}/{wildcards.paper}/{file}" for file in files}
    if REDRAWING:
        paths["illustration"] = f"{RESULTS}/unpacked/{wildcards.paper}/illustration.json"
    return paths


def figure_script(wildcards):
    return f"{wildcards.paper}/{PAPERS[wildcards.paper].figures[wildcards.name]}"


def figure_code():
    scripts = {f"{paper}/{it}" for paper in PAPERS for it in PAPERS[paper].figures.values()}
    return branch(figure_script, cases={script: code(script) for script in scripts})


def paper_code(script):
    cases = {paper: code(f"{paper}/{script}") for paper in PAPERS}
    return branch(lambda wildcards: wildcards.paper, cases=cases)


def caption(wildcards):
    return captions()[wildcards.paper][wildcards.get("name", "scorecard")]


def reported(file, kind):
    return report(
        file,
        caption="../report/caption.rst",
        category=lambda wildcards: SHORT_TITLES[wildcards.paper],
        subcategory=kind,
        labels=lambda wildcards: caption(wildcards).labels,
    )


def problem_parts(file):
    """A problem file, then its templates and scripts. If it is faulty, its job will say why."""
    import subsetsim

    if not Path(file).exists() and (ROOT / file).exists():  # an example, from another folder
        file = ROOT / file
    try:
        return [given_file(path) for path in subsetsim.load_problem(file).files]
    except subsetsim.InputError:
        return [given_file(file)]
