# What the rules of store.smk add and run.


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
