"""Benchmarks. With BENCH_GMRF set to another built checkout, they measure that one's gmrf."""

import os
import sys

if "BENCH_GMRF" in os.environ:
    sys.path.insert(0, os.environ["BENCH_GMRF"])
