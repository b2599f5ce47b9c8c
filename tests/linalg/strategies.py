"""What Hypothesis draws for the kernel's tests."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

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
