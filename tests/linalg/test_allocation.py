"""Memory: what cannot fit is refused, a failed allocation is an error, and nothing leaks."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from gmrf import linalg
from gmrf.linalg import memory
from tests.linalg.alone import ROOT, run_alone
from tests.linalg.matrices import lattice

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and linker")
plain_allocator = pytest.mark.skipif(
    "ASAN_OPTIONS" in os.environ, reason="the sanitizer reserves and holds back memory"
)


def test_a_factor_that_cannot_fit_is_refused_with_its_size():
    n = 1_000_000  # a star with its centre first fills in completely
    spokes = sparse.coo_array((np.ones(n - 1), (np.arange(1, n), np.zeros(n - 1, int))), (n, n))
    with pytest.raises(MemoryError, match=r"500,000,500,000 entries needs .* TiB.*nesdis"):
        linalg.cholesky(spokes + spokes.T + n * sparse.eye(n), "natural")


def test_a_matrix_with_too_many_rows_is_refused_unread():
    with pytest.raises(ValueError, match="1,000,000,000,000 rows"):
        linalg.cholesky(sparse.coo_array((10**12, 10**12)))


def test_results_that_cannot_fit_are_refused():
    factor = linalg.cholesky(lattice(40, 30))
    with pytest.raises(MemoryError, match="fewer"):
        factor.sample(10**12)
    with pytest.raises(MemoryError, match="fewer"):
        factor.solve(sparse.coo_array((1200, 10**12)))


@pytest.mark.parametrize(
    ("line", "folder", "limit", "used", "cached"),
    [
        ("0::/job/step", "job", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:/job/step",
            "memory/job",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_a_control_group_above_ours_limits_memory(
    tmp_path, monkeypatch, line, folder, limit, used, cached
):
    files = {
        "self/cgroup": f"1:cpu:/\n{line}\n",
        "meminfo": "MemTotal: 9000 kB\nMemAvailable: 8000 kB\n",
        f"{folder}/step/{limit}": "max\n",
        f"{folder}/{limit}": "5000\n",
        f"{folder}/{used}": "3000\n",
        f"{folder}/memory.stat": f"anon 2500\n{cached} 500\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUP", tmp_path)
    assert memory.available() == 2500
    (tmp_path / "self/cgroup").unlink()
    assert memory.available() == 8000 * 1024


@linux
@plain_allocator
def test_running_out_of_address_space_is_a_memory_error():
    printed = run_alone("""
        import psutil, resource
        from gmrf.linalg import memory
        A = lattice(130, 120)
        linalg.inverse_diagonal(lattice(12, 12, 12), threads=1)  # BLAS takes its buffers
        usual, outcomes = resource.getrlimit(resource.RLIMIT_AS), set()
        for room in range(0, 40 << 20, 1 << 19):
            limit = psutil.Process().memory_info().vms + room
            resource.setrlimit(resource.RLIMIT_AS, (limit, usual[1]))
            try:
                assert memory.available() < room + (8 << 20)
                factor = linalg.cholesky(A, "amd", threads=1)
                assert np.isclose(factor.inverse_diagonal()[9], factor.inverse_column(9)[9])
                outcomes.add("done")
                break
            except MemoryError:
                outcomes.add("refused")
            finally:
                resource.setrlimit(resource.RLIMIT_AS, usual)
        print(*sorted(outcomes))
    """)
    assert printed.split() == ["done", "refused"]


@linux
def test_each_allocation_in_the_kernels_may_fail(tmp_path):
    names = ["dissect", "tree", "pack", "solve", "path", "update", "pool", "front", "takahashi"]
    names += ["invert", "eliminate", "multifrontal", "forms", "pattern", "cuts", "band"]
    sources = [ROOT / "tests/linalg/allocation.c", *[ROOT / f"csrc/{name}.c" for name in names]]
    wraps = [f"-Wl,--wrap={name}" for name in ("malloc", "calloc", "posix_memalign", "free")]
    build = [os.environ.get("CC", "gcc"), "-pthread", f"-I{ROOT / 'csrc'}", *sources, *wraps]
    subprocess.run([*build, "-lm", "-o", tmp_path / "allocation"], check=True)
    assert int(subprocess.check_output([tmp_path / "allocation"], timeout=300)) >= 40


@plain_allocator
def test_five_thousand_rounds_keep_memory_flat():
    # Alone, because threads that other tests left behind would allocate too.
    printed = run_alone("""
        import psutil
        good, refused = lattice(6, 5), 0
        bad, process = -good, psutil.Process()
        for turn in range(5000):
            if turn == 500:
                before = process.memory_info().rss
            try:
                linalg.cholesky(good if turn % 10 else bad).inverse_diagonal()
            except linalg.NotPositiveDefiniteError:
                refused += 1
        print(refused, process.memory_info().rss - before)
    """)
    refused, growth = map(int, printed.split())
    assert refused == 500
    assert growth < 1 << 19
