"""The log-determinant and solves of a sparse matrix, as functions that JAX can differentiate."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gmrf.linalg import inputs
from gmrf.linalg.errors import NotPositiveDefiniteError
from gmrf.linalg.factor import Factor
from gmrf.linalg.threads import Lock

try:
    import jax
    import jax.numpy as jnp
except ImportError as error:
    raise ImportError("gmrf.linalg.jax needs JAX: pip install 'gmrf[jax]'") from error


class Pattern:
    """The matrices that have other `values` in place of `A.data`. It is analysed once.

    A is in CSC, CSR or COO form, and only its pattern is read. The options are those of `cholesky`.
    The methods work under `jit`, `grad` and `vmap`. They compute on the processor, in double
    precision, and give NaN for a matrix that is not positive definite, as JAX's Cholesky does.
    """

    def __init__(
        self,
        A: Any,
        ordering: str | ArrayLike = "auto",
        *,
        triangle: str | None = None,
        threads: int | None = None,
    ) -> None:
        side = inputs.triangle(triangle)
        layout = inputs.stored(inputs.matrix(A).layout, "Pattern")
        self._n, (rows, columns) = layout.n, layout.coordinates()
        self._rows, self._columns, on_diagonal = rows, columns, rows == columns
        if len(missing := np.setdiff1d(np.arange(self._n), rows[on_diagonal])):
            raise ValueError(f"the pattern must hold the diagonal, but lacks row {missing[0]}'s")
        # Whether each entry counts where it is stored, and whether at its mirror image too.
        self._read, self._mirrored = (rows - columns) * side >= 0, (rows - columns) * side > 0
        self._values: Any = on_diagonal.astype(np.float64)  # of the matrix that is factored
        identity = sparse.coo_array((self._values, (rows, columns)), (self._n, self._n))
        self._factor = Factor(identity, ordering, triangle=triangle, threads=threads)
        self._lock = Lock()

    def logdet(self, values: Any) -> jax.Array:
        """Return log det A. It has first derivatives only."""

        @jax.custom_jvp
        def logdet(values: jax.Array) -> jax.Array:
            return self._call(Factor.logdet, (), values)

        @jax.custom_jvp
        def gradient(values: jax.Array) -> jax.Array:
            inverse = self._call(Factor.inverse_values, values.shape, values)
            return inverse * (self._read.astype(np.int8) + self._mirrored)

        def refuse(*_: Any) -> Any:
            raise NotImplementedError("logdet has first derivatives only")

        gradient.defjvp(refuse)
        logdet.defjvps(lambda tangent, _, values: jnp.vdot(gradient(values), tangent))
        return logdet(self._checked(values))

    def solve(self, values: Any, b: Any) -> jax.Array:
        """Return A^-1 b, for a vector or for a matrix of columns."""
        values, b = self._checked(values), jnp.asarray(b)
        if b.ndim not in (1, 2) or len(b) != self._n:
            raise ValueError(f"b must have shape ({self._n},) or ({self._n}, k), not {b.shape}")
        if jnp.iscomplexobj(b):
            raise TypeError(f"b must hold real numbers, not {b.dtype}")

        def multiply(x: jax.Array) -> jax.Array:
            def part(used: Any, rows: Any, columns: Any) -> jax.Array:
                terms = (values[used] * x[columns[used]].T).T
                return jax.ops.segment_sum(terms, rows[used], self._n)

            rows, columns = self._rows, self._columns
            return part(self._read, rows, columns) + part(self._mirrored, columns, rows)

        def solve(_: Any, b: jax.Array) -> jax.Array:
            return self._call(Factor.solve, b.shape, jax.lax.stop_gradient(values), b)

        b = b.astype(jnp.result_type(values, b))
        return jax.lax.custom_linear_solve(multiply, b, solve, symmetric=True)

    def _checked(self, given: Any) -> jax.Array:
        values = jnp.array(given)  # with no copy, custom_jvp refuses a NumPy array under jit(vmap)
        if values.shape != self._rows.shape:
            raise ValueError(
                f"values must have the shape of A.data, {self._rows.shape}, not {values.shape}"
            )
        if jnp.iscomplexobj(values):
            raise TypeError(f"values must hold real numbers, not {values.dtype}")
        return values.astype(jnp.result_type(values, float))

    def _call(self, method: Callable[..., Any], shape: Any, *arguments: jax.Array) -> jax.Array:
        """Call a method of the factor of the first argument. The last matrix's factor is kept."""
        dtype = jnp.result_type(*arguments)

        def on_host(*given: Any) -> Any:
            values, *rest = map(np.array, given)
            if all(np.isfinite(part).all() for part in (values[self._read], *rest)):
                with self._lock(), suppress(NotPositiveDefiniteError):
                    if not np.array_equal(values, self._values):
                        self._factor.refactor(values=values)
                        self._values = values
                    return np.asarray(method(self._factor, *rest), dtype)
            return np.full(shape, np.nan, dtype)

        result = jax.ShapeDtypeStruct(shape, dtype)
        return jax.pure_callback(on_host, result, *arguments, vmap_method="sequential")
