# The stored replicates: `store` adds to them, and `redraw` makes everything from them.


def parts_to_store():
    """By paper and part, the experiments."""
    plans = {paper: PAPERS[paper].plan(SETTINGS) for paper in PAPERS}
    return {
        (paper, part): plan[part]
        for paper, plan in plans.items()
        for part in plan
        if part in SETTINGS["store_parts"] or not SETTINGS["store_parts"]
    }


def experiments_to_store():
    planned = {folder: runs for it in parts_to_store().values() for folder, runs in it.items()}
    if "comparison" in SETTINGS["store_parts"]:
        planned |= dict.fromkeys(comparison(only_ours=True), SETTINGS["compare_runs"])
    return planned


def batches_to_store():
    store = Path(SETTINGS["store"])
    with plain_refusal():
        refuse_another_seed(store, SETTINGS["seed"])
        if "comparison" in SETTINGS["store_parts"]:
            # Else the store would keep the failure to import it.
            for method in compared_methods().values():
                catalogue.refuse_a_missing_peer(method)
    return [
        file
        for folder, runs in experiments_to_store().items()
        for file in batches_of(folder, runs, start=stored_runs(store, folder))
    ]


def illustrations_to_store():
    papers = {paper for paper, _ in parts_to_store()}
    absent = (it for it in sorted(papers) if not Path(SETTINGS["store"], it, ILLUSTRATION).exists())
    return [f"{RESULTS}/{paper}/illustration.json" for paper in absent]


def redraw_command():
    keys = {"seed", "store", *CONFIG["scales"]["paper"]}
    settings = {key: SETTINGS[key] for key in sorted(keys) if key in CONFIG}
    words = [f"{key}={value}" for key, value in settings.items()]
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    return [*command, "--config", "scale=paper", "from_store=true", *words]


localrules:
    store,
    unpack_illustration,
    redraw,


rule store:
    """It has no outputs: Snakemake deletes those that it takes to be out of date."""
    input:
        batches=lambda wildcards: batches_to_store(),
        illustrations=lambda wildcards: illustrations_to_store(),
    log:
        f"{LOGS}/store.log",
    conda:
        ENVIRONMENT
    params:
        store=SETTINGS["store"],
        experiments=lambda wildcards: experiments_to_store(),
        seed=SETTINGS["seed"],
    message:
        "{rule}"
    script:
        "../scripts/store.py"


rule unpack_illustration:
    input:
        given_file(STORE / "{paper}" / ILLUSTRATION),
    output:
        f"{RESULTS}/unpacked/{{paper}}/illustration.json",
    log:
        f"{LOGS}/{{paper}}/unpack.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/unpack.py"


rule redraw:
    """Short for `--config scale=paper from_store=true`, which must be known before any rule is read."""
    log:
        f"{LOGS}/redraw.log",
    conda:
        ENVIRONMENT
    threads: workflow.cores
    params:
        command=lambda wildcards: redraw_command(),
    message:
        "{rule}"
    shell:
        "{params.command:q} --cores {threads} 2>&1 | tee {log:q}"
