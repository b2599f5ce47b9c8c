"""Other sparse Cholesky codes, each analysed once and then asked to refactor.

One that is not installed raises `Missing`, and its column is left empty.
"""

import ctypes
import functools
import os
import subprocess
import tempfile
import time
import weakref
from importlib import metadata
from pathlib import Path

import numpy as np
import qdldl
from scipy import sparse

from bench.common import ScikitFactor


class Missing(Exception):
    pass


def _address(array):
    return array.ctypes.data_as(ctypes.c_void_p)


class Simplicial:
    """CHOLMOD's method without supernodes, on the matrix already permuted."""

    def __init__(self, A, permutation):
        self._order, self._A = permutation, A[permutation][:, permutation].sorted_indices()
        self._factor = ScikitFactor(self._A, "simplicial", "natural")

    def refactor(self):
        self._factor.refactor(self._A)

    def solve(self, b):
        return self._factor.solve(b[self._order])[np.argsort(self._order)]


class Qdldl:
    """It takes no ordering, and finds its own by AMD."""

    def __init__(self, A):
        self._upper = sparse.csc_matrix(sparse.triu(A))
        self._solver = qdldl.Solver(self._upper, upper=True)
        self.solve = self._solver.solve

    def refactor(self):
        self._solver.update(self._upper, upper=True)


@functools.cache
def _mkl():
    try:
        path = next(f for f in metadata.files("mkl") if f.name.startswith("libmkl_rt.so"))
    except (metadata.PackageNotFoundError, StopIteration):
        raise Missing("MKL is not installed") from None
    library = ctypes.CDLL(os.path.normpath(path.locate()))
    library.MKL_Set_Threading_Layer(1)  # sequential
    return library


class Pardiso:
    """MKL's, with its defaults for a definite matrix, and no iterative refinement."""

    def __init__(self, A, permutation):
        upper = sparse.csr_matrix(sparse.triu(A))
        self._arrays = upper.data, upper.indptr, upper.indices, permutation.astype(np.int32)
        self._handle, self._settings = np.zeros(64, np.int64), np.zeros(64, np.int32)
        _mkl().pardisoinit(*map(_address, (self._handle, np.int32([2]), self._settings)))
        self._settings[[4, 7, 34]] = 1, 0, 1  # the given ordering; indices from 0
        self._run(11)

    def _run(self, phase, b=None):
        b = np.zeros(1) if b is None else b
        x, error = np.empty_like(b), np.int32([0])
        one, kind, step, n, quiet = np.int32([1, 2, phase, len(self._arrays[3]), 0])[:, None]
        problem = self._handle, one, one, kind, step, n, *self._arrays
        _mkl().pardiso(*map(_address, (*problem, one, self._settings, quiet, b, x, error)))
        if error[0]:
            raise RuntimeError(f"PARDISO failed with {error[0]}")
        return x

    def refactor(self):
        self._run(22)

    def solve(self, b):
        return self._run(33, b)

    def __del__(self):
        if hasattr(self, "_settings") and self._settings.any():
            self._run(-1)


@functools.cache
def _mumps():
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("mumps.c"), f"{folder}/mumps.so"
        command = [os.environ.get("CC", "gcc"), "-shared", "-fPIC", source, "-ldmumps_seq"]
        if subprocess.run([*command, "-o", built], capture_output=True).returncode:
            raise Missing("MUMPS is not installed: it is Debian's libmumps-seq-dev")
        library = ctypes.CDLL(built)
    library.analyse.restype = ctypes.c_void_p
    return library


class Mumps:
    def __init__(self, A, permutation):
        lower, self._order = sparse.tril(A).tocoo(), permutation
        steps = np.argsort(permutation).astype(np.int32)
        self._arrays = lower.row + 1, lower.col + 1, lower.data, steps + 1
        found = _mumps().analyse(A.shape[0], lower.nnz, *map(_address, self._arrays))
        if not found:
            raise RuntimeError("MUMPS's analysis failed")
        self._id = ctypes.c_void_p(found)
        weakref.finalize(self, _mumps().release, self._id)

    def refactor(self):
        if error := _mumps().factorise(self._id):
            raise RuntimeError(f"MUMPS failed with {error}")

    def _entries(self, indices, expected):
        """Return the seconds for these entries of the inverse's diagonal."""
        rows, out = np.sort(indices).astype(np.int32), np.empty(len(indices))
        start = np.searchsorted(rows, np.arange(len(self._order) + 1)).astype(np.int32)
        arrays, began = (start + 1, rows + 1, out), time.process_time()
        if error := _mumps().invert(self._id, len(rows), *map(_address, arrays)):
            raise RuntimeError(f"MUMPS failed with {error}")
        seconds = time.process_time() - began
        np.testing.assert_allclose(out, expected[rows], rtol=1e-9)
        return seconds

    def diagonal_seconds(self, expected, runs=8, length=256):
        """Time runs of entries that are neighbours in the tree, as suits it best, and scale up.

        What a call costs whatever it is asked for is counted once.
        """
        n = len(self._order)
        firsts = (np.arange(runs) + 0.5) * (n - length) / runs
        chosen = self._order[np.unique(firsts.astype(int)[:, None] + np.arange(length))]
        fixed = self._entries(chosen[:1], expected)
        return fixed + (self._entries(chosen, expected) - fixed) * n / len(chosen)
