"""What the tests of the command line share."""

import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "config/problems"


def python(*words):
    return [sys.executable, "-S", *words]


def start(*words):
    command = [sys.executable, "-m", "subsetsim", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
