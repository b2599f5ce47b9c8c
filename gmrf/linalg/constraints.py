"""Linear constraints, in an orthonormal form and in groups that do not affect each other."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gmrf._types import Floats, Ints
from gmrf.linalg import memory

_REMEDY = "Give fewer constraints at a time."


def orthonormal(C: sparse.csr_array, e: Floats) -> tuple[sparse.csr_array, Floats]:
    """Return Q with orthonormal rows and t, so that Q x = t says what C x = e does.

    Only rows that overlap are mixed, so constraints on separate parts stay sparse.
    """
    lengths = np.diff(C.indptr)
    if e[lengths == 0].any():
        raise ValueError("no x has C x = e: a row of C is zero, but its entry of e is not")
    C, e, lengths = C[np.flatnonzero(lengths)], e[lengths > 0], lengths[lengths > 0]
    for size in (np.maximum, np.hypot):  # the first keeps the second from overflowing
        scale = size.reduceat(np.abs(C.data), C.indptr[:-1])
        C.data, e = C.data / np.repeat(scale, lengths), e / scale
    labels = _components(C, [], [])[1] if len(e) > 1 else np.zeros(len(e), dtype=np.int64)
    alone = np.bincount(labels)[labels] == 1
    if alone.all():
        return C, e
    parts = [(C[np.flatnonzero(alone)], e[alone])]
    parts += [_mixed(C[rows], e[rows]) for rows in _members(labels) if len(rows) > 1]
    bases, targets = zip(*parts, strict=True)
    return sparse.csr_array(sparse.vstack(bases)), np.concatenate(targets)


def _mixed(C: sparse.csr_array, e: Floats) -> tuple[sparse.csr_array, Floats]:
    used, columns = np.unique(C.indices, return_inverse=True)
    memory.require(64 * len(e) * len(used), f"Conditioning on {len(e):,} rows", _REMEDY)
    dense = sparse.csr_array((C.data, columns, C.indptr), (len(e), len(used))).toarray()
    right, values, left = scipy.linalg.svd(dense.T, full_matrices=False)
    rank = int((values > values[0] * max(dense.shape) * np.finfo(np.float64).eps).sum())
    reached = left[:rank] @ e
    if np.abs(reached @ left[:rank] - e).max() > 1e-9 * np.abs(e).max():
        raise ValueError("no x has C x = e: some rows of C depend on others, and e does not agree")
    arrays = right[:, :rank].T.ravel(), np.tile(used, rank), len(used) * np.arange(rank + 1)
    return sparse.csr_array(arrays, (rank, C.shape[1])), reached / values[:rank]


def _components(C: sparse.csr_array, rows: Any, columns: Any) -> tuple[Ints, Ints]:
    """Label the unknowns and the constraints, in a graph that also joins these unknowns."""
    k, n = C.shape
    tails = np.concatenate([rows, n + np.repeat(np.arange(k), np.diff(C.indptr))]).astype(np.int32)
    heads = np.concatenate([columns, C.indices]).astype(np.int32)
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), (n + k, n + k))
    labels = connected_components(graph, directed=False)[1]
    return labels[:n], labels[n:]


def _members(labels: Ints) -> list[Ints]:
    """Return the places of each label that occurs, from the least."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


class Groups:
    """Constraints Q x = t, sorted into groups that neither they nor the matrix connect.

    A vector that belongs to a constraint is zero outside its group. So a *packed* array holds one
    from every group in each column, and needs only as many columns as the largest has constraints.
    """

    def __init__(self, Q: sparse.csr_array, target: Floats, entries: tuple[Ints, Ints]) -> None:
        k, n = Q.shape
        labels, own = _components(Q, *entries) if k > 1 else (np.zeros(n, int), np.zeros(k, int))
        order = np.argsort(own, kind="stable")
        sizes = np.bincount(own, minlength=labels.max(initial=0) + 1)
        self._labels, self._sizes, self._first = labels, sizes, sizes.cumsum() - sizes
        self.width = int(sizes.max())
        memory.require(64 * self.width * n, f"Conditioning on {k:,} rows", _REMEDY)
        self.Q = Q[order].toarray() if 10 * Q.nnz > k * n else Q[order]
        self.target = target[order]
        self.column = np.arange(k) - self._first[own[order]]  # of each constraint, when packed
        used = np.flatnonzero(sizes[labels])
        self._rows = [used[places] for places in _members(labels[used])] if k else []

    def __iter__(self) -> Iterator[tuple[Ints, slice, int]]:
        """Yield each group's unknowns, its constraints, and how many those are."""
        for rows in self._rows:
            first, size = (int(each[self._labels[rows[0]]]) for each in (self._first, self._sizes))
            yield rows, slice(first, first + size), size

    def unpacked(self, packed: Floats) -> Any:
        """Return an array with a column for each vector. It is sparse if there are many groups."""
        if len(self._rows) < 2:
            return packed
        sizes, columns = np.minimum(self._sizes, packed.shape[1]), np.arange(packed.shape[1])
        rows, within = np.nonzero(columns < sizes[self._labels, None])
        where = rows, (sizes.cumsum() - sizes)[self._labels[rows]] + within
        return sparse.csr_array((packed[rows, within], where), (len(packed), sizes.sum()))
