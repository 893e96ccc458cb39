usage:
  mandatory-flags:
    desc: >-
      None. The workflow imports its own library, so run it from a clone, or name a clone's
      Snakefile in a module. `--config scale=smoke` tries every rule in a few minutes.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
