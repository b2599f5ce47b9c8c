"""What Hypothesis draws for the kernel's tests."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from scipy import sparse

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)


@st.composite
def matrices(draw):
    """Draw a graph of cliques with weights of both signs, and shift it just into definiteness."""
    n = draw(st.integers(1, 40))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    A = np.zeros((n, n))
    for clique in draw(st.lists(st.lists(st.integers(0, n - 1), max_size=14), max_size=30)):
        A[np.ix_(clique, clique)] = rng.normal(size=(len(clique), len(clique)))
    A += A.T
    return A + np.eye(n) * (draw(st.floats(0.01, 10)) - np.linalg.eigvalsh(A)[0])


def orderings(n):
    return st.sampled_from(["auto", "amd", "nesdis", "natural"]) | st.permutations(range(n))


def draw_rows(data, A, most):
    """Draw sparse rows: some on entries of A, and some anywhere."""
    rng = np.random.default_rng(data.draw(st.integers(0, 1000)))
    B = np.zeros((data.draw(st.integers(0, most)), len(A)))
    entries, far = np.argwhere(A), data.draw(st.sampled_from([0, 0.3, 1]))
    for row in B:
        anywhere = rng.integers(len(A), size=rng.integers(6))
        at = anywhere if rng.random() < far else entries[rng.integers(len(entries))]
        row[at] = rng.normal(size=len(at))
    return B


@st.composite
def stored(draw, A, triangle):
    """Draw a way to store A: unsorted, with repeats and zeros, and NaN in what is not read."""
    rng, n = np.random.default_rng(draw(st.integers(0, 1000))), len(A)
    rows, columns = np.nonzero(A)
    parts = [(rows, columns, A[rows, columns])]
    if draw(st.booleans()):
        parts = [(rows, columns, A[rows, columns] / 2)] * 2
    parts.append((*rng.integers(n, size=(2, zeros := draw(st.integers(0, 3)))), np.zeros(zeros)))
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    unread = (rows - columns) * {None: 0, "lower": 1, "upper": -1}[triangle] < 0
    values[unread] = np.nan
    kept = rng.permutation(np.flatnonzero(~unread | draw(st.booleans())))
    form, index = draw(st.sampled_from(["coo", "csr", "csc"])), draw(st.sampled_from(["i4", "i8"]))
    if form == "coo":
        return sparse.coo_array((values[kept], np.array([rows, columns], index)[:, kept]), A.shape)
    major, minor = (rows, columns) if form == "csr" else (columns, rows)
    kept = kept[np.argsort(major[kept], kind="stable")]
    start = np.searchsorted(major[kept], np.arange(n + 1))
    arrays = values[kept], minor[kept].astype(index), start.astype(index)
    return getattr(sparse, f"{form}_array")(arrays, A.shape)
