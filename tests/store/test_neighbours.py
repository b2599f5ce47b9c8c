"""A study survives what its own process, a backup or a second program does beside it."""

import contextlib
import os
import shutil
import sqlite3
from pathlib import Path

import pytest

from gmrf.cli import main
from tests.store.studies import elsewhere, files, held, room, start, tell, tidy

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "work").mkdir()
    return tmp_path / "work" / "study.db"


def report(path):
    assert main(["report", str(path), "--json"]) == 0


def query(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA journal_mode").fetchone()[0]


@pytest.mark.parametrize("neighbour", [report, query, tidy, Path.unlink])
def test_a_backup_a_neighbour_and_a_kill_lose_nothing(neighbour, path, tmp_path):
    def work():
        reader, writer = os.pipe()
        if not (child := os.fork()):  # now, so that it inherits nothing of an open study
            try:
                os.read(reader, 1)
                neighbour(path)
                os._exit(0)
            finally:
                os._exit(1)
        optimizer = start(path, 150)
        shutil.copy(path, tmp_path / "backup.db")
        os.write(writer, b".")
        assert os.waitpid(child, 0)[1] == 0
        return tell(optimizer, 249)

    elsewhere(work)
    assert held(path) == 399
    assert held(tmp_path / "backup.db") <= 150


def test_a_run_that_copies_its_folder_still_keeps_another_run_out(path, tmp_path):
    def second():
        with pytest.raises(ValueError, match="open in another run"):
            start(path)

    with start(path, 20):
        shutil.copytree(path.parent, tmp_path / "backup")
        elsewhere(second)
    assert held(tmp_path / "backup" / path.name) == 20


@pytest.mark.parametrize("alone", [True, False])
@pytest.mark.parametrize("writable", [True, False])
def test_a_reader_changes_nothing_and_needs_no_right_to(writable, alone, path):
    def read():
        if not writable and os.getuid() == 0:  # who may write anywhere
            os.chroot(path.parent)
            os.setuid(65534)
            return report(Path("/", path.name))
        report(path)

    elsewhere(lambda: start(path, 60))
    if alone:  # as is a backup of a running study
        tidy(path)
    before = files(path)
    with start(path.parent.parent / "warm.db", 60):  # so that the reader has nothing to import
        report(path.parent.parent / "warm.db")
    path.parent.chmod(0o755 if writable else 0o555)
    elsewhere(read)
    path.parent.chmod(0o755)
    assert files(path) == before
    assert alone or held(path) == 60


def test_an_open_study_uses_nothing_that_a_network_file_system_lacks(path):
    with start(path, 20):
        assert not [name for name in files(path) if name.endswith(("-wal", "-shm"))]
        assert query(path) == "delete"


def test_a_study_that_version_1_left_in_its_write_ahead_log_is_whole(path):
    def as_version_1():
        database = sqlite3.connect(path, isolation_level=None)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("""INSERT INTO journal VALUES (6, '["tell",[7,7],0,[1,2],0]')""")
        return database

    start(path, 5).close()
    elsewhere(as_version_1)
    before = files(path)
    assert (held(path), files(path)) == (7, before)
    start(path).close()
    assert (held(path), list(files(path)), query(path)) == (7, [path.name], "delete")


def test_a_log_counts_up_to_a_torn_line_and_only_beside_its_own_file(path, monkeypatch):
    monkeypatch.setattr("gmrf.store.writer._SAVING_SHARE", 1e-12)
    log = Path(f"{path}-log")
    elsewhere(lambda: start(path, 10))
    log.write_bytes(log.read_bytes()[:-5])
    assert held(path) == 9
    elsewhere(lambda: start(path, 4))
    assert held(path) == 13
    path.unlink()
    elsewhere(lambda: start(path))
    assert held(path) == 0


def test_a_write_that_fails_loses_nothing(path):
    with start(path, 3) as optimizer:
        with room(10), pytest.raises(OSError, match=r"study\.db cannot be written"):
            optimizer.tell([1, 1], [1, 2])
        assert (optimizer.result().nfev, held(path)) == (5, 3)
    assert held(path) == 5


def test_with_no_room_for_a_second_main_file_the_log_is_kept(path):
    start(path, 3).close()
    with room(4096), pytest.warns(RuntimeWarning, match=r"study\.db-log is kept"):
        start(path, 5).close()
    assert held(path) == 8
    start(path).close()
    assert (held(path), list(files(path))) == (8, [path.name])


def test_a_private_file_stays_private(path):
    start(path).close()
    path.chmod(0o600)
    with start(path, 3):
        assert Path(f"{path}-log").stat().st_mode & 0o777 == 0o600
    assert path.stat().st_mode & 0o777 == 0o600
