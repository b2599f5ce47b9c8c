"""`gmrf info`: what this build runs on."""

import json
import platform
from argparse import Namespace
from typing import TextIO

import numpy as np
import scipy

from gmrf import __version__
from gmrf.linalg.info import describe
from gmrf.report.summary import aligned


def execute(arguments: Namespace, out: TextIO) -> int:
    """Print the versions, threads and vector instructions."""
    facts = {
        "gmrf": __version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        **describe(),
    }
    print(json.dumps(facts) if arguments.json else aligned(list(facts.items())), file=out)
    return 0
