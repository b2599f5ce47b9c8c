"""BLAS has one thread in the tests, which run side by side: more would only wait for a core.

The tests of threads start interpreters without this setting.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
