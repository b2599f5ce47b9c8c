"""The fault run, briefly. It forks, so it has a process of its own."""

import subprocess
import sys
from pathlib import Path


def test_a_few_kills_lose_nothing():
    command = [sys.executable, "-m", "bench.faults", "--kills", "6", "--tells", "0"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " 6  kills\n" in done.stdout
    assert " 0  acknowledged replications lost" in done.stdout
