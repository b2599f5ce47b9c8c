"""Problems with limits on outputs, and the comparison on them: python -m bench.limits."""
