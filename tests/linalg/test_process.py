"""Threads, forks and pickles, and the state of the process around a factorisation."""

import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from gmrf import linalg
from gmrf.linalg import info, threads
from tests.linalg.alone import run_alone
from tests.linalg.matrices import agrees, lattice


def test_four_threads_read_and_update_one_factor():
    A = lattice(30, 25)
    factor = linalg.cholesky(A)
    unit = np.eye(750)[7]
    # Whenever it is read, the factor is that of A or of A with one of its entries raised.
    states = [A, A + sparse.diags(np.eye(750)[300])]

    def read():
        for _ in range(150):
            z = factor.inverse_column(7)
            assert min(np.abs(state @ z - unit).max() for state in states) < 1e-11
            assert (factor.inverse_diagonal() > 0).all()

    def write():
        for turn in range(300):
            factor.update_diagonal([300], [1])
            factor.update_diagonal([300], [-1]) if turn % 10 else factor.refactor(A)

    with ThreadPoolExecutor(4) as pool:
        for task in [pool.submit(work) for work in (read, write, read, read)]:
            task.result()
    agrees(factor, A)


def test_no_update_is_lost_between_threads():
    A = lattice(12, 9)
    factor, woodbury = linalg.cholesky(A), linalg.Woodbury(linalg.cholesky(A))

    def add(j):
        factor.update_diagonal([j % 7, 50], [0.5, 0.25])
        woodbury.update([j % 7, 50], [0.5, 0.25])
        woodbury.inverse_column(j % 100)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(280)))
    changed = A + sparse.diags(np.bincount([*range(7), 50], [20] * 7 + [70], 108))
    agrees(factor, changed)
    agrees(woodbury, changed)


def test_a_forked_child_works_though_another_thread_held_the_locks():
    run_alone("""
        import signal, threading
        from gmrf.linalg import threads
        A = lattice(14, 13, 12)
        factor = linalg.cholesky(A, "nesdis")
        expected, allowed = factor.inverse_diagonal(), threads.allowed()
        meeting = threading.Barrier(2)

        def hold():
            with threads.limited(1), factor._writing():
                meeting.wait()
                meeting.wait()

        threading.Thread(target=hold, daemon=True).start()
        meeting.wait()
        if not (child := os.fork()):
            signal.alarm(60)
            factor.refactor(2 * A)
            found = [2 * factor.inverse_diagonal(), linalg.inverse_diagonal(A, threads=2)]
            os._exit(int(not np.allclose(found, expected) or threads.allowed() != allowed))
        meeting.wait()
        assert os.waitpid(child, 0)[1] == 0
    """)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_process_is_left_as_it_was_found():
    printed = run_alone("""
        import ctypes, signal, threadpoolctl
        libc = ctypes.CDLL(None)
        openmp = threadpoolctl.ThreadpoolController().select(user_api="openmp").lib_controllers
        signal.signal(signal.SIGTERM, print)

        def state():
            action = ctypes.create_string_buffer(256)
            libc.sigaction(signal.SIGTERM, None, action)
            return (
                len(os.listdir("/proc/self/task")),  # CHOLMOD 3 would start three more
                threadpoolctl.threadpool_info(),
                [library.dynlib.omp_get_max_active_levels() for library in openmp],
                action.raw[:16], action.raw[136:140],  # the handler, its mask and its flags
                dict(os.environ),
                libc.rand(),
            )

        A = lattice(14, 13, 12)
        libc.srand(5)
        before = state()
        libc.srand(5)
        factor = linalg.cholesky(A, "nesdis")
        try:
            factor.refactor(-A)
        except linalg.NotPositiveDefiniteError:
            assert state() == before
        else:
            sys.exit("a negative matrix was factored")
    """)
    assert printed == ""


@pytest.mark.parametrize("ordering", ["auto", "nesdis"])
def test_a_signal_during_the_ordering_reaches_the_users_handler(ordering):
    run_alone(f"""
        import signal, threading
        A = lattice(17, 17, 17)
        A = A @ A  # which has no diagonal cuts, and on which AMD fills in heavily
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.signal(signal.SIGTERM, lambda *_: None)
        signal.set_wakeup_fd(writer)
        finished = threading.Event()

        def pester():
            while not finished.wait(0.002):
                os.kill(os.getpid(), signal.SIGTERM)
                os.read(reader, 1)  # which waits for ever if another handler took the signal

        thread = threading.Thread(target=pester, daemon=True)
        thread.start()
        x = linalg.cholesky(A, {ordering!r}).solve(np.ones(17**3))
        finished.set()
        thread.join(60)
        assert np.allclose(A @ x, 1) and not thread.is_alive()
    """)


def test_a_large_factorisation_ends_with_every_thread_of_blas():
    """OpenBLAS on OpenMP waits for threads that it was denied. `make environments` has one."""
    run_alone("""
        from gmrf.linalg import analysis
        analysis._THREADED_COLUMN = analysis._THREADED_FLOPS = 0
        A = lattice(20, 20, 20)
        assert np.allclose(A @ linalg.cholesky(A, numeric="cholmod").solve(np.ones(8000)), 1)
    """)


def test_overlapping_limits_end_with_the_users_settings():
    # Alone, because other tests load a BLAS that is built for one thread.
    run_alone("""
        import threading
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import ThreadpoolController
        from gmrf.linalg import threads

        blas = ThreadpoolController().select(user_api="blas")
        entered, may_leave = threading.Event(), threading.Event()
        if threads._controls()[1]:  # settings that may be each thread's, as in the next test
            sys.exit()

        def settings():
            return {library.get_num_threads() for library in blas.lib_controllers}

        def other():
            with threads.limited(2):
                entered.set()
                may_leave.wait()

        with blas.limit(limits=3), ThreadPoolExecutor(1) as pool:
            try:
                with threads.limited(8):
                    assert settings() == {3}
                    with threads.limited(1):
                        task = pool.submit(other)
                        entered.wait()
                        assert settings() == {1}
                        assert threads.allowed() == 1
                assert settings() == {2}
            finally:
                may_leave.set()
            task.result()
            assert settings() == {3}
    """)


def test_a_library_with_a_setting_for_each_thread_is_restored_in_each(monkeypatch):
    class Library(threading.local):
        count = 4

        def get_num_threads(self):
            return self.count

        def set_num_threads(self, count):
            self.count = count

    library = Library()
    monkeypatch.setitem(threads._found, "controls", ((), (library,)))

    def look(limit):
        with threads.limited(limit):
            inside = library.count
        return inside, library.count

    with threads.limited(1), ThreadPoolExecutor(1) as pool:
        assert pool.submit(look, 2).result() == (2, 4)
        assert look(3) == (1, 1)
    assert library.count == 4


def test_a_pickle_of_format_1_still_loads():
    """The sample holds a Woodbury on lattice(6, 5), with 2 added at row 3 and 1e16 at row 8."""
    woodbury = pickle.loads((Path(__file__).parent / "woodbury-1.pickle").read_bytes())
    woodbury.update([8], [-1e16])
    agrees(woodbury, lattice(6, 5) + sparse.diags(2 * np.eye(30)[3]))


def test_a_pickle_of_another_format_is_refused():
    state = linalg.cholesky(lattice(3)).__getstate__() | {"format": 2}
    with pytest.raises(ValueError, match="another version"):
        linalg.Factor.__new__(linalg.Factor).__setstate__(state)


def test_an_error_crosses_to_another_process_with_its_row():
    error = pickle.loads(pickle.dumps(linalg.NotPositiveDefiniteError(7)))
    assert error.row == 7
    assert "row 7" in str(error)


def test_info_names_cholmod_and_its_blas():
    facts = info.describe()
    assert int(facts["CHOLMOD"].split(".")[0]) >= 3
    assert Path(facts["BLAS of CHOLMOD"]).is_file()
