# The stored replicates: `store` adds to them, and `redraw` makes everything from them.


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
    threads: 1024  # Snakemake cuts it to the cores at hand
    params:
        command=lambda wildcards: redraw_command(),
    message:
        "{rule}"
    shell:
        "{params.command:q} --cores {threads} 2>&1 | tee {log:q}"
