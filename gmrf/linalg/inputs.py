"""Check what a caller hands in, so that the kernels never see anything malformed."""

import math
import numbers
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from gmrf._types import Floats, Ints
from gmrf.linalg import _cholmod, memory

LARGEST = 2**31 - 2  # rows are named by 32-bit integers; places in the factor have 64 bits
ORDERINGS = ("auto", "amd", "nesdis", "natural")
UPPER, BOTH, LOWER = -1, 0, 1
_FLOAT, _INDICES = np.dtype(np.float64), (np.dtype(np.int32), np.dtype(np.int64))


class Layout(NamedTuple):
    """Where a matrix's stored entries lie: a SciPy format's name and its two index arrays.

    The format "converted" is COO, for a matrix that came in a form whose `data` lie otherwise.
    """

    n: int
    format: str
    first: NDArray[np.integer]
    second: NDArray[np.integer]
    triangle: int = BOTH  # that is read

    def same(self, other: "Layout") -> bool:
        return (
            (self[:2], self.triangle) == (other[:2], other.triangle)
            and np.array_equal(self.first, other.first)
            and np.array_equal(self.second, other.second)
        )

    def checked(self) -> "Layout":
        """Return a copy that the kernels can trust."""
        n, form, first, second, triangle = self
        if form in ("csc", "csr") and first.shape != (n + 1,):
            raise ValueError("the matrix is malformed: indptr must rise from 0 to its entries")
        if form not in ("csc", "csr") and first.shape != second.shape:
            raise ValueError("the matrix is malformed: its index arrays differ in length")
        copy = Layout(n, form, _index_copy(first), _index_copy(second), triangle)
        _cholmod.check_layout(copy)
        return copy

    def coordinates(self) -> tuple[Ints, Ints]:
        """Return the row and the column of each entry."""
        major, minor = (part.astype(np.int64, copy=False) for part in self.checked()[2:4])
        if self.format in ("csc", "csr"):
            major = np.repeat(np.arange(self.n), np.diff(major))
        return (minor, major) if self.format == "csc" else (major, minor)


def _index_copy(indices: NDArray[np.integer]) -> NDArray[np.integer]:
    if indices.dtype in _INDICES:
        return indices.copy()
    if indices.dtype.kind not in "iu":
        raise TypeError("the matrix's index arrays must hold integers")
    return indices.astype(np.int64)


class Matrix(NamedTuple):
    """A square real matrix's stored entries. They may be the caller's arrays."""

    layout: Layout
    data: Floats
    tolerance: float  # the asymmetry that rounding explains


def matrix(A: Any, triangle: int = BOTH, name: str = "the matrix") -> Matrix:
    """Read a sparse or dense matrix. Its indices are left to `Layout.checked`."""
    if not sparse.issparse(A):
        A = np.asarray(A)
    shape, tolerance = A.shape, _tolerance(A.dtype, name)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be square, but its shape is {shape}")
    n, form = shape[0], getattr(A, "format", "dense")
    if n > LARGEST:
        raise memory.TooLargeError(f"{name} has {n:,} rows, and the most is {LARGEST:,}")
    if 200 * n > memory.SMALL:  # the pattern and the orderings, before the factor's size is known
        memory.require(200 * n, f"Analysing a matrix of {n:,} rows", "Use a smaller matrix.")
    if form in ("csc", "csr"):
        first, second, data = A.indptr, A.indices, A.data
        if len(first) and not first.item(-1) == len(second) == len(data):  # room to spare
            second, data = second[: first[-1]], data[: first[-1]]
    else:
        if form != "coo":
            A = sparse.coo_array(A.astype(_FLOAT)) if form == "dense" else _as_coordinates(A)
            form = "converted"
        first, second, data = A.row, A.col, A.data
    if data.ndim != 1 or data.shape != second.shape:
        raise ValueError(f"{name} is malformed: its data and indices differ in length")
    layout = Layout(n, form, first, second, triangle)
    return Matrix(layout, np.ascontiguousarray(data, _FLOAT), tolerance)


def _tolerance(dtype: np.dtype[Any], name: str) -> float:
    if dtype is _FLOAT:
        return 1e-12
    _require_real(dtype, name)
    return 1e-6 if dtype == np.float32 else 1e-12


def stored(layout: Layout | None, use: str) -> Layout:
    """Return the layout of A, if it is that of `A.data`."""
    if layout is None or layout.format == "converted":
        raise ValueError(
            f"{use} follows the order of A.data, so A must be a CSC, CSR or COO matrix. "
            "Factor scipy.sparse.csc_array(A)."
        )
    return layout


def values(given: ArrayLike, layout: Layout) -> tuple[Floats, float]:
    """Return numbers to stand for a matrix's `data`, and the asymmetry that rounding explains."""
    data, shape = np.asarray(given), stored(layout, "values").second.shape
    tolerance = _tolerance(data.dtype, "values")
    if data.shape != shape:
        raise ValueError(f"values must have the shape of A.data, {shape}, not {data.shape}")
    return np.ascontiguousarray(data, _FLOAT), tolerance


def triangle(choice: str | None) -> int:
    """Return the code of the triangle that is named."""
    if choice is None:
        return BOTH
    if not isinstance(choice, str) or choice not in ("lower", "upper"):
        raise ValueError(f"triangle must be 'lower', 'upper' or None, not {choice!r}")
    return LOWER if choice == "lower" else UPPER


def square(A: Any) -> sparse.coo_array:
    """Return a checked copy of a square matrix. It stays in single precision if it was."""
    read = matrix(A)
    data = read.data.astype(np.float32 if read.tolerance > 1e-12 else np.float64)
    return sparse.coo_array((data, read.layout.coordinates()), (read.layout.n,) * 2)


def rectangular(B: Any, name: str, *, columns: int, transposed: bool = False) -> sparse.csr_array:
    """Return a CSR copy of B, or of its transpose, with no duplicates. A vector is one row."""
    if not sparse.issparse(B):
        B = np.asarray(B)
    _require_real(B.dtype, name)
    if len(B.shape) not in (1, 2) or B.shape[0 if transposed else -1] != columns:
        wanted = f"({columns}, k)" if transposed else f"(k, {columns})"
        raise ValueError(f"{name} must have shape ({columns},) or {wanted}, not {B.shape}")
    memory.require(16 * max(B.shape), f"Reading {name}", "Give a part of it at a time.")
    B = _as_coordinates(B) if sparse.issparse(B) else B.astype(np.float64)
    B = sparse.coo_array(B.reshape(1, columns) if len(B.shape) == 1 else B.T if transposed else B)
    rows = sparse.coo_array((B.data, (B.row, B.col)), B.shape).tocsr()  # which checks the indices
    if not np.isfinite(rows.data).all():
        raise ValueError(f"{name} must be finite, but it has NaN or infinity")
    rows.eliminate_zeros()
    return rows


def _as_coordinates(A: Any) -> Any:
    """Return a checked copy in COO form. SciPy's own conversions trust the index arrays."""
    A = A.copy()
    if hasattr(A, "check_format"):
        A.check_format()
    return A.tocoo().astype(np.float64, copy=False)


def _require_real(dtype: np.dtype[Any], what: str) -> None:
    if dtype.kind not in "fiub":
        raise TypeError(f"{what} must hold real numbers, not {dtype}")


def ordering(choice: str | ArrayLike, n: int) -> str | Ints:
    """Return an ordering's name, or a copy of a permutation."""
    if isinstance(choice, str):
        if choice not in ORDERINGS:
            names = ", ".join(map(repr, ORDERINGS))
            raise ValueError(f"ordering must be {names} or a permutation, not {choice!r}")
        return choice
    order = np.asarray(choice)
    if order.shape == (n,) and (n == 0 or order.dtype.kind in "iu"):
        order = order.astype(np.int64)
        if n == 0 or (order.min() == 0 and order.max() == n - 1 and np.bincount(order).all()):
            return order
    raise ValueError(f"ordering must be a name, or a permutation of the integers 0 to {n - 1}")


class OutOfRangeError(IndexError, ValueError):
    """An index that names no row of the matrix."""


def _integer(value: Any, name: str) -> int:
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    return operator.index(value)


def index(j: Any, n: int) -> int:
    """Return j, which must name a row. Negative indices do not count from the end."""
    row = j if type(j) is int else _integer(j, "an index")
    if not 0 <= row < n:
        raise OutOfRangeError(f"index {row} is out of the range 0 to {n - 1}")
    return row


def _listed(values: Any, what: str) -> list[Any]:
    if isinstance(values, list | tuple):
        return list(values)
    array = np.asarray(values)
    if array.ndim > 1:
        raise ValueError(f"{what} must be one-dimensional, but their shape is {array.shape}")
    return array.ravel().tolist()


def indices(values: ArrayLike, n: int) -> list[int]:
    """Return one index, or a sequence of them, as a list."""
    return [index(j, n) for j in _listed(values, "indices")]


def pairs(rows: ArrayLike, columns: ArrayLike, n: int) -> list[Ints]:
    """Return copies of two arrays of indices, broadcast to one shape."""
    sides = [np.asarray(rows), np.asarray(columns)]
    for side in sides:
        if side.size and side.dtype.kind not in "iu":
            raise TypeError(f"indices must be integers, not {side.dtype}")
        for j in (side.min(), side.max()) if side.size else ():
            index(j, n)
    try:
        sides = list(np.broadcast_arrays(*sides))
    except ValueError:
        shapes = f"{sides[0].shape} and {sides[1].shape}"
        raise ValueError(f"rows and columns must pair up, but their shapes are {shapes}") from None
    memory.require(100 * sides[0].size, "Looking up the entries", "Ask for fewer at a time.")
    return [side.astype(np.int64, order="C") for side in sides]


def changes(at: ArrayLike, deltas: ArrayLike, n: int) -> dict[int, float]:
    """Return the total change at each distinct index. A single number serves every index."""
    if isinstance(at, list) and isinstance(deltas, list) and len(at) == len(deltas) == 1:
        [j], [amount] = at, deltas  # as a search gives them, thousands of times a second
        if type(amount) is float and abs(amount) < 1e300:
            return {index(j, n): amount}
    rows, amounts = indices(at, n), _listed(deltas, "deltas")
    if len(amounts) != len(rows):
        if np.ndim(deltas):
            raise ValueError(f"there are {len(rows)} indices but {len(amounts)} deltas")
        amounts *= len(rows)
    grouped: dict[int, list[float]] = {}
    for j, amount in zip(rows, amounts, strict=True):
        if not isinstance(amount, float):
            if not isinstance(amount, numbers.Real):
                raise TypeError(f"deltas must be real numbers, not {amount!r}")
            amount = float(amount)
        if not abs(amount) < 1e300:
            raise ValueError(f"deltas must be finite and under 1e300, but index {j} has {amount}")
        grouped.setdefault(j, []).append(amount)
    return {j: math.fsum(parts) for j, parts in grouped.items()}


def right_hand_sides(b: Any, n: int) -> Floats:
    """Return a dense copy of a vector, or of a matrix of columns, in C order."""
    is_sparse = sparse.issparse(b)
    if not is_sparse:
        b = np.asarray(b)
    _require_real(b.dtype, "b")
    if len(b.shape) not in (1, 2) or b.shape[0] != n:
        raise ValueError(f"b must have shape ({n},) or ({n}, k), not {b.shape}")
    memory.require(8 * math.prod(b.shape), "The solution", "Solve for fewer columns at a time.")
    if is_sparse:
        b = _as_coordinates(b)
    if not np.isfinite(b.data if is_sparse else b).all():
        raise ValueError("b must be finite, but it has NaN or infinity")
    return b.toarray(order="C") if is_sparse else np.array(b, dtype=np.float64, order="C")


def targets(e: ArrayLike | None, count: int) -> Floats:
    """Return the right-hand side of `count` constraints. A single number serves them all."""
    array = np.asarray(0 if e is None else e)
    _require_real(array.dtype, "e")
    if array.shape not in ((), (count,)):
        raise ValueError(f"e must have an entry for each row of C, ({count},), not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError("e must be finite, but it has NaN or infinity")
    return np.full(count, array, dtype=np.float64)


def normals(size: int | None, n: int, rng: Any) -> Floats:
    """Return `size` rows of n standard normals, or one vector if there is no size."""
    shape = (n,) if size is None else (count(size, "size", 0), n)
    memory.require(24 * math.prod(shape), "The sample", "Draw fewer at a time.")
    return np.random.default_rng(rng).standard_normal(shape)


def draws(z: ArrayLike, n: int) -> Floats:
    """Return a vector of n numbers, or rows of them. It may be the caller's array."""
    array = np.asarray(z)
    _require_real(array.dtype, "z")
    if array.ndim not in (1, 2) or array.shape[-1] != n:
        raise ValueError(f"z must have shape ({n},) or (k, {n}), not {array.shape}")
    memory.require(16 * array.size, "The sample", "Draw fewer at a time.")
    if not np.isfinite(array).all():
        raise ValueError("z must be finite, but it has NaN or infinity")
    return array.astype(np.float64, copy=False)


def count(value: Any, name: str, least: int) -> int:
    """Return an integer that is at least `least`."""
    if _integer(value, name) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return operator.index(value)
