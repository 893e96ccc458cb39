"""A copy of the project in which a test can run Snakemake and edit files."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def outputs_in(log):
    lines = re.findall(r"^\s+output: (.*)$", log, re.MULTILINE)
    return {file for line in lines for file in re.split(",? ", line)}


class Workspace:
    def __init__(self, folder):
        self.folder = folder
        for name in ("src", "workflow", "config", "profiles"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("Snakefile", "environment.yml"):
            shutil.copy(ROOT / name, folder)

    def start(self, *words, cores=1, cwd=None, **config):
        settings = [f"{key}={value}" for key, value in {"scale": "smoke", **config}.items()]
        limit = ["--cores", str(cores)] if cores else []
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", *words, *limit, "--config", *settings],
            cwd=cwd or self.folder,
            env={**os.environ, "PYTHONPATH": str(self.folder / "src")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *words, status=0, **options):
        process = self.start(*words, **options)
        output = process.communicate(timeout=600)[0]
        assert process.returncode == status, output
        return output

    def planned(self, *targets, **options):
        """The outputs that a run would make."""
        return outputs_in(self.run(*targets, "-n", **options))

    def edit(self, name):
        with (self.folder / name).open("a") as file:
            file.write("\n# edited\n")
