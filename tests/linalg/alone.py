"""Run a program in a process of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]


def run_alone(program):
    """Run a program in a fresh interpreter, with no variable that limits threads."""
    environment = {k: v for k, v in os.environ.items() if "THREAD" not in k}
    opening = (
        f"import os, sys; sys.path.append({str(ROOT)!r})\n"
        "import numpy as np\n"
        "from gmrf import linalg\n"
        "from tests.linalg.matrices import lattice\n"
    )
    command = [sys.executable, "-P", "-c", opening + textwrap.dedent(program)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout
