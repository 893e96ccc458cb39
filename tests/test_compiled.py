"""Machine code is never that of an earlier source, whatever happened to its cache."""

import os
import subprocess
import sys

LOOPS = """
from subsetsim.compiled import compiled
from constants import SHIFT

@compiled
def inner(x):
    return x * %d + SHIFT

@compiled
def outer(x):
    return inner(x)
"""
USE = """
import resource, sys
import loops
if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
print(loops.outer(1), len(loops.outer.dispatcher.stats.cache_hits))
"""


def test_an_edit_counts_after_a_full_disk_and_a_damaged_file(tmp_path):
    def run(*words):
        command = [sys.executable, "-B", "-c", USE, *words]
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert not done.returncode, done.stderr
        return done.stdout.split()

    (tmp_path / "constants.py").write_text("SHIFT = 0")
    (tmp_path / "loops.py").write_text(LOOPS % 2)
    assert (run(), run()) == (["2", "0"], ["2", "1"])
    (tmp_path / "loops.py").write_text(LOOPS % 3)
    assert (run("on a full disk")[0], run()[0]) == ("3", "3")
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:99])
    assert run()[0] == "3"
    (tmp_path / "constants.py").write_text("SHIFT = 10")
    assert run()[0] == "13"
