import os
import shutil
import subprocess
import sys
from pathlib import Path

import subsetsim as ss
from subsetsim.cli import CONVERGED, NOT_CONVERGED

file, log = snakemake.input.files[0], Path(snakemake.log[0])
try:
    model = ss.load_problem(file).problem.model
except ss.InputError as error:
    log.write_text(f"{error}\n", encoding="utf-8")
    sys.exit(1)

# An edited model starts a new journal, beside the old one.
names = [getattr(model, it, "no_model")[:12] for it in ("fingerprint_v1", "fingerprint")]
former, folder = (Path("results/problems", snakemake.wildcards.problem, it) for it in names)
folder = former if former.exists() and not folder.exists() else folder
options = {**snakemake.params.options, "--workers": snakemake.threads, "--out": folder}
words = [f"{option}={value}" for option, value in options.items()]
# Snakemake offers all the job's threads to each program, but here every solver has one of them.
pools = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")
os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in pools}, VECLIB_MAXIMUM_THREADS="1")
with log.open("w") as stream:
    command = [sys.executable, "-m", "subsetsim", "run", *words, "--", file]
    status = subprocess.run(command, stdout=stream, stderr=stream, check=False).returncode
if status not in (CONVERGED, NOT_CONVERGED):
    sys.exit(status)
if status == NOT_CONVERGED:
    print(f"Warning: {file} did not converge. See {log}.", file=sys.stderr)
for output in map(Path, snakemake.output):
    shutil.copyfile(folder / output.name, output)
