"""Share the simulations out over a Dask cluster.

Needs `pip install "dask[distributed]"`. `python examples/cluster.py` starts a cluster on this
machine. For one that is already running, with gmrf installed on its workers, give the address of
its scheduler: `python examples/cluster.py tcp://scheduler:8786`.
"""

import sys

from dask.distributed import Client

import gmrf


def simulate(x, n, rng):
    """Return n outputs at x. A real simulator would take seconds or hours here."""
    return (x[0] - 17) ** 2 / 20 + abs(x[1] - 36) + rng.normal(size=n)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        client = Client(sys.argv[1])
    else:
        client = Client(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0")
    with client:
        result = gmrf.minimize(
            simulate,
            bounds=[(1, 50), (1, 50)],
            vectorized=True,
            executor=client.get_executor(),
            q=4,  # four candidates at a time, to keep the workers busy
            max_replications=600,
            rng=1,
        )
    print(result)
