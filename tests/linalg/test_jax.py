"""gmrf.linalg.jax against dense JAX. It runs alone, since JAX's threads would spoil later forks."""

from tests.linalg.alone import run_alone


def test_values_and_derivatives_agree_with_dense_jax():
    run_alone("""
        import runpy
        from tests.linalg.alone import ROOT
        from tests.linalg import with_jax
        with_jax.main(runpy.run_path(str(ROOT / "examples/autoregression.py")))
    """)
